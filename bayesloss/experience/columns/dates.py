"""Columns of dates. What a spelling leaves open is settled for a whole column, never by row."""

import re
from collections.abc import Sequence
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from bayesloss.common.errors import InputError
from bayesloss.experience.columns.cells import BLANKS, Column, as_text, factorized, trimmed
from bayesloss.experience.columns.origin import Origin, show
from bayesloss.experience.columns.spellings import PAIRED, POINTED, Style, are_successive, parse

_TIME = r"(?i)(?:T|,? +(?:at )?|:)\d{1,2}:\d\d.*$"
_ORDERS = {None: "all in one order", True: "with the day first", False: "with the month first"}
_REMARKS = ("serial_dates", "short_years", "period_dates", "fiscal_years", "decimal_years")
_MONTH_DIGITS = {f"{month:02}" for month in range(1, 13)}
_NEAR_MONTH = 0.05  # of a month: 2019.08 and 2019.083 are both February's start
_FIRST, _LAST = np.datetime64("0001-01-01"), np.datetime64("9999-12-31")


def _tidy(text: str) -> str:
    """A number as a person writes it: a workbook's 2019.5 arrives as 20195e-1."""
    text = f"{Decimal(text):f}" if re.fullmatch(r"\d+e-\d\d?", text) else text
    return re.sub(r"^(\d{4})[.,]0+$", r"\1", text)


def _style(texts: Sequence[str], origin: Origin) -> Style:
    def unclear(text: str, either: str, advice: str) -> InputError:
        return origin.error(f"{show(text)} could be {either}. Write it as {advice}.", "date")

    style = Style(origin.day_zero)
    if pointed := list(filter(None, map(POINTED.fullmatch, texts))):
        digits = {found[2] for found in pointed}
        whole_years = any(re.fullmatch(r"\d{4}", text) for text in texts)
        twelfths = 12 * np.array([float("0." + fraction) for fraction in digits])
        may_be_months = digits & {"10", "11", "12"} and {d.zfill(2) for d in digits} <= _MONTH_DIGITS
        if digits <= _MONTH_DIGITS | {"1"} and digits != {"1"} and not whole_years:
            style = style._replace(after_point="month")
        elif not whole_years and (digits == set("1234") or may_be_months):
            raise unclear(pointed[0][0], "a decimal year, a month or a quarter", "2019-03 or 2019Q3")
        elif np.abs(twelfths - twelfths.round().clip(0, 11)).max() < _NEAR_MONTH:
            style = style._replace(after_point="twelfths")
    if pairs := list(filter(None, map(PAIRED.fullmatch, texts))):
        fiscal = all(are_successive(pair[1], pair[3]) for pair in pairs)
        if fiscal and len(pairs) == 1 and pairs[0][3] in _MONTH_DIGITS:
            if pairs[0][2] == "/":
                raise unclear(pairs[0][0], "a fiscal year or a month", "2011/2012 or Dec 2011")
            fiscal = False
        style = style._replace(fiscal=fiscal)
    given = [text for text in texts if text.lower() not in BLANKS]
    if given and all(re.fullmatch(r"(19[89]|20\d)\d[1-4]", text) for text in given):
        raise unclear(given[0], "a quarter or a spreadsheet's serial number", "2023Q1 or 1955-05-22")
    return style


def _read(texts: Sequence[str], style: Style) -> tuple[np.ndarray, np.ndarray]:
    """The first day and the end of each text, and the code of a note on it, or "bad"."""
    spans, remarks = np.full((len(texts), 2), "NaT", "M8[D]"), np.full(len(texts), "", object)
    for i, text in enumerate(texts):
        if text.lower() not in BLANKS:
            try:
                *spans[i], remarks[i] = parse(text, style)
            except (ValueError, OverflowError):
                remarks[i] = "bad"
    return spans, remarks


def _readings(texts: Sequence[str], origin: Origin, dayfirst: bool | None) -> tuple[np.ndarray, ...]:
    """As `_read`, in the better order of day and month; and which dates the other order would change."""
    texts = list(map(_tidy, texts))
    style = _style(texts, origin)
    orders = (True, False) if dayfirst is None else (dayfirst,)
    readings = [_read(texts, style._replace(dayfirst=order)) for order in orders]
    readings.sort(key=lambda reading: np.count_nonzero(reading[1] == "bad"))
    (spans, remarks), (others, other_remarks) = readings[0], readings[-1]
    swapped = (spans[:, 0] != others[:, 0]) & ~np.isnat(spans[:, 0]) & ~(other_remarks == "bad").any()
    return spans, remarks, swapped


