"""What decides a cell's meaning, and calamine does not tell: formulas, currency formats and the calendar.

In xlsx and ods they are known for each cell. In xls, xlsb and strict xlsx, only which currencies the
workbook's formats show.
"""

import io
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from html import unescape
from itertools import chain, product
from xml.etree.ElementTree import Element, iterparse
from zipfile import ZipFile

import openpyxl
from openpyxl.styles.numbers import BUILTIN_FORMATS

from bayesloss.common.errors import InputError
from bayesloss.experience.columns.cells import UNCALCULATED
from bayesloss.experience.columns.currencies import are_one_currency, sign_among, sign_in_format
from bayesloss.reading.table import Area

MAX_UNPACKED = 512 << 20
MAX_CELLS = 20_000_000
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_LOOKS = re.compile(rb"(?s)<((?:\w+:)?(?:fonts|fills|borders|cellStyle(?:Xf)?s|dxfs|colors))\b.*?</\1>")
# Records of [MS-XLS] and [MS-XLSB]: a number format with its id, a cell's style with the id of its format.
_XLS_FORMAT = re.compile(rb"(?s)\x1e\x04.\0(.[\0\x01])(.)\0([\0\x01])")
_XLS_STYLE = re.compile(rb"(?s)\xe0\0\x14\0..(..)[\0-\x03\x08-\x0b]")
_XLSB_FORMAT = re.compile(rb"(?s)\x2c[\x80-\xff]?[\0-\x7f](.[\0\x01])(.)\0\0(\0)")
_XLSB_STYLE = re.compile(rb"(?s)\x2f\x10.[^\xff](..)")

type Cell = tuple[int, int]  # its row and its column, from 0


@dataclass
class Markup:
    """Of one sheet."""

    is_1904: bool
    may_hide_rows: bool = True
    currencies: set[str] = field(default_factory=set)  # that the formats of unknown cells show
    signs: dict[Cell, str] = field(default_factory=dict)
    errors: dict[Cell, str] = field(default_factory=dict)
    formulas: dict[Cell, str] = field(default_factory=dict)
    awaits_calculation: bool = False  # a program that cannot calculate may store 0 for every formula
    merged: list[Area] = field(default_factory=list)
    is_ods: bool = False  # of whose merged cells calamine tells nothing


type MarkupOf = Callable[[str, int | None], Markup]  # from a sheet's title, and how many rows are wanted


def check_span(height: int, width: int, name: str) -> None:
    """calamine holds the whole rectangle in memory, however few of its cells are filled."""
    if height * width > MAX_CELLS:
        raise InputError(f"{name}: a sheet spans over {MAX_CELLS:,} cells. Save it as CSV.")


def _binary(content: bytes, is_xls: bool, is_1904: bool) -> MarkupOf:
    codes: dict[bytes, str] = {}
    for record in (_XLS_FORMAT if is_xls else _XLSB_FORMAT).finditer(content):
        number, length, is_wide = record.groups()
        size, codec = (1, "latin-1") if is_xls and is_wide == b"\0" else (2, "utf-16-le")
        code = content[record.end() : record.end() + size * ord(length)]
        codes.setdefault(number, code.decode(codec, "replace"))
    used = (_XLS_STYLE if is_xls else _XLSB_STYLE).findall(content)
    formats = [codes.get(i) or BUILTIN_FORMATS.get(int.from_bytes(i, "little"), "") for i in used]
    return lambda title, rows: Markup(is_1904, currencies=_currencies(formats))


def _currencies(formats: Iterable[str]) -> set[str]:
    return set(map(sign_in_format, formats)) - {""}


def _without_looks(archive: ZipFile) -> io.BytesIO:
    """openpyxl refuses some fonts, colours and properties that other programs write, and Excel opens."""
    copy = io.BytesIO()
    with ZipFile(copy, "w") as plain:
        for path in archive.namelist():
            if path.endswith("styles.xml"):
                plain.writestr(path, _LOOKS.sub(b"", archive.read(path)))
            elif not path.startswith("docProps/"):
                plain.writestr(path, archive.read(path))
    return copy


