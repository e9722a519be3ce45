"""What a result hands to the report and the workbook: its section, which is a run of plain blocks."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import ClassVar, NamedTuple, Protocol, runtime_checkable

import jinja2
import pandas as pd

from bayesloss.common.notes import Note
from bayesloss.common.tables import FormattedTable


class Paragraph(NamedTuple):
    text: str
    style: str = "plain"  # Or heading, or aside.


class Picture(NamedTuple):
    """``draw`` takes the keyword ``ax``. A section's picture displaces the study's of the same ``topic``."""

    title: str
    caption: str
    draw: Callable[..., object]
    topic: str = ""


class Gallery(NamedTuple):
    pictures: Sequence[Picture]


class Doubts:
    """Where the section's doubts stand."""


type Block = Paragraph | FormattedTable | Gallery | Doubts


@dataclass(frozen=True, eq=False, kw_only=True)
class Section:
    """A result as plain data. A subclass lays it out, and may add fields that hold tables, text or numbers.

    ``name`` is its anchor in the page. ``files`` has the meanings of the columns of those ``tables`` that a
    command writes as CSV files. A folder knows such a file by the first three, so those come in order.
    """

    name = ""
    files: ClassVar[dict[str, dict[str, str]]] = {}

    title: str
    tables: Mapping[str, pd.DataFrame]
    doubts: Sequence[str]
    assumptions: Sequence[str]

    def heading(self) -> str:
        return self.title

    def blocks(self) -> Iterator[Block]:
        """What the report shows, between the heading and the assumptions."""
        raise NotImplementedError

    def headlines(self) -> Iterator[tuple[str, pd.DataFrame]]:
        """Small tables for the workbook's first sheet, with their titles."""
        return iter(())


@runtime_checkable
class Result(Protocol):
    @property
    def notes(self) -> tuple[Note, ...]: ...

    def tables(self) -> dict[str, pd.DataFrame]: ...

    def section(self) -> Section: ...


def of_severity(notes: Iterable[Note], severity: str) -> list[str]:
    return [note for note in notes if note.severity == severity]


@dataclass(frozen=True, eq=False, kw_only=True)
class Summary(Section):
    """A few tables, which a notebook shows too, and perhaps some pictures."""

    name: str
    shown: Sequence[FormattedTable]
    pictures: Sequence[Picture] = ()

    @classmethod
    def of(
        cls,
        result: Result,
        name: str,
        title: str,
        shown: Sequence[FormattedTable],
        pictures: Sequence[Picture] = (),
    ) -> "Summary":
        return cls(
            name=name,
            title=title,
            shown=shown,
            pictures=pictures,
            tables=result.tables(),
            doubts=of_severity(result.notes, "doubt"),
            assumptions=of_severity(result.notes, "info"),
        )

    def blocks(self) -> Iterator[Block]:
        yield from self.shown
        yield Doubts()
        yield Gallery(self.pictures)

    def html(self) -> str:
        return templates().get_template("notebook.html").render(section=self)


@cache
def templates(*packages: str) -> jinja2.Environment:
    """Ours, and those of other packages. They escape every value, so text from a user's file stays text."""
    return jinja2.Environment(
        loader=jinja2.ChoiceLoader([jinja2.PackageLoader(name) for name in (*packages, "bayesloss.common")]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