def to_dates(column: Column, origin: Origin, dayfirst: bool | None, last: bool = False) -> np.ndarray:
    """The day of each row, which for a period is its first or its `last`; NaT for a blank."""
    try:
        if not (pa.types.is_timestamp(column.type) or pa.types.is_date(column.type)):
            spans, index = to_periods(trimmed(column), origin, dayfirst)
            return (spans[:, 1] - np.timedelta64(1, "D") if last else spans[:, 0])[index]
        local = pc.local_timestamp(column) if getattr(column.type, "tz", None) else column
        dates = np.asarray(local.to_numpy(zero_copy_only=False)).astype("M8[D]")
    except pa.ArrowException as error:
        raise origin.error(f"expected dates, got values of type {column.type} ({error}).", "date") from None
    origin.periods.add((0, False))
    far = (dates < _FIRST) | (dates > _LAST)
    origin.refuse(far, "expected years from 1 to 9999, but not so in {rows}.", "date", dates)
    return dates


def to_periods(column: Column, origin: Origin, dayfirst: bool | None) -> tuple[np.ndarray, np.ndarray]:
    """The first day and the day after the last of each distinct text, and each row's place among those."""
    timed = pc.any(pc.match_substring(column, ":")).as_py()
    distinct, index = factorized(pc.replace_substring_regex(column, _TIME, "") if timed else column)
    spans, remarks, swapped = _readings(distinct.to_pylist(), origin, dayfirst)
    is_bad = (remarks == "bad")[index]
    origin.refuse(is_bad, f"expected dates, {_ORDERS[dayfirst]}, but not so in {{rows}}.", "date", column)
    advice = "Say which comes first with --dayfirst or --monthfirst (dayfirst=True or False in Python)."
    origin.refuse(swapped[index], "day and month could be swapped in {rows}. " + advice, "date", column)
    for code in _REMARKS:
        origin.note(code, (remarks == code)[index], zero=f"{origin.day_zero.day} {origin.day_zero:%B %Y}")
    given = ~np.isnat(spans[:, 0])
    months = np.diff(spans[given].astype("M8[M]"))[:, 0].astype(int)
    months[np.diff(spans[given])[:, 0] < np.timedelta64(28, "D")] = 0  # a day or a week may end a month
    origin.periods.update(zip(months.tolist(), (remarks[given] == "fiscal_years").tolist(), strict=True))
    return spans, index


def names_a_day(value: object) -> bool:
    """Whether an option that takes a date or a column was given a date, however badly written."""
    try:
        period(value)
    except InputError:
        return bool(re.fullmatch(r"[\d\W]{4,}", str(value)))
    return True


def period(text: object) -> tuple[np.datetime64, np.datetime64]:
    """The days that one date or period covers.

    Parameters
    ----------
    text
        A day, a week, a month, a quarter, a half or a year, spelled as a column of dates may spell it.
        A number or a date object also passes. A fiscal year counts as the calendar year in which it starts.

    Returns
    -------
    tuple of numpy.datetime64
        The first day, and the day after the last.

    Raises
    ------
    InputError
        If it is no date, or can be read in two ways.

    Examples
    --------
    >>> period("2023Q1")
    (np.datetime64('2023-01-01'), np.datetime64('2023-04-01'))
    >>> period("20241231")
    (np.datetime64('2024-12-31'), np.datetime64('2025-01-01'))
    """
    written = re.sub(_TIME, "", as_text(text).strip())
    (span,), _, (swapped,) = _readings([written], Origin("A period"), None)
    if swapped:
        raise InputError(f"Day and month could be swapped in {show(text)}. Write it as YYYY-MM-DD.")
    if np.isnat(span[0]):
        raise InputError(
            f"Expected a date or a period (2024-01-31, 2024-01, 2024Q1, 2024), got {show(text)}."
        )
    return span[0], span[1]