def _xlsx(archive: ZipFile, name: str) -> MarkupOf:
    def parts(ending: str) -> Iterator[bytes]:
        return (archive.read(path) for path in archive.namelist() if path.lower().endswith(ending))

    def found(pattern: bytes, ending: str = ".xml") -> bool:
        return any(re.search(pattern, part) for part in parts(ending))

    styles = b"".join(parts("styles.xml")).decode(errors="replace")
    formats = [unescape(code) for _, code in re.findall(r"formatCode=([\"'])(.*?)\1", styles)]
    own = set(re.findall(r"numFmt [^>]*numFmtId=.(\d+)", styles))
    formats += [BUILTIN_FORMATS.get(int(i), "") for i in set(re.findall(r"numFmtId=.(\d+)", styles)) - own]
    is_1904, hides_rows = found(rb"date1904=.[1t]", "workbook.xml"), found(rb"row [^<>]*hidden=.[1t]")
    awaits_calculation = found(rb"fullCalcOnLoad=.[1t]", "workbook.xml")
    has_formulas = found(rb"</(?:\w+:)?f>")
    if found(rb"purl\.oclc\.org/ooxml/spreadsheetml", "workbook.xml"):  # strict, which openpyxl cannot read
        if has_formulas and (awaits_calculation or found(rb"</f></c>")):
            raise InputError(f"{name}: formulas may have no stored value. Recalculate it, and save it.")
        return lambda title, rows: Markup(is_1904, hides_rows, _currencies(formats))
    if not has_formulas and not _currencies(formats):
        return lambda title, rows: Markup(is_1904, hides_rows)
    workbook = openpyxl.load_workbook(_without_looks(archive), read_only=True, keep_links=False)

    def markup_of(title: str, rows: int | None) -> Markup:
        markup = Markup(is_1904, hides_rows, awaits_calculation=awaits_calculation)
        workbook[title].reset_dimensions()  # some programs state them wrongly
        for cell in chain.from_iterable(workbook[title].iter_rows(max_row=rows)):
            if cell.data_type == "f":
                markup.formulas[cell.row - 1, cell.column - 1] = str(getattr(cell.value, "text", cell.value))
            if cell.value is not None and (sign := sign_in_format(cell.number_format)):
                markup.signs[cell.row - 1, cell.column - 1] = sign
        return markup

    return markup_of


def _span(element: Element, attribute: str, start: int) -> range:
    return range(start, start + int(element.get(f"{_TABLE}number-{attribute}", 1)))


def _ods_row(row: Element, rows: range, markup: Markup, name: str) -> None:
    """An error and a currency are known by the text that is saved for display."""
    columns = range(0)
    for cell in row:
        columns = _span(cell, "columns-repeated", columns.stop)
        area = Area(_span(cell, "rows-spanned", rows.start), _span(cell, "columns-spanned", columns.start))
        if len(area.rows) * len(area.columns) > 1:
            markup.merged.append(area)
        kind, shown = cell.get(_OFFICE + "value-type"), cell.find("{*}p")
        if kind is None and _TABLE + "formula" not in cell.attrib:
            continue
        check_span(rows.stop, columns.stop, name)
        markup.may_hide_rows |= row.get(_TABLE + "visibility", "visible") != "visible"
        text = "" if shown is None else "".join(shown.itertext())
        sign, code = sign_among(text), cell.get(_OFFICE + "currency")
        if code and (not sign or are_one_currency([sign, code])):
            sign = code
        if (kind is None and shown is None) or re.match("#[^#]|Err:", text):
            markup.errors |= dict.fromkeys(product(rows, columns), text or UNCALCULATED)
        elif sign and kind in ("float", "currency"):
            markup.signs |= dict.fromkeys(product(rows, columns), sign)


def _ods(content: bytes, name: str) -> MarkupOf:
    is_1904 = bool(re.search(rb"null-date [^>]*date-value=.1904", content))
    sheets, markup, rows = {}, Markup(is_1904, False, is_ods=True), range(0)
    for _, element in iterparse(io.BytesIO(content)):
        if element.tag == _TABLE + "table-row":
            rows = _span(element, "rows-repeated", rows.stop)
            _ods_row(element, rows, markup, name)
            element.clear()
        elif element.tag == _TABLE + "table":
            sheets[element.get(_TABLE + "name")] = markup
            markup, rows = Markup(is_1904, False, is_ods=True), range(0)
    return lambda title, rows: sheets[title]


def read_markup(content: bytes, name: str) -> MarkupOf:
    if not content.startswith(b"PK"):
        calendar = re.search(rb"\x22\0\x02\0([\0\x01])\0", content)
        return _binary(content, True, is_1904=bool(calendar and ord(calendar[1])))
    archive = ZipFile(io.BytesIO(content))
    if (unpacked := sum(part.file_size for part in archive.infolist())) > MAX_UNPACKED:
        raise InputError(
            f"{name}: the workbook unpacks to {unpacked >> 20:,} MiB, and the most that can be read is "
            f"{MAX_UNPACKED >> 20:,} MiB. Save the sheet as CSV."
        )
    parts = archive.namelist()
    if "content.xml" in parts:
        return _ods(archive.read("content.xml"), name)
    if "xl/workbook.bin" in parts:
        properties = re.search(rb"(?s)\x99\x01.(.)", archive.read("xl/workbook.bin"))
        styles = archive.read("xl/styles.bin") if "xl/styles.bin" in parts else b""
        return _binary(styles, False, is_1904=bool(properties and ord(properties[1]) & 1))
    if "[Content_Types].xml" not in parts:
        raise InputError(f"{name}: a zip archive that is no workbook. Unpack it, or save it as xlsx.")
    return _xlsx(archive, name)
