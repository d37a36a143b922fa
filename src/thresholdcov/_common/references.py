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
    note: str = ""

    def __str__(self) -> str:
        *first, last = (author.partition(",")[0] for author in self.authors)
        return f"{', '.join(first)}{' and ' if first else ''}{last} ({self.year})"

    def bibtex(self) -> str:
        surname = self.authors[0].partition(",")[0].split()[0]
        people = (name if "," in name else f"{{{name}}}" for name in self.authors)
        fields = self._asdict() | {
            "author": " and ".join(people),
            "title": f"{{{self.title}}}",
        }
        del fields["authors"]
        lines = (
            f"  {name} = {{{value}}},\n".replace("&", r"\&")
            for name, value in sorted(fields.items())
            if value
        )
        kind = "article" if self.journal else "misc"
        key = "".join(filter(str.isalpha, surname.lower()))
        return f"@{kind}{{{key}{self.year},\n{''.join(lines)}}}"
