"""xlsx workbooks, strict ones too.

The XML is read here because no library gives all that decides what a cell means. openpyxl reads no strict
workbook, and when it streams, neither merged cells nor both a formula and its value; calamine reads an
error as a blank.
"""

import datetime
import posixpath
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from xml.etree.ElementTree import Element, fromstring, iterparse
from zipfile import ZipFile

from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format
from openpyxl.utils import column_index_from_string, get_column_letter, range_boundaries
from openpyxl.utils.datetime import from_excel
from openpyxl.utils.escape import unescape

from bayesloss.experience.columns.cells import UNCALCULATED, as_text
from bayesloss.experience.columns.currencies import sign_in_format
from bayesloss.experience.columns.origin import DAY_ZERO, DAY_ZERO_1904
from bayesloss.reading.sheets.sheet import Area, Cells, Sheet

_MERGED = re.compile(rb"mergeCell +ref=.([A-Z]+\d+:[A-Z]+\d+)\W")
_HIDDEN = re.compile(rb"row [^>]*hidden=.(?:1|true)")
_CALCULATED = re.compile(rb"(?:</f>|<f [^>]*/>)\s*<v>(?!0<)[^<]")
# With @ for a cell of the formula's own column.
_SUM = re.compile(r"\+?(?:SUM\(@:@\)|SUM\(@(?:,@)+\)|SUBTOTAL\(\d+, ?(?:@:@|[\w.]*\[[^@#]*\])\)|@(?:\+@)+)")
_TRUE = ("1", "true")


def links(archive: ZipFile, part: str = "") -> dict[str, str]:
    """The paths to which a part points, by each link's id and by the last word of its type."""
    folder, base = posixpath.split(part)
    paths = {path.lower(): path for path in archive.namelist()}
    found = {}
    for link in fromstring(archive.read(posixpath.join(folder, "_rels", base + ".rels"))):
        path = posixpath.normpath(posixpath.join(folder, link.attrib["Target"])).lstrip("/").lower()
        if path in paths:
            found[link.attrib["Id"]] = found[posixpath.basename(link.attrib["Type"])] = paths[path]
    return found


def _elements(archive: ZipFile, path: str, name: str) -> Iterator[Element]:
    with archive.open(path) as part:
        for _, element in iterparse(part):
            if element.tag.endswith("}" + name):
                yield element
                element.clear()


def _string(holder: Element) -> str:
    """Without the phonetic guides that Japanese text may carry."""
    return unescape("".join(t.text or "" for t in (*holder.findall("{*}t"), *holder.findall("{*}r/{*}t"))))


class _Book:
    def __init__(self, archive: ZipFile) -> None:
        self.archive = archive
        self.root = fromstring(archive.read(path := links(archive)["officeDocument"]))
        self.links = links(archive, path)
        self.day_zero = DAY_ZERO_1904 if self._says("workbookPr", "date1904") else DAY_ZERO
        self.epoch = datetime.datetime.combine(self.day_zero, datetime.time())
        shared = self.links.get("sharedStrings")
        self.strings = list(map(_string, _elements(archive, shared, "si"))) if shared else []
        styles = fromstring(archive.read(self.links["styles"]) if "styles" in self.links else "<none/>")
        own = {int(f.attrib["numFmtId"]): f.get("formatCode", "") for f in styles.iterfind("{*}numFmts/*")}
        codes = BUILTIN_FORMATS | own
        formats = [codes.get(int(xf.get("numFmtId", 0)), "") for xf in styles.iterfind("{*}cellXfs/*")]
        self.signs = {str(i): sign for i, code in enumerate(formats) if (sign := sign_in_format(code))}
        self.dated = {str(i) for i, code in enumerate(formats) if is_date_format(code)}

    def _says(self, element: str, attribute: str) -> bool:
        return any(found.get(attribute) in _TRUE for found in self.root.iterfind("{*}" + element))

    def sheets(self) -> Iterator[Sheet]:
        for sheet in self.root.iterfind("{*}sheets/*"):
            link = next((value for key, value in sheet.items() if key.endswith("}id")), "")
            if link in self.links and "chartsheet" not in self.links[link]:
                hidden = sheet.get("state", "visible") != "visible"
                yield Sheet(
                    sheet.attrib["name"], hidden, self.day_zero, partial(self._read, self.links[link])
                )

    def _read(self, path: str) -> Cells:
        merged, hides, calculated, text = set(), False, False, b""
        with self.archive.open(path) as part:
            while block := part.read(1 << 20):
                text = text[-500:] + block
                merged.update(_MERGED.findall(text))
                hides, calculated = (
                    hides or bool(_HIDDEN.search(text)),
                    calculated or bool(_CALCULATED.search(text)),
                )
        corners = (range_boundaries(area.decode()) for area in merged)
        areas = sorted(Area(top - 1, left - 1, bottom - 1, right - 1) for left, top, right, bottom in corners)
        # A program that cannot calculate may store 0 for every formula, and ask Excel to work them out.
        placeholders = self._says("calcPr", "fullCalcOnLoad") and not calculated
        sums: list[tuple[int, int]] = []
        return Cells(self._rows(path, placeholders, sums), areas, hides, sums)

    def _rows(self, path: str, placeholders: bool, sums: list[tuple[int, int]]) -> Iterator[list[str]]:
        done = 0
        for element in _elements(self.archive, path, "row"):
            skipped = max(int(element.get("r", 0)) - 1 - done, 0)
            yield from ([] for _ in range(skipped))
            done += skipped
            space, row, column = element.tag.removesuffix("row"), list[str](), -1
            for cell in element.findall(space + "c"):
                letters = cell.get("r", "").rstrip("0123456789")
                column = column_index_from_string(letters) - 1 if letters else column + 1
                value, formula = cell.findtext(space + "v"), cell.findtext(space + "f")
                text = self._text(cell, value)
                if formula is not None:
                    if (not text and cell.get("t") != "str") or (placeholders and value == "0"):
                        text = UNCALCULATED
                    own = rf"(?<![\w!$])\$?{get_column_letter(column + 1)}\$?\d+"
                    if _SUM.fullmatch(re.sub(own, "@", formula)):
                        sums.append((done, column))
                if text:
                    row += [""] * (column + 1 - len(row))
                    row[column] = text
            done += 1
            yield row

    def _text(self, cell: Element, value: str | None) -> str:
        kind, style = cell.get("t", "n"), cell.get("s", "0")
        if not value:
            return "".join(map(_string, cell.findall("{*}is"))) if kind == "inlineStr" else ""
        if kind == "s":
            return self.strings[int(value)]
        if kind == "b":
            return str(value in _TRUE)
        if kind == "n":
            with suppress(ValueError, OverflowError):  # then it stays text, which is a fault only if used
                if style in self.dated:
                    return as_text(from_excel(float(value), self.epoch))
                number = value if value.isdigit() else as_text(float(value))
                return f"{number} {self.signs[style]}" if style in self.signs else number
        return value


def read_xlsx(archive: ZipFile) -> list[Sheet]:
    return list(_Book(archive).sheets())
