"""One date or period, in any of its usual spellings."""

import calendar
import datetime
import re
import unicodedata
from typing import Literal, NamedTuple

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
_FILLER = re.compile(r"st|nd|rd|th|of|de|er|(mon|tue|wed|thu|fri|sat|sun)[a-z]*")
_LENGTHS = {1: "m", 3: "q qtr quarter quartal t trimestre k kv", 6: "h hy half hj halbjahr s semestre"}
_MONTHS_IN = {word: months for months, words in _LENGTHS.items() for word in words.split()}
_FISCAL = {"fy", "fiscal", "gj"}
_YEAR_WORDS = {"year", "y", "ay", "cy", "py", "uy", "uwy", *_FISCAL}
_SERIALS = range(10_000, 80_000)  # a spreadsheet's days from 1927 to 2119
_YEARS = range(1800, 2200)
POINTED = re.compile(r"(\d{4})[.,](\d+)")
PAIRED = re.compile(r"(\d{4}|\d\d) ?([-/–]) ?(\d\d)")


class Style(NamedTuple):
    """What one date may leave open, and its column settles."""

    day_zero: datetime.date  # of serial numbers
    dayfirst: bool = True
    after_point: Literal["fraction", "twelfths", "month"] = "fraction"  # of 2019.25, and 2019.05
    fiscal: bool = False  # whether 2011/12 is a year


class Span(NamedTuple):
    first: datetime.date
    end: datetime.date  # the day after the last
    remark: str = ""  # the code of a note


def _year(digits: str) -> int:
    year = int(("19" if digits >= "69" else "20") + digits if len(digits) == 2 else digits)
    if year not in _YEARS:
        raise ValueError(digits)
    return year


def _day(day: datetime.date, remark: str = "") -> Span:
    return Span(day, day + datetime.timedelta(1), remark)


def _months(year: str, number: int, length: int, remark: str = "period_dates") -> Span:
    """The year's period of this number, from 1, among those of this many months."""
    first, after = datetime.date(_year(year), (number - 1) * length + 1, 1), number * length
    return Span(first, datetime.date(first.year + after // 12, after % 12 + 1, 1), remark)


def _pointed(year: str, digits: str, style: Style) -> Span:
    if style.after_point == "month":  # as a number, 2019.10 has lost its zero
        return _months(year, int(digits.ljust(2, "0")), 1)
    fraction = float("0." + digits)
    if style.after_point == "twelfths":
        return _day(_months(year, round(12 * fraction) + 1, 1).first, "decimal_years")
    days = 365 + calendar.isleap(int(year))
    past = min(int(fraction * days + 0.25), days - 1)  # a rounded fraction may fall just short of its day
    return _day(datetime.date(_year(year), 1, 1) + datetime.timedelta(past), "decimal_years")


def are_successive(year: str, following: str) -> bool:
    return len(following) in (2, len(year)) and (int(year) + 1) % 10 ** len(following) == int(following)


def _part_of_year(word: str, parts: list[str], remark: str) -> Span:
    """2023Q1, Q1 23, 1H23, 2023M01 or 2023-W05."""
    number, year = sorted(parts, key=len)
    if len(number) == len(year):
        raise ValueError(word)
    if word != "w":
        return _months(year, int(number), _MONTHS_IN[word], remark)
    monday = datetime.date.fromisocalendar(_year(year), int(number), 1)
    return Span(monday, monday + datetime.timedelta(7), remark)


def _whole_date(parts: list[str], dayfirst: bool) -> Span:
    if len(parts[0]) == 4:
        year, month, day = parts
    else:
        day, month, year = parts if dayfirst else (parts[1], parts[0], *parts[2:])
    return _day(datetime.date(_year(year), int(month), int(day)), "short_years" if len(year) == 2 else "")


def parse(text: str, style: Style) -> Span:
    """Raises ValueError or OverflowError if the text is no date."""
    if re.fullmatch(r"\d{5}([.,]\d+)?", text) and int(text[:5]) in _SERIALS:
        return _day(style.day_zero + datetime.timedelta(int(text[:5])), "serial_dates")
    if pointed := POINTED.fullmatch(text):
        return _pointed(pointed[1], pointed[2], style)
    if re.fullmatch(r"([0-2]\d|3[01])\W*[^\W\d]{3,}\.?", text):  # 23-Jan may be a day without its year
        raise ValueError(text)
    fiscal = style.fiscal and PAIRED.fullmatch(text)
    text = re.sub(r"^(\d{4})(\d\d)(\d\d)?(\.0|T\d+Z?|\d{6})?$", r"\1-\2-\3", text)
    text = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", re.sub("[年月日년월일]", " ", text)))
    words = [word for word in re.findall(r"[^\W\d]+", text.lower()) if not _FILLER.fullmatch(word)]
    remark = "fiscal_years" if fiscal or _FISCAL & set(words) else "period_dates"
    words = [word for word in words if word not in _YEAR_WORDS]
    parts = re.findall(r"\d+", text)
    match words, parts:
        case [word], [year] if word in _MONTH:
            return _months(year, _MONTH[word], 1)
        case [word], [first, *others] if word in _MONTH:
            return _whole_date([first, str(_MONTH[word]), *others], dayfirst=True)
        case [word], [_, _] if word in _MONTHS_IN or word == "w":
            return _part_of_year(word, parts, remark)
        case [], [year] if len(year) == 4 or text[0].isalpha():
            return _months(year, 1, 12, remark)
        case [], [year, later] if remark == "fiscal_years" or len(later) == len(year) == 4:
            if are_successive(year, later):
                return _months(year, 1, 12, "fiscal_years")
        case [], [_, _] if max(map(len, parts)) == 4:
            month, year = sorted(parts, key=len)
            return _months(year, int(month), 1)
        case [], [_, _, _]:
            return _whole_date(parts, style.dayfirst)
    raise ValueError(text)
