"""Opening a workbook of any format. The values of xls, xlsb and ods come from calamine."""

import io
from collections.abc import Iterator, Mapping
from functools import partial
from itertools import product
from typing import IO
from zipfile import ZipFile

import xlrd
from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from bayesloss.common.errors import InputError
from bayesloss.experience.columns.cells import as_text
from bayesloss.experience.columns.currencies import sign_in_format
from bayesloss.experience.columns.origin import DAY_ZERO, DAY_ZERO_1904
from bayesloss.reading.sheets.ods import scan_ods
from bayesloss.reading.sheets.sheet import ERRORS, Area, Cells, Sheet, Unseen
from bayesloss.reading.sheets.xlsb import scan_xlsb
from bayesloss.reading.sheets.xlsx import read_xlsx

MAX_UNPACKED = 512 << 20


def _scan_xls(data: bytes, name: str) -> dict[str, Unseen]:
    book = xlrd.open_workbook(file_contents=data, formatting_info=True, logfile=io.StringIO())
    signs = [sign_in_format(book.format_map[style.format_key].format_str or "") for style in book.xf_list]
    found = {}
    for sheet in book.sheets():
        found[sheet.name] = unseen = Unseen(name, DAY_ZERO_1904 if book.datemode else DAY_ZERO)
        unseen.merged = [Area(top, left, end - 1, stop - 1) for top, end, left, stop in sheet.merged_cells]
        unseen.hides_rows = any(row.hidden for row in sheet.rowinfo_map.values())
        for row, column in product(range(sheet.nrows), range(sheet.ncols)):
            cell = sheet.cell(row, column)
            if cell.ctype == xlrd.XL_CELL_ERROR:
                unseen.errors[row, column] = ERRORS.get(cell.value, "#ERROR!")
            elif cell.ctype == xlrd.XL_CELL_NUMBER and signs[cell.xf_index]:
                unseen.signs[row, column] = signs[cell.xf_index]
    return found


def _cells(book: CalamineWorkbook, title: str, unseen: Unseen) -> Cells:
    rows = [list(map(as_text, row)) for row in book.get_sheet_by_name(title).to_python(skip_empty_area=False)]
    for (row, column), sign in unseen.signs.items():
        rows[row][column] += " " + sign
    for (row, column), error in unseen.errors.items():
        rows += [[] for _ in range(len(rows), row + 1)]
        rows[row] += [""] * (column + 1 - len(rows[row]))
        rows[row][column] = error
    return Cells(iter(rows), sorted(unseen.merged), unseen.hides_rows)


def _calamine(file: IO[bytes], name: str) -> CalamineWorkbook:
    file.seek(0)
    try:
        return CalamineWorkbook.from_filelike(file)
    except PasswordError:
        raise InputError(f"{name}: the workbook has a password. Save a copy without one.") from None


def _sheets(book: CalamineWorkbook, scans: Mapping[str, Unseen]) -> Iterator[Sheet]:
    for sheet in book.sheets_metadata:
        if sheet.typ == SheetTypeEnum.WorkSheet:
            unseen, hidden = scans[sheet.name], sheet.visible != SheetVisibleEnum.Visible
            yield Sheet(sheet.name, hidden, unseen.day_zero, partial(_cells, book, sheet.name, unseen))


def open_sheets(file: IO[bytes], name: str) -> list[Sheet]:
    if file.read(2) != b"PK":
        book = _calamine(file, name)
        file.seek(0)
        return list(_sheets(book, _scan_xls(file.read(), name)))
    archive = ZipFile(file)
    if (unpacked := sum(part.file_size for part in archive.infolist())) > MAX_UNPACKED:
        raise InputError(
            f"{name}: the workbook unpacks to {unpacked >> 20:,} MiB, and the most that can be read is "
            f"{MAX_UNPACKED >> 20:,} MiB. Save the sheet as CSV."
        )
    parts = archive.namelist()
    if "content.xml" in parts or "xl/workbook.bin" in parts:
        scans = (scan_ods if "content.xml" in parts else scan_xlsb)(archive, name)
        return list(_sheets(_calamine(file, name), scans))
    if "[Content_Types].xml" not in parts:
        raise InputError(f"{name}: a zip archive that is no workbook. Unpack it, or save it as xlsx.")
    return read_xlsx(archive)
