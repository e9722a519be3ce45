"""The results as an Excel workbook: a summary, the tables of the CSV files, the assumptions and the notes."""

import io
import math
from collections.abc import Iterator, Mapping, Sequence
from functools import partial

import numpy as np
import pandas as pd
from openpyxl import Workbook
from openpyxl.cell.cell import Cell
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.worksheet import Worksheet

from bayesloss.common.files import write_bytes
from bayesloss.common.sections import Section, of_severity
from bayesloss.common.text import legible, numbered
from bayesloss.common.types import PathLike
from bayesloss.experience.claims.core import described
from bayesloss.report.columns import meaning
from bayesloss.report.summary import facts, methods
from bayesloss.severity.averaging.average import ModelAverage
from bayesloss.severity.averaging.tables import in_reading_order

_SHARES = {"level", "share", "weight", "kind_weight", "unconverged_weight", "observed", "reported", "seen"}
_SHARES |= {"rate_on_line", "p_attach", "p_exhaust", "p_infinite"}
_WHOLE = {"claims": "#,##0", "year": "0", "k": "0", "draws": "#,##0", "divergences": "0", "optima": "0"}
_WHOLE |= {"attempts": "0", "rows_left_out": "#,##0"}
_FIXED = {"nll", "aic", "bic", "elpd_loo", "tail_score"}
_bold = partial(Font, name="Calibri", size=11, bold=True)
_HEAD = _bold(color="FFFFFF"), PatternFill("solid", fgColor="1C2733")
_RIGHT, _WRAPPED = Alignment(horizontal="right"), Alignment(wrap_text=True, vertical="top")
_WIDEST, _PROSE, _LONGEST_CELL = 60, 120, 32_000


def _format(value: float, column: str, measure: object) -> str:
    size = abs(value)
    if column in _WHOLE or column in _FIXED:
        return _WHOLE.get(column, "#,##0.00")
    if column in _SHARES or measure in _SHARES:
        return "0.00%" if size >= 5e-5 or not size else "0.0E+00"
    if size >= 1e15 or 0 < size < 1e-3:
        return "0.00E+00"
    return "#,##0" if size >= 1000 or not size else "#,##0.00" if size >= 1 else "0.0000"


def _put(cell: Cell, value: float | str, column: str = "", measure: object = None) -> int:
    """Gives about the number of characters shown. Text is marked as text, so it can never be a formula."""
    if pd.isna(value):
        return 0
    if isinstance(value, bool | np.bool_):
        cell.value = bool(value)
        return 5
    if not isinstance(value, str) and math.isfinite(value):
        cell.value, cell.number_format = float(value), _format(value, column, measure)
        return 9 if "E" in cell.number_format else len(f"{value:,.0f}") + 4
    text = value if isinstance(value, str) else "infinite" if value > 0 else "minus infinite"
    cell.value = legible(text)[:_LONGEST_CELL]
    cell.data_type, cell.quotePrefix = "s", True
    if not isinstance(value, str):
        cell.alignment = _RIGHT
    return len(text)


def _add_table(sheet: Worksheet, table: pd.DataFrame, top: int = 1) -> int:
    """Gives the row after it."""
    measures = table.get("measure", [None] * len(table))
    for j, (name, column) in enumerate(table.items(), 1):
        _put(head := sheet.cell(top, j), name)
        head.font, head.fill = _HEAD
        if column.dtype.kind in "if":
            head.alignment = _RIGHT
        key, size = str(name).replace(" ", "_"), sheet.column_dimensions[get_column_letter(j)]
        widest = len(name) + 2
        for i, (value, measure) in enumerate(zip(column.tolist(), measures, strict=True), top + 1):
            widest = max(widest, _put(sheet.cell(i, j), value, key, measure))
        size.width = max(size.width if top > 1 else 0, min(widest + 2, _WIDEST))
    return top + len(table) + 1


