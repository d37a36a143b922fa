"""A paper to cite."""

from __future__ import annotations

from typing import NamedTuple


class Reference(NamedTuple):
    authors: tuple[str, ...]  # each as "Surname, Given"
    year: int
    title: str
    journal: str = ""
    volume: str = ""
    pages: str = ""
    doi: str = ""

    def __str__(self) -> str:
        *first, last = (author.partition(",")[0] for author in self.authors)
        return f"{', '.join(first)}{' and ' if first else ''}{last} ({self.year})"
