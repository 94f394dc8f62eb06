"""What a section is, and what it is told."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol


@dataclass(frozen=True)
class Options:
    repeat: int
    php_package: Path | None
    runners: Sequence[str]
    programs: Sequence[str]
    tables: Sequence[str]


class Section(Protocol):
    NEEDS: list[str]
    """The make targets that build what the section runs, besides the Python package."""

    def run(self, options: Options) -> Iterator[str]:
        """Measures, and gives the report's paragraphs and tables."""
