"""The programs that the benchmark runs, and the files that are made of each."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from flux_vm import FluxVMException, Program
from harness.measure import BenchError
from harness.system import BUILD

from . import language, png, sha256, shapes
from .to_c import to_c
from .to_flux import DATA, to_flux

FOLDER = BUILD / "applications"

_SIZES = {"10k": 10 << 10, "40k": 40 << 10, "250k": 250 << 10, "1m": 1 << 20}


@dataclass(frozen=True)
class Application:
    name: str
    group: str
    """The programs of one group are judged by the worst of them."""
    build: Callable[[], language.Program]
    expected: Callable[[int], int] | None = None
    """The result of so many rounds, where a library can tell it."""

    def path(self, suffix: str) -> Path:
        return FOLDER / f"{self.name}.{suffix}"

    def write(self) -> int:
        """Writes the assembly, the bytecode and the C, and gives the size of the code."""
        FOLDER.mkdir(parents=True, exist_ok=True)
        program = self.build()
        self.path("asm").write_text(to_flux(program))
        try:
            assembled = Program.from_file(self.path("asm"))
        except FluxVMException as error:
            raise BenchError(f"cannot assemble {self.path('asm')}: {error}") from error
        self.path("bin").write_bytes(assembled.code)
        # clang takes minutes over these files, and make skips one whose time has not changed.
        source, path = to_c(program), self.path("c")
        if not path.exists() or path.read_text() != source:
            path.write_text(source)
        return assembled.symbols[DATA]


APPLICATIONS = [
    *(
        Application(f"{shape}-{label}", label, partial(shapes.generate, shape, size))
        for label, size in _SIZES.items()
        for shape in shapes.SHAPES
    ),
    Application("sha256", "sha256", sha256.build, sha256.expected),
    Application("png", "png", png.build, png.expected),
]

NAMES = [application.name for application in APPLICATIONS]
SELECTIONS = [*shapes.SHAPES, *_SIZES, *NAMES]
"""What can be chosen: a shape, a size or one program."""


def selected(choices: Sequence[str]) -> list[Application]:
    return [a for a in APPLICATIONS if {a.name, *a.name.split("-")}.intersection(choices)]
