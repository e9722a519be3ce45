"""Dates in their usual spellings. The order of day and month is settled for a whole column, never by row."""

import datetime
import re
import unicodedata

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from bayesloss.claims.cells import BLANKS, Column, is_text, trimmed
from bayesloss.claims.origin import Origin

# English, German, French, Spanish, Italian, Dutch and Scandinavian, without accents.
_MONTHS = (
    "january januar janvier enero gennaio januari",
    "february februar fevrier febrero febbraio februari",
    "march marz mrz mars marzo maart mrt marts",
    "april avril abril aprile",
    "may mai mayo maggio mei maj",
    "june juni juin junio giugno",
    "july juli juillet julio luglio",
    "august aout agosto augustus augusti",
    "september septembre septiembre settembre",
    "october oktober octobre octubre ottobre",
    "november novembre noviembre",
    "december dezember decembre diciembre dicembre desember",
)
_MONTH = {
    name[:length]: number
    for number, names in enumerate(_MONTHS, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
_TIME = r"(?i)(?:T|,? +(?:at )?|:)\d{1,2}:\d\d.*$"
_FILLER = re.compile(r"st|nd|rd|th|of|de|(mon|tue|wed|thu|fri|sat|sun)[a-z]*")
_SERIALS = range(10_000, 80_000)  # a spreadsheet's days from 1927 to 2119
_SERIAL_ZERO = datetime.date(1899, 12, 30)
_YEARS = range(1800, 2200)
_ORDERS = {None: "all in one order", True: "with the day first", False: "with the month first"}


def _parse(text: str, dayfirst: bool) -> tuple[datetime.date, str]:
    """The date, and the code of a note on it. Raises ValueError."""
    if re.fullmatch(r"\d{5}([.,]\d+)?", text) and int(text[:5]) in _SERIALS:
        return _SERIAL_ZERO + datetime.timedelta(int(text[:5])), "serial_dates"
    if serial := re.fullmatch(r"(\d{5})(\d+)e-(\d+)", text):  # with a time of day, from a workbook
        return _parse(serial[1] if len(serial[2]) == int(serial[3]) else "", dayfirst)
    text = re.sub(r"^(\d{4})(\d\d)(\d\d)(\.0|T\d+Z?)?$", r"\1-\2-\3", re.sub(r"^(\d{4})\.0$", r"\1", text))
    text = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", re.sub("[年月日년월일]", " ", text)))
    words = [word for word in re.findall(r"[^\W\d]+", text.lower()) if not _FILLER.fullmatch(word)]
    parts = re.findall(r"\d+", text)
    if len(words) > 1 or (words and words[0] not in _MONTH) or not parts:
        raise ValueError(text)
    if words:
        parts.insert(1 if len(parts[0]) == 4 or len(parts) > 1 else 0, str(_MONTH[words[0]]))
    remark = ""
    if len(parts) < 3:
        year, *rest = sorted(parts, key=len, reverse=True)
        month, day, remark = (*rest, "1")[0], "1", "period_dates"
    elif len(parts[0]) == 4:
        year, month, day = parts
    else:
        day, month, year = parts
        if not (dayfirst or words):
            day, month = month, day
        if len(year) == 2:
            year, remark = ("19" if year >= "69" else "20") + year, "short_years"
    if int(year) not in _YEARS:
        raise ValueError(text)
    return datetime.date(int(year), int(month), int(day)), remark


def _read(texts: list[str], dayfirst: bool) -> tuple[np.ndarray, np.ndarray]:
    dates, remarks = np.full(len(texts), "NaT", "M8[D]"), np.full(len(texts), "", "U12")
    for i, text in enumerate(texts):
        if text.lower() not in BLANKS:
            try:
                dates[i], remarks[i] = _parse(text, dayfirst)
            except (ValueError, OverflowError):
                remarks[i] = "bad"
    return dates, remarks


def to_dates(column: Column, origin: Origin, dayfirst: bool | None) -> np.ndarray:
    if pa.types.is_timestamp(column.type) or pa.types.is_date(column.type):
        if getattr(column.type, "tz", None):
            column = pc.local_timestamp(column)
        return np.asarray(column.to_numpy(zero_copy_only=False)).astype("M8[D]")
    column = trimmed(column if is_text(column) else column.cast(pa.string()))
    timed = pc.any(pc.match_substring(column, ":")).as_py()
    days = pc.replace_substring_regex(column, _TIME, "") if timed else column
    distinct = pc.unique(days)
    index = np.asarray(pc.index_in(days, distinct))
    orders = (True, False) if dayfirst is None else (dayfirst,)
    readings = [_read(distinct.to_pylist(), order) for order in orders]
    readings.sort(key=lambda reading: np.count_nonzero(reading[1] == "bad"))
    (dates, remarks), (others, other_remarks) = readings[0], readings[-1]
    if (remarks == "bad").any():
        found = origin.some((remarks == "bad")[index], column)
        raise origin.error(f"expected dates, {_ORDERS[dayfirst]}, but not so in {found}.", "date")
    swapped = (dates != others) & ~np.isnat(dates)
    if swapped.any() and not (other_remarks == "bad").any():
        advice = "Say which comes first with --dayfirst or --monthfirst (dayfirst=True or False in Python)."
        found = origin.some(swapped[index], column)
        raise origin.error(f"day and month could be swapped in {found}. {advice}", "date")
    for code in ("serial_dates", "short_years", "period_dates"):
        origin.note(code, (remarks == code)[index])
    return dates[index]
