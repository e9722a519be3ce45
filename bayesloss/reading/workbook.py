"""The chosen sheets of a workbook to tables."""

import io
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from fnmatch import fnmatchcase
from itertools import chain, product

import numpy as np
import pyarrow as pa
from openpyxl.utils import get_column_letter
from python_calamine import (
    CalamineSheet,
    CalamineWorkbook,
    CellError,
    PasswordError,
    SheetTypeEnum,
    SheetVisibleEnum,
)

from bayesloss.common.errors import InputError
from bayesloss.common.notes import Note
from bayesloss.experience.columns.cells import ERROR, UNCALCULATED, as_text
from bayesloss.experience.columns.notes import note
from bayesloss.experience.columns.origin import DAY_ZERO, DAY_ZERO_1904, option
from bayesloss.reading import names
from bayesloss.reading.markup import Markup, check_span, read_markup
from bayesloss.reading.table import HEAD, Area, Grid, Layout, RawTable, Request, is_blank, numeric_cells

# With @ for a cell of the formula's own column.
_SUM = re.compile(r"=\+?(?:SUM\(@:@\)|SUM\(@(?:,@)+\)|SUBTOTAL\(\d+, ?(?:@:@|[\w.]*\[[^@#]*\])\)|@(?:\+@)+)")


@contextmanager
def _reading(name: str) -> Iterator[None]:
    """A damaged file fails in many ways, and a panic of calamine's is not even an Exception."""
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # of parts that openpyxl skips
            yield
    except (InputError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except PasswordError:
        raise InputError(f"{name}: the workbook has a password. Save a copy without one.") from None
    except BaseException as error:
        formats = "an xlsx, xlsb, xls or ods workbook"
        raise InputError(f"{name}: it cannot be read as {formats} ({error}).") from error


def _texts(sheet: CalamineSheet, markup: Markup, most: int | None = None) -> list[list[str]]:
    """Rows of one length. An error is its text, and a number in a currency format is followed by its sign."""
    values = sheet.to_python(False, most, preserve_errors=True, empty_as_none=True)
    cells = [*markup.formulas, *markup.errors]  # which may lie beyond the last value
    height = max([len(values), *(row + 1 for row, _ in cells)])
    width = max([0, *map(len, values[:1]), *(column + 1 for _, column in cells)])
    rows = [[*row, *[None] * (width - len(row))] for row in values]
    rows += [[None] * width for _ in range(len(values), height)]
    stored = {(row, column): rows[row][column] for row, column in markup.formulas}
    are_placeholders = markup.awaits_calculation and not any(stored.values())
    for (row, column), value in stored.items():
        if value is None or (are_placeholders and value == 0):
            rows[row][column] = UNCALCULATED
    for (row, column), error in markup.errors.items():
        rows[row][column] = error
    for (row, column), sign in markup.signs.items():
        if type(rows[row][column]) in (int, float):
            rows[row][column] = f"{as_text(rows[row][column])} {sign}"
    return [[cell.value if isinstance(cell, CellError) else as_text(cell) for cell in row] for row in rows]


def _sums_own_column(formula: str, column: int) -> bool:
    return bool(_SUM.fullmatch(re.sub(rf"(?<![\w!$])\$?{get_column_letter(column + 1)}\$?\d+", "@", formula)))


def _head(rows: Grid) -> Grid:
    """The first rows, as far to the right as any of them is filled."""
    width = max((i for row in rows[:HEAD] for i, cell in enumerate(row, 1) if cell), default=0)
    return [row[:width] for row in rows[:HEAD]]


def _unmerge(rows: list[list[str]], areas: Iterable[Area]) -> list[Area]:
    """Repeat each merged value downwards in rows of one length, and give the areas with their texts.

    A sheet stores it in the first cell alone, though a reader sees it in all. It is not repeated sideways,
    where it would make a title look like a header, and one column like two.
    """
    shown = []
    for area in areas:
        down, across = range(len(rows))[area.rows.start : area.rows.stop], area.columns
        if down and across.start < len(rows[0]):
            shown.append(Area(down, across, rows[down.start][across.start]))
            # Some programs keep what the covered cells once held.
            for row, column in product(down, range(across.start, min(across.stop, len(rows[0])))):
                rows[row][column] = ""
            rows[down.start][across.start] = shown[-1].text
    for area in shown:
        for row in area.rows:
            rows[row][area.columns.start] = area.text if any(rows[row]) else ""
    return shown


def _header_rows(layout: Layout, header: int, areas: Sequence[Area]) -> range:
    """The rows that the merged cells in and above the header tie to it."""

    def goes_on(row: int) -> bool:
        if any(row in area.rows[:-1] for area in areas):
            return True
        groups = [area.columns for area in areas if area.rows[-1] == row]
        split = any(layout.word[row + 1, group.start : group.stop].sum() > 1 for group in groups)
        first = layout.filled[row + 1].argmax()
        is_title = layout.filled[row].sum() == 1 and layout.filled[row].argmax() <= first
        return split and not is_title and not layout.number[row + 1].any()

    top = bottom = header
    while bottom + 2 < len(layout.rows) and goes_on(bottom) and not layout.number[bottom + 1].any():
        bottom += 1
    while top and goes_on(top - 1):
        top -= 1
    return range(top, bottom + 1)


def _join_header(layout: Layout, areas: Sequence[Area]) -> None:
    """Name each column by its own cells, and by the group above them where they would not be enough."""
    areas = [area for area in areas if area.rows.start < len(layout.rows)]
    if layout.header is None or not areas:
        return
    layout.set_header(_header_rows(layout, layout.header, areas))
    in_use = layout.filled[layout.start :].any(0)
    own, whole = [], []
    for column in range(layout.width):
        labels = {}  # whether each stands over other columns too
        for row in layout.header_rows:
            alone = Area(range(row, row + 1), range(column, column + 1), layout.rows[row][column])
            area = next((area for area in areas if row in area.rows and column in area.columns), alone)
            others = in_use[area.columns.start : area.columns.stop].sum() - in_use[column]
            if area.text.strip() and (in_use[column] or not others):
                labels[area.text.strip()] = bool(others)
        own.append(" ".join(text for text, shared in labels.items() if not shared))
        whole.append(" ".join(labels))
        layout.aliases[column] = [*labels, whole[-1]]
    layout.titles = []
    for short, full in zip(own, whole, strict=True):
        is_term = any(names.suggests(full, role) for role in names.TERMS)
        layout.titles.append(short if short and own.count(short) == 1 and not is_term else full)


class Workbook:
    """An xlsx, xlsb, xls or ods file. Its sheets go by their titles."""

    def __init__(self, content: bytes, name: str) -> None:
        self.name, self.markup_of = name, read_markup(content, name)
        self.values = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = [sheet for sheet in self.values.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        self.titles = [sheet.name for sheet in sheets]
        self.hidden = {sheet.name for sheet in sheets if sheet.visible != SheetVisibleEnum.Visible}

    def _has_numbers(self, title: str, lone_claim: bool) -> bool:
        """In several rows; or in one below a header, if that is enough."""
        sheet = self.values.get_sheet_by_name(title, load_merged_cells=False)
        head = _head(_texts(sheet, self.markup_of(title, HEAD), HEAD))
        errors = [any(map(ERROR.match, row)) for row in head]
        rows = np.logical_or(numeric_cells(head).any(1), errors).sum()
        return rows > 1 or (rows == 1 and lone_claim and Layout(head, title, ()).header is not None)

    def _named(self, text: str) -> list[str]:
        found = [title for title in self.titles if title == text]
        found = found or [title for title in self.titles if names.key(title) == names.key(text)]
        return found or [title for i, title in enumerate(self.titles, 1) if str(i) == text]

    def _refusal(self, fault: str, advice: str = "") -> InputError:
        titles = ", ".join(map(repr, self.titles))
        return InputError(f"{self.name}: {fault}; the sheets are {titles}.{advice}")

    def choose(self, given: Sequence[str], notes: list[Note]) -> list[str]:
        if not given and len(self.titles) != 1:
            found = [title for title in self.titles if self._has_numbers(title, False)]
            advice = f" Choose one with {option('sheet', 'SHEET')}"
            if len(found) > 1:
                raise self._refusal("several sheets hold numbers", f"{advice}, or read all with --sheet '*'.")
            if not found:
                raise self._refusal("no sheet holds numbers", f"{advice}.")
            notes.append(note("only_sheet", sheet=found[0]))
            return found
        chosen, passed = [], []
        parted = chain.from_iterable([one] if one in self.titles else one.split(",") for one in given)
        for text in map(str.strip, parted):
            if "*" in text or "?" in text:  # which no sheet's name may hold
                fitting = [title for title in self.titles if fnmatchcase(title.casefold(), text.casefold())]
                visible = [title for title in fitting if title not in self.hidden]
                found = [title for title in visible if self._has_numbers(title, True)]
                passed += fitting
                if not found:
                    raise self._refusal(f"no visible sheet {text!r} holds numbers")
            elif len(found := self._named(text)) != 1:
                raise self._refusal(f"there is no sheet {text!r}")
            chosen += found
        if left := [repr(title) for title in passed if title not in chosen]:
            notes.append(note("sheets_left_out", sheets=left))
        return list(dict.fromkeys(chosen or self.titles))

    def table(self, title: str, request: Request, notes: list[Note]) -> RawTable:
        name = self.name if len(self.titles) == 1 else f"{self.name} [{title}]"
        markup = self.markup_of(title, None)
        sheet = self.values.get_sheet_by_name(title, load_merged_cells=not markup.is_ods)
        check_span(sheet.total_height + 1, sheet.total_width + 1, name)
        rows = _texts(sheet, markup)
        for (top, left), (bottom, right) in [] if markup.is_ods else sheet.merged_cell_ranges:
            markup.merged.append(Area(range(top, bottom + 1), range(left, right + 1)))
        areas = _unmerge(rows, markup.merged)
        if is_blank(head := _head(rows)):
            return RawTable(name, [], [])
        layout = Layout(head, name, request.wanted)
        _join_header(layout, areas)
        body = rows[layout.start :]
        columns = [pa.array([row[i] for row in body], pa.string()) for i in range(layout.width)]
        table = layout.table(columns, [*notes, note("hidden_rows")] if markup.may_hide_rows else notes)
        table.day_zero = DAY_ZERO_1904 if markup.is_1904 else DAY_ZERO
        table.currencies = markup.currencies
        table.merged = [area for area in areas if area.text]
        table.sums = [cell for cell, formula in markup.formulas.items() if _sums_own_column(formula, cell[1])]
        return table


def read_workbook(content: bytes, name: str, request: Request) -> Iterator[RawTable]:
    notes: list[Note] = []
    with _reading(name):
        workbook = Workbook(content, name)
        titles = workbook.choose(request.sheets, notes)
    for title in titles:
        with _reading(name):
            table = workbook.table(title, request, notes if title == titles[0] else [])
        yield table
