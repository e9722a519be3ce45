"""Numbers and names as a reader sees them."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator

_MEASURES = {"var": "VaR", "tvar": "TVaR"}
_LARGE = ((1e12, "T"), (1e9, "B"), (1e6, "M"))
_NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def legible(text: str) -> str:
    """With a space for each character that XML forbids, and so a workbook or a picture."""
    return _NOT_XML.sub(" ", text)


def figure_name(measure: str, level: float) -> str:
    return f"{_MEASURES[measure]} {100 * level:.10g}%" if measure in _MEASURES else measure.replace("_", " ")


def risk_column(measure: str, level: float) -> str:
    return f"{measure}_{level!r}"


def amount(value: float) -> str:
    if value == math.inf:
        return "infinite"
    return f"{value:,.0f}" if 1e3 <= abs(value) < 1e15 else f"{value:.4g}"


def percent(share: float) -> str:
    if share < 0.001:
        return "under 0.1%"
    return f"{share:.1%}" if share < 0.1 or 0.99 < share < 0.9995 else f"{share:.0%}"


def plural(count: float, noun: str) -> str:
    return f"{count:,.0f} {noun}{'' if count == 1 else 's'}"


def supported(lower: float, upper: float, *values: float) -> list[str]:
    """An interval's ends, then other amounts, to the digits that its width supports: 5.77M, not 5,770,799."""
    width = (upper - lower) / lower if 0 < lower < upper else 0.5
    digits = 2 if width > 2 else min(max(2 - math.floor(math.log10(width)), 3), 6)

    def shown(value: float) -> str:
        rounded = float(f"{value:.{digits}g}")
        size, suffix = next((row for row in _LARGE if row[0] <= rounded), (1, ""))
        if not 1e-4 <= rounded < 1e15:
            return "-" if math.isnan(value) else amount(rounded)
        return f"{rounded / size:,.{max(digits - 1 - math.floor(math.log10(rounded / size)), 0)}f}{suffix}"

    return [shown(value) for value in (lower, upper, *values)]


def effect(term: str, estimate: float, lower: float, upper: float) -> tuple[str, str]:
    """A coefficient of the log claim and its interval, as changes in percent. A spread is left as it is."""

    def change(value: float) -> str:
        percentage = 100 * math.expm1(min(value, 200))
        return f"{percentage:+,.0f}%" if abs(percentage) >= 10 else f"{percentage:+.2g}%"

    if math.isnan(lower):
        return change(estimate), ""
    if term.startswith("sd("):
        return "", f"{lower:.2g} to {upper:.2g}"
    return change(estimate), f"{change(lower)} to {change(upper)}"


def numbered(names: Iterable[str]) -> Iterator[str]:
    """A name that comes again gets a number: reserve, price, reserve_2."""
    seen = Counter[str]()
    for name in names:
        seen[name] += 1
        yield name if seen[name] == 1 else f"{name}_{seen[name]}"
