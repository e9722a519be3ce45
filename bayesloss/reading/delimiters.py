"""What separates the cells of a text file."""

import csv
import re
from collections.abc import Iterable, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from bayesloss.common.errors import InputError
from bayesloss.experience.columns.numerals import Numerals, are_numbers
from bayesloss.experience.columns.origin import Origin, option, show
from bayesloss.reading import names
from bayesloss.reading.table import HEAD, MAX_COLUMNS, Request, numeric_cells

NONE = "\x1f"  # for a file of one column: a delimiter that no text holds
SPACE = " "
_NAMED = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "bar": "|", "space": SPACE, "none": NONE}
_SUFFIXED = re.compile(r"[^\d,]*\d(?:[\d.,'\s]*\d)?[^\d,]+")
_SCALED = re.compile(r"(?i)\d (?:k|m|mn|mio|bn|thousand|\w+illion)\b")
_BARE_COMMA = re.compile(r",\D|\D,")


class _Fit(NamedTuple):
    rows: int  # that have several cells, and a number among them
    header: bool  # whether a row of words is split too


def delimiter_named(given: str | None) -> str | None:
    if given is None:
        return None
    delimiter = _NAMED.get(str(given).lower(), str(given))
    if len(delimiter) != 1 or not delimiter.isascii() or delimiter.isalnum() or delimiter in '"\r\n\0':
        raise InputError(f"The delimiter must be one sign, or one of {', '.join(_NAMED)}; got {show(given)}.")
    return delimiter


def split(lines: Iterable[str], delimiter: str) -> list[list[str]]:
    """The cells of the first rows."""
    if delimiter == SPACE:
        lines = (line.strip().replace("\t", " ") + "\n" for line in lines)
    usual = csv.field_size_limit(1 << 23)  # a long remark is no fault
    try:
        return list(islice(csv.reader(lines, delimiter=delimiter, skipinitialspace=True), HEAD))
    finally:
        csv.field_size_limit(usual)


def _fit(lines: Sequence[str], delimiter: str) -> _Fit:
    rows = [row[:MAX_COLUMNS] for row in split(lines, delimiter)]
    widths = np.array([len(row) for row in rows])
    numeric = numeric_cells(rows).any(1)
    data = numeric & (widths > 1)
    usual = np.median(widths[data]) if data.any() else 0
    return _Fit(int(data.sum()), bool((widths[~numeric] >= max(2, usual - 1)).any()))


def _is_one_column(lines: Sequence[str], whole: np.ndarray, name: str, request: Request) -> bool:
    """Whether lines such as 12,5, which are numbers as a whole, are not also pairs of numbers."""
    numbers = [line.strip() for line, is_number in zip(lines, whole, strict=True) if is_number]
    commas = {line.count(",") for line in numbers if '"' not in line}
    first = int(whole.argmax())
    above = lines[first - 1] if first else ""
    header = split([above], ",")[0]
    if above.count('"') % 2:  # the end of a header with a line break in one name
        return not any(commas)
    if not any(commas) or len(header) == 1:
        return True
    # "Loss, EUR" over numbers that have no space after their comma may be one name.
    if header and ", " not in above:
        return False
    wanted = request.wanted
    if len(commas) > 1 or any(re.search(r",0\d", line) for line in numbers) or names.key(above) in wanted:
        return True
    if wanted & {"2", "column2", *map(names.key, header[1:])}:
        return False
    if decimal := request.decimal:
        return not Numerals(pa.array(numbers), "amount", Origin(name)).says[",."[decimal == ","]].any()
    raise InputError(
        f"{name}: a line such as {show(numbers[0])} could be one number or two columns. For two, give "
        f"{option('delimiter', 'comma')} and choose one with --amount COLUMN. For one, give --delimiter "
        f"none, or the decimal mark with {option('decimal', 'point or comma')}."
    )


def _among_numbers(lines: Sequence[str], whole: np.ndarray, headed: bool, name: str, request: Request) -> str:
    """The delimiter where most lines are a number as a `whole`. `headed` if commas split a header."""
    first = int(whole.argmax())
    if headed and _fit(lines[first:], ",").rows > whole.sum():
        return ","
    words = lines[first - 1].split() if first else []
    are_pairs = all(line.strip().count(" ") == 1 for line in lines if re.search(r"\d", line))
    if len(words) == 2 and names.is_other(words[0]) and are_pairs:
        return SPACE  # "1 234" under "id loss"
    return NONE if _is_one_column(lines, whole, name, request) else ","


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
    unquoted = [re.sub('^"([^"]*)"$', r"\1", line.strip()) for line in lines]
    whole = are_numbers(unquoted) & ["\t" not in line.strip() for line in lines]
    if best and best != "," and 2 * most > whole.sum():
        return best
    headed = best == "," and fits[best].header
    if 2 * whole.sum() >= len(with_digits):
        return _among_numbers(lines, whole, headed, name, request)
    if headed and 2 * most >= len(with_digits):
        return ","
    spaced = _fit(lines, SPACE)
    # A number and a word that is no known currency must be refused whole, not cut at a comma or a space.
    suffixed = sum(bool(_SUFFIXED.fullmatch(line)) for line in with_digits)
    if 2 * suffixed > len(with_digits) and (not spaced.header or any(map(_SCALED.search, with_digits))):
        return NONE
    commas_fit_worse = 2 * most < spaced.rows or not _BARE_COMMA.search(with_digits[-1])
    if 2 * spaced.rows > len(with_digits) and commas_fit_worse:
        return SPACE
    return best or (NONE if whole.any() else max(present, key="".join(lines).count, default=NONE))
