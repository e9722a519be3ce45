"""The chosen sheets of a workbook to tables."""

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from fnmatch import fnmatchcase
from itertools import islice

from bayesloss.common.errors import InputError
from bayesloss.common.notes import Note
from bayesloss.experience.columns.cells import ERROR
from bayesloss.experience.columns.notes import note
from bayesloss.experience.columns.origin import option
from bayesloss.reading import names
from bayesloss.reading.merges import join_header, unmerge
from bayesloss.reading.sheets.sheet import Sheet
from bayesloss.reading.table import (
    HEAD,
    Area,
    Grid,
    Layout,
    RawTable,
    Request,
    numeric_cells,
    padded,
    transposed,
)


@contextmanager
def _reading(name: str) -> Iterator[None]:
    """A damaged file fails in many ways, and a panic of calamine's is not even an Exception."""
    try:
        yield
    except (InputError, MemoryError, KeyboardInterrupt, SystemExit, GeneratorExit):
        raise
    except BaseException as error:
        raise InputError(
            f"{name}: it cannot be read as an xlsx, xlsb, xls or ods workbook ({error})."
        ) from error


def _head(rows: Grid) -> Grid:
    """The first rows, as far to the right as any of them is filled."""
    width = max((i for row in rows[:HEAD] for i, cell in enumerate(row, 1) if cell), default=0)
    return [row[:width] for row in rows[:HEAD]]


def _has_numbers(sheet: Sheet, lone_claim: bool) -> bool:
    """In several rows; or in one below a header, if that is enough."""
    head = list(islice(sheet.read().rows, HEAD))
    numeric = numeric_cells(head).any(1)
    rows = sum(bool(found) or any(map(ERROR.match, row)) for found, row in zip(numeric, head, strict=True))
    if rows != 1 or not lone_claim:
        return rows > 1
    return Layout(head, sheet.title, ()).header is not None


def _named(text: str, sheets: Sequence[Sheet]) -> list[Sheet]:
    found = [sheet for sheet in sheets if sheet.title == text]
    found = found or [sheet for sheet in sheets if names.key(sheet.title) == names.key(text)]
    return found or [sheet for i, sheet in enumerate(sheets, 1) if str(i) == text]


def _choose(sheets: Sequence[Sheet], asked: Sequence[str], name: str, notes: list[Note]) -> list[Sheet]:
    titles = ", ".join(repr(sheet.title) for sheet in sheets)
    if not asked and len(sheets) != 1:
        if len(found := [sheet for sheet in sheets if _has_numbers(sheet, False)]) != 1:
            together = ", or read all together with --sheet '*'" if found else ""
            raise InputError(
                f"{name}: {'several sheets hold' if found else 'no sheet holds'} numbers; the sheets are "
                f"{titles}. Choose one with {option('sheet', 'SHEET')}{together}."
            )
        notes.append(note("only_sheet", sheet=found[0].title))
        return found
    chosen: dict[str, Sheet] = {}
    passed = []
    whole = {sheet.title for sheet in sheets}
    for text in (part.strip() for one in asked for part in ([one] if one in whole else one.split(","))):
        if "*" in text or "?" in text:  # which no sheet's name may hold
            passed += (fitting := [s for s in sheets if fnmatchcase(s.title.casefold(), text.casefold())])
            found = [sheet for sheet in fitting if not sheet.hidden and _has_numbers(sheet, True)]
            if not found:
                raise InputError(f"{name}: no visible sheet {text!r} holds numbers; the sheets are {titles}.")
        elif len(found := _named(text, sheets)) != 1:
            raise InputError(f"{name}: there is no sheet {text!r}; the sheets are {titles}.")
        chosen |= {sheet.title: sheet for sheet in found}
    if left := [repr(sheet.title) for sheet in passed if sheet.title not in chosen]:
        notes.append(note("sheets_left_out", sheets=left))
    return list(chosen.values() or sheets)


def _table(sheet: Sheet, name: str, request: Request, notes: list[Note]) -> RawTable:
    cells = sheet.read()
    rows = list(cells.rows)
    width = max(map(len, rows), default=0)
    rows = [padded(row, width) for row in rows]
    areas = unmerge(
        rows, [Area(range(a.top, a.bottom + 1), range(a.left, a.right + 1)) for a in cells.merged]
    )
    layout = Layout(_head(rows), name, request.wanted)
    join_header(layout, areas)
    notes = [*notes, note("hidden_rows")] if cells.hides_rows else notes
    table = layout.table(transposed(rows[layout.start :], layout.width), notes)
    return replace(
        table, day_zero=sheet.day_zero, merged=[area for area in areas if area.text], sums=cells.sums
    )


def read_workbook(content: bytes, name: str, request: Request) -> Iterator[RawTable]:
    from bayesloss.reading.sheets.formats import open_sheets  # its libraries are slow to import

    notes: list[Note] = []
    with _reading(name):
        sheets = open_sheets(io.BytesIO(content), name)
        for sheet in _choose(sheets, request.sheets, name, notes):
            yield _table(sheet, name if len(sheets) == 1 else f"{name} [{sheet.title}]", request, notes)
            notes = []
