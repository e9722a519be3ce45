"""Numbers and names as a reader sees them."""

import math

_MEASURES = {"var": "VaR", "tvar": "TVaR"}


def figure_name(measure: str, level: float) -> str:
    return f"{_MEASURES[measure]} {100 * level:.10g}%" if measure in _MEASURES else measure.replace("_", " ")


def risk_column(measure: str, level: float) -> str:
    return f"{measure}_{level!r}"


def amount(value: float) -> str:
    return "infinite" if value == math.inf else f"{value:,.0f}" if 1e3 <= abs(value) < 1e15 else f"{value:.4g}"


def percent(share: float) -> str:
    return "under 0.1%" if share < 0.001 else f"{share:.1%}" if not 0.1 <= share <= 0.99 else f"{share:.0%}"


def plural(count: float, noun: str) -> str:
    return f"{count:,.0f} {noun}{'' if count == 1 else 's'}"
