"""What separates the cells of a text file."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from bayesloss.common.errors import InputError
from bayesloss.experience.columns.numerals import Numerals, are_numbers
from bayesloss.experience.columns.origin import Origin, option, show
from bayesloss.reading import names
from bayesloss.reading.table import MAX_COLUMNS, Request, numeric_cells

NONE = "\x1f"  # for a file of one column: a delimiter that no text holds
SPACE = " "
_SUFFIXED = re.compile(r"[^\d,]*\d(?:[\d.,'\s]*\d)?[^\d,]+")
_SCALED = re.compile(r"(?i)\d (?:k|m|mn|mio|bn|thousand|\w+illion)\b")
_BARE_COMMA = re.compile(r",\D|\D,")


class _Fit(NamedTuple):
    rows: int  # that have several cells, and a number among them
    header: bool  # whether a row of words is split too


def _unquoted(line: str) -> list[str]:
    cell = line.strip()
    return [cell[1:-1]] if re.fullmatch('"[^"]*"', cell) else [cell] if cell else []


def split(lines: Iterable[str], delimiter: str, strict: bool = False) -> Iterator[list[str]]:
    if delimiter == NONE:
        return map(_unquoted, lines)
    if delimiter == SPACE:
        lines = (line.strip().replace("\t", " ") + "\n" for line in lines)
    else:  # the csv module takes no space after a closing quote
        gap = re.compile(f'" +(?=[{delimiter}\n])')
        lines = (gap.sub('"', line) if '" ' in line else line for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _fit(lines: Sequence[str], delimiter: str) -> _Fit:
    rows = [row[:MAX_COLUMNS] for row in split(lines, delimiter)]
    widths, numeric = np.array([len(row) for row in rows]), numeric_cells(rows).any(1)
    data = numeric & (widths > 1)
    usual = np.median(widths[data]) if data.any() else 0
    return _Fit(int(data.sum()), bool((widths[~numeric] >= max(2, usual - 1)).any()))


def _is_one_column(lines: Sequence[str], whole: np.ndarray, name: str, request: Request) -> bool:
    """Whether lines such as 12,5, which are numbers as a whole, are not also pairs of numbers."""
    numbers = [line.strip() for line, is_number in zip(lines, whole, strict=True) if is_number]
    commas = {line.count(",") for line in numbers if '"' not in line}
    first = int(whole.argmax())
    above = lines[first - 1] if first else ""
    header = next(split([above], ","))
    if above.count('"') % 2:  # the end of a header with a line break in one name
        return not any(commas)
    if not any(commas) or len(header) == 1:
        return True
    # "Loss, EUR" over numbers that have no space after their comma may be one name.
    if header and ", " not in above:
        return False
    asked = request.wanted
    if len(commas) > 1 or any(re.search(r",0\d", line) for line in numbers) or names.key(above) in asked:
        return True
    if asked & {"2", "column2", *map(names.key, header[1:])}:
        return False
    if decimal := request.decimal:
        return not Numerals(pa.array(numbers), "amount", Origin(name)).says[",."[decimal == ","]].any()
    raise InputError(
        f"{name}: a line such as {show(numbers[0])} could be one number or two columns. Give the decimal "
        f"mark with {option('decimal', 'point or comma')}, and for two columns choose one with "
        f"{option('amount', 'COLUMN')}."
    )


def find_delimiter(head: Sequence[str], name: str, request: Request) -> str:
    lines = [line for line in head if line.strip()]
    with_digits = [line.strip() for line in lines if re.search(r"\d", line)]
    present = [delimiter for delimiter in "\t;|," if any(delimiter in line for line in lines)]
    if not with_digits:
        return next(iter(present), NONE)
    fits = {delimiter: _fit(lines, delimiter) for delimiter in present}
    most = max((fit.rows for fit in fits.values()), default=0)
    # Commas and spaces also stand inside numbers, so they come last.
    best = max((d for d in present if fits[d].rows > most / 2), key=lambda d: fits[d].header, default=None)
    whole = are_numbers([cell for (cell,) in split(lines, NONE)]) & ["\t" not in x.strip() for x in lines]
    if best and best != "," and 2 * most > whole.sum():
        return best
    headed = best == "," and fits[best].header
    if 2 * whole.sum() >= len(with_digits):
        first = int(whole.argmax())
        if headed and _fit(lines[first:], ",").rows > whole.sum():
            return ","
        words = lines[first - 1].split() if first else []
        if len(words) == 2 and names.is_other(words[0]) and all(x.count(" ") == 1 for x in with_digits):
            return SPACE  # "1 234" under "id loss"
        return NONE if _is_one_column(lines, whole, name, request) else ","
    if headed and 2 * most >= len(with_digits):
        return ","
    spaced = _fit(lines, SPACE)
    # A number and a word that is no known currency must be refused whole, not cut at a comma or a space.
    suffixed = sum(bool(_SUFFIXED.fullmatch(line)) for line in with_digits)
    if 2 * suffixed > len(with_digits) and (not spaced.header or any(map(_SCALED.search, with_digits))):
        return NONE
    if 2 * spaced.rows > len(with_digits) and (
        2 * most < spaced.rows or not _BARE_COMMA.search(with_digits[-1])
    ):
        return SPACE
    return best or (NONE if whole.any() else max(present, key="".join(lines).count, default=NONE))
