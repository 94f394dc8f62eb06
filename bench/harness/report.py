"""Figures and targets as Markdown."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

TIMES = "\N{MULTIPLICATION SIGN}"


def number(value: float) -> str:
    """Three significant digits, or the whole number if it has more."""
    return f"{value:,.0f}" if abs(value) >= 99.95 else f"{value:#.3g}"


def ratio(value: float) -> str:
    return number(value) + TIMES


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """The first column names the rows; the others are aligned to the right."""
    lines = [header, *rows]
    widths = [max(3, *map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * widths[0], *("-" * (width - 1) + ":" for width in widths[1:])])
    return "\n".join(
        f"| {' | '.join([name.ljust(widths[0]), *map(str.rjust, cells, widths[1:])])} |"
        for name, *cells in lines
    )


@dataclass(frozen=True)
class Target:
    work: str
    goal: str
    measured: str
    met: bool


def at_most(work: str, value: float, limit: float, unit: str = TIMES) -> Target:
    return Target(work, f"at most {limit:,}{unit}", number(value) + unit, value <= limit)


def below(work: str, value: float, limit: float, unit: str = TIMES) -> Target:
    return Target(work, f"below {limit:,}{unit}", number(value) + unit, value < limit)


def at_least(work: str, value: float, limit: float, unit: str = TIMES) -> Target:
    return Target(work, f"at least {limit:,}{unit}", number(value) + unit, value >= limit)


def verdicts(targets: Iterable[Target], kind: str = "Target") -> str:
    return table(
        ["Work", kind, "Measured", "Verdict"],
        ([t.work, t.goal, t.measured, "met" if t.met else "**missed**"] for t in targets),
    )
