"""Numbers written as text, in any of the usual local formats."""

import re
from collections.abc import Iterable, Sequence
from itertools import compress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from bayesloss.common.errors import InputError
from bayesloss.experience.columns.cells import (
    BLANKS,
    ERROR,
    LETTERS,
    Column,
    factorized,
    is_text,
    mask,
    matches,
    numbers,
    trimmed,
)
from bayesloss.experience.columns.currencies import CURRENCY, are_one_currency
from bayesloss.experience.columns.origin import DROP_ADVICE, Origin, option, show

MARKS = {".": "point", ",": "comma"}
_ABBREVIATION = rf"([{LETTERS}]{{2}})\."  # the point of kr.5 is no decimal mark
_INFINITE = ("inf", "+inf", "infinity", "∞")
_NO_BOUND = ("+", "unlimited", "no limit", "open", "and over", "or more")
_WORDS = {"limit": _NO_BOUND, "upper": _NO_BOUND, "deductible": ("nil", "no deductible")}
_POWERS = {
    3: "k thousand thousands tsd",
    5: "lakh lakhs",
    6: "m mm mn mio mln mill million millions millionen",
    7: "crore crores",
    9: "b bn bln billion billions mrd md mld milliard milliards milliarden",
}
_SCALES = {word: power for power, words in _POWERS.items() for word in words.split()}
# The word follows the digits. In kEUR and Mkr it runs on into a currency, but Br is no billion rand.
_LONGEST_FIRST = "|".join(sorted(_SCALES, key=len, reverse=True))
_SCALE = re.compile(rf"(?i)(?<=0) ?({_LONGEST_FIRST})(?:\.|\b|(?=[a-z]{{3}}\b|kr\b))")
_TWO_WAYS = r"^[+-]?[1-9]\d{0,2}[.,]\d{3}$"


def _digits(mark: str) -> str:
    """Digits with this decimal mark, grouped in threes, in the Indian way or not at all."""
    other = "," if mark == "." else r"\."
    grouped = [rf"[1-9]\d{{0,2}}(?:{gap}\d{{3}})+" for gap in (other, " ", "'")]
    grouped += [r"[1-9]\d?(?:,\d\d)+,\d{3}"] if mark == "." else []
    return rf"(?:(?:\d+|{'|'.join(grouped)})(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?"


_RUN = r"[.,]?\d(?:[\d.,' ]*\d)?(?:[eE][+-]?\d+)?"
_BEFORE, _AFTER = f"(?:{CURRENCY} *)?", f"(?: *{CURRENCY} *)?"
# What may stand around the digits, with 0 in their place. A dash after the mark stands for no cents.
_POSITIVE = re.compile(rf"\+? ?{_BEFORE}\+?0(?:[.,]-{{0,2}})?{_AFTER}")
_NEGATIVE = re.compile(
    rf"(?:- ?{_BEFORE}0|{_BEFORE}- ?0|{_BEFORE}0 ?-|{_BEFORE}\( ?{_BEFORE}0{_AFTER} ?\)){_AFTER}"
)
_DASH = re.compile(f"{_BEFORE}-{_AFTER}")  # the zero of an accounting format


def _replace(text: Column, pattern: str, by: str = "") -> Column:
    return pc.replace_substring_regex(text, pattern, by)


def _tidy(text: Column) -> Column:
    """With one kind of digit, space, minus and apostrophe."""
    if not matches(text, r"[^ -~€£]|  |^['=]").any():
        return text
    text = _replace(text, "[²³¹¼-¾⁰-₉⅐-⅟①-⓿]", "?")  # or a footnote's raised 1 would become a digit
    text = pc.utf8_normalize(_replace(text, "[’‘´`ʼ]", "'"), "NFKC")
    text = _replace(_replace(_replace(text, "[\u200b-\u200f\u202a-\u202e\u2060]"), r"\s+", " "), "[−–]", "-")
    return trimmed(_replace(_replace(text, '^="(.*)"$', r"\1"), "^'"))  # how Excel is told to keep text


