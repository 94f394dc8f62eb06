"""Measures flux-vm beside its peers and prints a Markdown report. Start it with `make bench`."""

import argparse
import sys
from pathlib import Path

from applications import catalog
from harness import system
from harness.measure import BenchError
from harness.section import Options, Section
from sections import (
    applications,
    constraints,
    embedding,
    fleets,
    hostile,
    kernels,
    memory,
    redis,
    scaling,
    startup,
    tiering,
    toolchain,
)

SECTIONS: dict[str, Section] = {
    "kernels": kernels,
    "applications": applications,
    "tiering": tiering,
    "hostile": hostile,
    "startup": startup,
    "embedding": embedding,
    "fleets": fleets,
    "redis": redis,
    "scaling": scaling,
    "memory": memory,
    "toolchain": toolchain,
    "constraints": constraints,
}


def parse_arguments() -> tuple[list[str], Options]:
    parser = argparse.ArgumentParser(prog="make bench ARGS=", description=__doc__)
    parser.add_argument(
        "sections", nargs="*", metavar="SECTION", help=f"{', '.join(SECTIONS)} (default: all)"
    )
    parser.add_argument(
        "--repeat", type=int, default=5, metavar="N", help="keep the best of N runs (default: 5)"
    )
    parser.add_argument(
        "--php-package", type=Path, metavar="PATH", help="a checkout of the pure-PHP package"
    )
    parser.add_argument(
        "--runners",
        type=lambda names: names.split(","),
        default=list(kernels.RUNNERS),
        metavar="A,B",
        help=f"run the kernels only on these of {', '.join(kernels.RUNNERS)}",
    )
    parser.add_argument(
        "--programs",
        type=lambda names: names.split(","),
        default=catalog.NAMES,
        metavar="A,B",
        help="run only these applications, each a shape, a size or a name: flat, 40k, deep-1m, png",
    )
    parser.add_argument(
        "--tables",
        type=lambda names: names.split(","),
        default=applications.TABLES,
        metavar="A,B",
        help=f"measure only these of {', '.join(applications.TABLES)} for the applications",
    )
    arguments = parser.parse_intermixed_args()

    for kind, chosen, known in (
        ("section", arguments.sections, list(SECTIONS)),
        ("runner", arguments.runners, list(kernels.RUNNERS)),
        ("program", arguments.programs, catalog.SELECTIONS),
        ("table", arguments.tables, list(applications.TABLES)),
    ):
        for name in chosen:
            if name not in known:
                parser.error(f"no {kind} is named {name!r}; choose from {', '.join(known)}")
    if arguments.repeat < 1:
        parser.error(f"--repeat must be at least 1, not {arguments.repeat}")
    package = arguments.php_package and arguments.php_package.resolve()
    if package and not (package / "src/FluxVM.php").is_file():
        parser.error(f"{package} is not a checkout of the pure-PHP package: no src/FluxVM.php")
    options = Options(
        arguments.repeat, package, arguments.runners, arguments.programs, arguments.tables
    )
    return arguments.sections or list(SECTIONS), options


def main() -> None:
    names, options = parse_arguments()
    sections = [SECTIONS[name] for name in names]
    # A missing tool or a failed build shows before anything is timed.
    system.make(target for section in sections for target in section.NEEDS)
    print(f"{system.describe()}. Best of {options.repeat}.", flush=True)
    for name, section in zip(names, sections, strict=True):
        print(f"\n## {name.capitalize()}", flush=True)
        for block in section.run(options):
            print(f"\n{block}", flush=True)


if __name__ == "__main__":
    try:
        main()
    except BenchError as error:
        sys.exit(f"bench: {error}")