def _add_sheet(workbook: Workbook, name: str, table: pd.DataFrame) -> Worksheet:
    sheet = workbook.create_sheet(name.replace("_", " ").capitalize())
    _add_table(sheet, table)
    sheet.freeze_panes, sheet.auto_filter.ref, sheet.print_title_rows = "A2", sheet.dimensions, "1:1"
    return sheet


def _add_prose(workbook: Workbook, name: str, rows: Sequence[tuple[str, str]], heads: list[str]) -> None:
    sheet = _add_sheet(workbook, name, pd.DataFrame(rows, columns=heads, dtype=str))
    sheet.column_dimensions["B"].width = _PROSE
    for i, (_, text) in enumerate(rows, 2):
        sheet.cell(i, 1).alignment = sheet.cell(i, 2).alignment = _WRAPPED
        sheet.row_dimensions[i].height = 15 * min(1 + len(text) // _PROSE, 25)


def _headlines(study: ModelAverage, sections: Sequence[Section]) -> Iterator[tuple[str, pd.DataFrame]]:
    risk = in_reading_order(study.scope_risk.query("scope == 'all'"))
    title = f"One claim, with its {100 * study.options.interval:g}% interval"
    yield title, risk[["figure", "estimate", "lower", "upper", "empirical"]]
    for section in sections:
        yield from section.headlines()


def _add_summary(sheet: Worksheet, study: ModelAverage, sections: Sequence[Section], doubts: int) -> None:
    sheet.title, sheet.sheet_view.showGridLines, row = "Summary", False, 4
    _put(sheet["A1"], described(study.claims))
    _put(sheet["A2"], f"Reasons for doubt on the sheet Notes: {doubts}. The cells hold values, not formulas.")
    sheet["A1"].font = _bold(size=13)
    for title, table in _headlines(study, sections):
        _put(sheet.cell(row, 1), title)
        sheet.cell(row, 1).font = _bold()
        row = _add_table(sheet, table, row + 1) + 1


def _sheets(study: ModelAverage, sections: Sequence[Section]) -> Iterator[tuple[str, str, pd.DataFrame]]:
    """Each table, after its label and its name. The study's have the first claim to theirs, and come last.

    A result's tables share a number, so that Burning cost 2 goes with Price 2, even if Price has none.
    """
    own = study.tables()
    numbers = dict.fromkeys(own, 1)
    for section in sections:
        number = 1 + max((numbers.get(name, 0) for name in section.tables), default=0)
        numbers |= dict.fromkeys(section.tables, number)
        for name, table in section.tables.items():
            if len(table):
                yield name if number == 1 else f"{name}_{number}", name, table
    for name in sorted(own, key=lambda name: name != "risk"):
        yield name, name, own[name]


def _by_topic(texts: Mapping[str, str]) -> list[tuple[str, str]]:
    return [(topic.replace("_", " ").capitalize(), text) for text, topic in texts.items()]


def write_workbook(study: ModelAverage, path: PathLike, sections: Sequence[Section]) -> None:
    doubts = dict.fromkeys(of_severity(study.notes, "doubt"), "study")
    assumed = dict.fromkeys([*methods(study), *of_severity(study.notes, "info")], "study")
    for topic, section in zip(numbered(each.name for each in sections), sections, strict=True):
        doubts |= {text: topic for text in section.doubts if text not in doubts}
        assumed |= {text: topic for text in (section.title, *section.assumptions) if text not in assumed}
    workbook, columns = Workbook(), []
    _add_summary(workbook.active, study, sections, len(doubts))
    for label, name, table in _sheets(study, sections):
        title = _add_sheet(workbook, label, table).title
        columns += [(f"{title}: {column}", text) for column in table if (text := meaning(name, column))]
    _add_prose(workbook, "columns", columns, ["column", "meaning"])
    _add_prose(workbook, "assumptions", [*facts(study).items(), *_by_topic(assumed)], ["topic", "assumption"])
    _add_prose(workbook, "notes", _by_topic(doubts), ["topic", "reason for doubt"])
    for sheet in workbook:
        sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
        sheet.sheet_properties.pageSetUpPr.fitToPage = True
    workbook.save(content := io.BytesIO())
    write_bytes(content.getvalue(), path)
