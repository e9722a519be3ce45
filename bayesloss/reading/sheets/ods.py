"""What calamine does not tell of an OpenDocument spreadsheet."""

import datetime
import re
from itertools import product
from xml.etree.ElementTree import Element, iterparse
from zipfile import ZipFile

from bayesloss.experience.columns.cells import UNCALCULATED
from bayesloss.experience.columns.currencies import are_one_currency, sign_among
from bayesloss.experience.columns.origin import DAY_ZERO
from bayesloss.reading.sheets.sheet import Area, Unseen

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"


def _number(element: Element, of: str) -> int:
    return int(element.get(f"{_TABLE}number-{of}", 1))


def _scan_row(row: Element, top: int, unseen: Unseen) -> None:
    rows, columns = range(top, top + _number(row, "rows-repeated")), range(0)
    for cell in row:
        columns = range(columns.stop, columns.stop + _number(cell, "columns-repeated"))
        height, width = _number(cell, "rows-spanned"), _number(cell, "columns-spanned")
        if height * width > 1:
            unseen.merged.append(Area(top, columns.start, top + height - 1, columns.start + width - 1))
        kind, shown = cell.get(_OFFICE + "value-type"), cell.find("{*}p")
        if kind is None and _TABLE + "formula" not in cell.attrib:
            continue
        unseen.reach(rows.stop, columns.stop)
        unseen.hides_rows |= row.get(_TABLE + "visibility", "visible") != "visible"
        text, places = "" if shown is None else "".join(shown.itertext()), product(rows, columns)
        if kind is None and shown is None:
            unseen.errors |= dict.fromkeys(places, UNCALCULATED)
        elif cell.get(_CALC + "value-type") == "error" or re.match(r"#[^#]|Err:", text):
            unseen.errors |= dict.fromkeys(places, text or "#ERROR!")
        elif kind in ("float", "currency"):
            sign, code = sign_among(text), cell.get(_OFFICE + "currency", "")
            if sign := code if code and (not sign or are_one_currency([sign, code])) else sign:
                unseen.signs |= dict.fromkeys(places, sign)


def scan_ods(archive: ZipFile, name: str) -> dict[str, Unseen]:
    found, unseen, top = {}, Unseen(name, DAY_ZERO), 0
    with archive.open("content.xml") as part:
        for _, element in iterparse(part):
            if element.tag == _TABLE + "null-date":
                day = element.get(_TABLE + "date-value", str(DAY_ZERO))
                unseen.day_zero = datetime.date.fromisoformat(day[:10])
            elif element.tag == _TABLE + "table-row":
                _scan_row(element, top, unseen)
                top += _number(element, "rows-repeated")
                element.clear()
            elif element.tag == _TABLE + "table":
                found[element.get(_TABLE + "name", "")] = unseen
                unseen, top = Unseen(name, unseen.day_zero), 0
    return found
