"""What calamine does not tell of an xlsb workbook. The records are those of Microsoft's [MS-XLSB]."""

from collections.abc import Iterator
from struct import unpack_from
from zipfile import ZipFile

from openpyxl.styles.numbers import BUILTIN_FORMATS

from bayesloss.experience.columns.currencies import sign_in_format
from bayesloss.experience.columns.origin import DAY_ZERO, DAY_ZERO_1904
from bayesloss.reading.sheets.sheet import ERRORS, Area, Unseen
from bayesloss.reading.sheets.xlsx import links

_ROW, _FORMAT, _STYLE, _PROPERTIES, _SHEET, _MERGED, _CELL_STYLES = 0, 44, 47, 153, 156, 176, 617
_FILLED, _NUMBERS, _ERRORS = range(2, 12), (2, 5, 9), (3, 11)


def _records(data: bytes) -> Iterator[tuple[int, bytes]]:
    at = 0

    def number() -> int:
        """Seven bits a byte, for as long as the eighth is set."""
        nonlocal at
        value = 0
        for shift in range(0, 28, 7):
            byte, at = data[at], at + 1
            value |= (byte & 0x7F) << shift
            if byte < 0x80:
                break
        return value

    while at < len(data):
        kind, size = number(), number()
        at += size
        yield kind, data[at - size : at]


def _string(record: bytes, at: int) -> tuple[str, int]:
    """The text, and where it ends."""
    end = at + 4 + 2 * max(unpack_from("<i", record, at)[0], 0)
    return record[at + 4 : end].decode("utf-16-le", "replace"), end


def _signs(styles: bytes) -> dict[int, str]:
    codes, formats = dict(BUILTIN_FORMATS), list[int]()
    for kind, record in _records(styles):
        if kind == _FORMAT:
            codes[unpack_from("<H", record)[0]] = _string(record, 2)[0]
        elif kind == _CELL_STYLES:  # those before were the named styles
            formats.clear()
        elif kind == _STYLE:
            formats += unpack_from("<H", record, 2)
    return {i: sign for i, number in enumerate(formats) if (sign := sign_in_format(codes.get(number, "")))}


def _scan(sheet: bytes, signs: dict[int, str], unseen: Unseen) -> Unseen:
    row = 0
    for kind, record in _records(sheet):
        if kind == _ROW:
            (row,) = unpack_from("<I", record)
            unseen.hides_rows |= bool(record[11] & 0x10)
        elif kind == _MERGED:
            top, bottom, left, right = unpack_from("<4I", record)
            unseen.merged.append(Area(top, left, bottom, right))
        elif kind in _FILLED:
            column, style = unpack_from("<IH", record)
            unseen.reach(row + 1, column + 1)
            if kind in _ERRORS:
                unseen.errors[row, column] = ERRORS.get(record[8], "#ERROR!")
            elif kind in _NUMBERS and style in signs:
                unseen.signs[row, column] = signs[style]
    return unseen


def scan_xlsb(archive: ZipFile, name: str) -> dict[str, Unseen]:
    parts = links(archive, book := links(archive)["officeDocument"])
    signs = _signs(archive.read(parts["styles"])) if "styles" in parts else {}
    day_zero, found = DAY_ZERO, {}
    for kind, record in _records(archive.read(book)):
        if kind == _PROPERTIES and record[0] & 1:
            day_zero = DAY_ZERO_1904
        elif kind == _SHEET:
            link, end = _string(record, 8)
            if link in parts:
                found[_string(record, end)[0]] = _scan(
                    archive.read(parts[link]), signs, Unseen(name, day_zero)
                )
    return found