def are_numbers(cells: Sequence[str]) -> np.ndarray:
    numerals = Numerals(pa.array(cells, pa.string()), "amount", Origin(""))
    return np.isfinite(numerals.read(".")) | numerals.says[","]


class Numerals:
    """A column of text, cut down to digits and marks. Which mark is the decimal one is settled last."""

    def __init__(self, column: Column, role: str, origin: Origin) -> None:
        self.text, self.role, self.origin = column, role, origin
        self.negative = self.bad = nowhere = np.zeros(len(column), bool)
        self.currencies: list[str] = []
        self.scales: set[str] = set()  # such as the k of 500k
        self.powers: np.ndarray | None = None  # of ten, for each cell
        try:
            column[:1000].cast(pa.float64())  # a cast that fails is slow, so try a little first
            self.plain = column.cast(pa.float64())
        except pa.ArrowInvalid:
            self.plain = None
        self.digits = self._strip(_tidy(trimmed(column))) if self.plain is None else column
        self.open = matches(self.digits, _TWO_WAYS)
        if self.plain is None:
            point, comma = (matches(self.digits, f"^{_digits(mark)}$") for mark in MARKS)
            self.says = {".": point & ~comma, ",": comma & ~point}
            if (garbled := ~point & ~comma & mask(self.digits.is_valid())).any():
                self.bad, self.digits = self.bad | garbled, pc.if_else(garbled, None, self.digits)
        else:
            self.says = {".": mask(pc.match_substring(column, ".")) & ~self.open, ",": nowhere}

    def _strip(self, text: Column) -> Column:
        """The digits and marks of each cell, and null where it is no number."""
        if not matches(text, r"^(?:\D|$)|[^\d.,' ]|\D$").any():
            return text
        if matches(text, _ABBREVIATION).any():
            text = _replace(text, _ABBREVIATION, r"\1 ")
        # However many cells there are, few things stand around their digits.
        distinct, index = factorized(_replace(text, _RUN, "0"))
        bare, scales = zip(*map(self._unscaled, distinct.to_pylist()), strict=True)
        kinds = np.array(list(map(self._kind, bare)), str)
        numeric = (kinds == "+") | (kinds == "-")
        self.negative, self.bad = (kinds == "-")[index], (kinds == "bad")[index]
        self.currencies = sorted(set(re.findall(r"[^-+()., 0]+", " ".join(compress(bare, numeric)))))
        self.scales = set(scales) - {""}
        ends = set(" ".join(distinct.filter(numeric).to_pylist()).replace("0", " "))
        digits = pc.utf8_rtrim(pc.utf8_ltrim(text, "".join(ends - set(MARKS))), "".join(ends))
        if self.scales:
            self.powers = np.array([_SCALES.get(scale, 0) for scale in scales], np.int8)[index]
            twice = (self.powers > 0) & matches(digits, "[eE]")
            self.bad, digits = self.bad | twice, pc.if_else(twice, None, digits)
        if numeric.all():
            return digits
        others = pc.if_else((kinds == "infinite")[index], "1e999", None).cast(text.type)
        return pc.if_else(numeric[index], digits, others)

    def _unscaled(self, shape: str) -> tuple[str, str]:
        """The shape without its word for thousands or millions, and that word."""
        if self._kind(shape) == "bad" and (scale := _SCALE.search(shape)):
            bare = shape[: scale.start()] + shape[scale.end() :]
            if self._kind(bare) in "+-":
                return bare, scale[1].lower()
        return shape, ""

    def _kind(self, shape: str) -> str:
        if _POSITIVE.fullmatch(shape):
            return "+"
        if _NEGATIVE.fullmatch(shape):
            return "-"
        if shape.lower() in _INFINITE:
            return "infinite"
        blank = shape.lower() in BLANKS + _WORDS.get(self.role, ()) or _DASH.fullmatch(shape)
        return "blank" if blank else "bad"

    def check(self, drop_invalid: bool) -> None:
        if self.bad.any():
            # Text that holds digits is a claim of some size, and to leave it out would bias the fit.
            sized = self.bad & matches(self.text, r"\pN") & ~matches(self.text, f"^{ERROR.pattern}")
            droppable = self.role in ("amount", "lower") and not sized.any()
            if not (droppable and drop_invalid):
                advice = f" {DROP_ADVICE}" if droppable else ""
                fault = "expected numbers, but found other text in {rows}."
                self.origin.refuse(self.bad, fault + advice, self.role, self.text)
        self.origin.signs.update(self.currencies)
        if not are_one_currency(self.origin.signs):
            found = ", ".join(sorted(self.origin.signs)[:6])
            raise self._error(
                f"expected one currency, but found {found}, in the text or the formats of cells. "
                "Convert the amounts to one."
            )
        if {"m", "mm"} <= self.scales:
            raise self._error("beside MM for millions, M may mean thousands. Write them as k and M.")
        if self.powers is not None:
            self.origin.note("scaled_amounts", self.powers > 0, self.text)

    def _some(self, rows: np.ndarray) -> str:
        return self.origin.some(rows, self.text)

    def _error(self, text: str) -> InputError:
        return self.origin.error(text, self.role)

    def marks(self) -> set[str]:
        """The decimal marks that some cell of this column proves."""
        return {mark for mark, rows in self.says.items() if rows.any()}

    def _settle(self, elsewhere: Iterable[str]) -> str:
        own = self.marks()
        if len(own) > 1:
            raise self._error(
                f"the decimal mark is a point in {self._some(self.says['.'])} and a comma in "
                f"{self._some(self.says[','])}. Write them all in one way."
            )
        marks = own or set(elsewhere)
        if len(marks) == 1:
            return marks.pop()
        if self.open.any():
            first = self.digits[int(self.open.argmax())].as_py()
            whole = first.replace(",", "").replace(".", "")
            raise self._error(
                f"{first} could be {whole} or {show(int(whole) / 1000)}, and no other value tells which: "
                f"{self._some(self.open)}. Give the decimal mark with {option('decimal', 'point or comma')}."
            )
        return "."

    def values(self, decimal: str | None, elsewhere: Iterable[str] = ()) -> np.ndarray:
        """The numbers, with NaN for a blank. `elsewhere` holds the marks that other columns prove."""
        mark = decimal or self._settle(elsewhere)
        fault = f"the decimal mark is not a {MARKS[mark]} in {{rows}}."
        self.origin.refuse(self.says["," if mark == "." else "."], fault, self.role, self.text)
        return self.read(mark)

    def read(self, mark: str) -> np.ndarray:
        """The numbers, with NaN also for those that this mark cannot read."""
        other = "," if mark == "." else "."
        parsed = self.plain
        if parsed is None or mark == ",":
            digits = pc.if_else(self.says[other], None, self.digits)
            for old, new in ((other, ""), (" ", ""), ("'", ""), (",", ".")):
                digits = pc.replace_substring(digits, old, new)
            if self.powers is not None:  # 1.1e6 is exact, where 1.1 * 1e6 would miss a limit of 1100000
                powers = pc.if_else(self.powers > 0, pa.array(self.powers).cast(digits.type), None)
                scaled = pc.binary_join_element_wise(digits, powers, pa.scalar("e", digits.type))
                digits = pc.coalesce(scaled, digits)
            parsed = digits.cast(pa.float64())
        values = np.array(parsed.to_numpy(zero_copy_only=False), float)
        return np.negative(values, out=values, where=self.negative)


def decimal_mark(decimal: str | None) -> str | None:
    names = {name: mark for mark, name in MARKS.items()} | {"dot": ".", ".": ".", ",": ","}
    if decimal is not None and str(decimal).lower() not in names:
        raise InputError(f"The decimal mark must be point (.) or comma (,), not {show(decimal)}.")
    return None if decimal is None else names[decimal.lower()]


def rough_values(column: Column, decimal: str | None) -> np.ndarray:
    """The numbers by the likelier mark, and NaN for all else: enough to tell whether one sums the others."""
    if (values := numbers(column)) is not None:
        return values
    if not is_text(column):
        return np.full(len(column), np.nan)
    numerals = Numerals(column, "amount", Origin(""))
    return numerals.read(decimal or max(MARKS, key=lambda mark: numerals.says[mark].sum()))
