"""A sheet of an xlsx workbook to a table."""

import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import batched, chain, islice
from typing import IO, Any

from bayesloss.claims.cells import Column, as_text
from bayesloss.claims.origin import option
from bayesloss.claims.readers import names
from bayesloss.claims.readers.table import HEAD, Layout, Request, Table, numeric_cells, transposed
from bayesloss.common.errors import InputError
from bayesloss.common.notes import Note, note

MAX_UNPACKED = 512 << 20
_HAZARDS = {
    "hidden_rows": rb'<row [^>]*hidden="(1|true)"',
    "empty_formulas": rb"(</f>|<f [^>]*/>)(<v ?/>|<v></v>)?</c>",
}


@contextmanager
def _reading(name: str) -> Iterator[None]:
    """openpyxl warns of styles that it ignores, and fails on a damaged file in many ways."""
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(f"{name}: it cannot be read as an xlsx workbook ({error}).") from error


def _rows(sheet: Any) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # some programs state a size that cuts rows off
    for values in sheet.iter_rows(values_only=True):
        row = list(map(as_text, values))
        while row and not row[-1]:
            row.pop()
        yield row


def _choose(sheets: Sequence[Any], asked: str | int | None, name: str, notes: list[Note]) -> Any:
    titles = ", ".join(repr(sheet.title) for sheet in sheets)
    if asked is not None:
        found = [sheet for sheet in sheets if sheet.title == asked]
        found = found or [sheet for sheet in sheets if names.key(sheet.title) == names.key(str(asked))]
        found = found or [sheet for i, sheet in enumerate(sheets, 1) if str(i) == str(asked)]
        if len(found) != 1:
            raise InputError(f"{name}: there is no sheet {asked!r}; the sheets are {titles}.")
        return found[0]
    if len(sheets) == 1:
        return sheets[0]
    found = [sheet for sheet in sheets if numeric_cells(list(islice(_rows(sheet), HEAD))).any(1).sum() > 1]
    if len(found) != 1:
        raise InputError(
            f"{name}: {'several sheets hold' if found else 'no sheet holds'} numbers; the sheets are "
            f"{titles}. Choose one with {option('sheet', 'SHEET')}."
        )
    notes.append(note("only_sheet", sheet=found[0].title))
    return found[0]


def _hazards(part: IO[bytes]) -> list[Note]:
    found, text = set(), b""
    while block := part.read(1 << 20):
        text = text[-500:] + block
        found |= {code for code, pattern in _HAZARDS.items() if re.search(pattern, text)}
    return [note(code) for code in _HAZARDS if code in found]


def read_workbook(file: IO[bytes], name: str, request: Request) -> Table:
    import openpyxl

    notes: list[Note] = []
    with _reading(name):
        archive = zipfile.ZipFile(file)
        if "[Content_Types].xml" not in archive.namelist():
            raise InputError(
                f"{name}: a zip archive that is no xlsx workbook. Unpack it, or save it as xlsx."
            )
        unpacked = sum(part.file_size for part in archive.infolist())
        if unpacked > MAX_UNPACKED:
            raise InputError(
                f"{name}: the workbook unpacks to {unpacked >> 20:,} MiB, and the most that can be read is "
                f"{MAX_UNPACKED >> 20:,} MiB. Save the sheet as CSV."
            )
        book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        sheet = _choose(book.worksheets, request.sheet, name, notes)
        with archive.open(vars(sheet)["_worksheet_path"]) as part:
            notes += _hazards(part)
        rows = _rows(sheet)
        head = list(islice(rows, HEAD))
    layout = Layout(head, name if len(book.worksheets) == 1 else f"{name} [{sheet.title}]", request.wanted)

    def batches() -> Iterator[Sequence[Column]]:
        groups = batched(chain(head[layout.start :], rows), 20_000)
        while True:
            with _reading(name):
                group = next(groups, None)
            if group is None:
                return
            yield transposed(group, layout.width)

    return layout.table(layout.width, batches(), notes)
