"""A pattern of development by age, from a table or from chainladder."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, TypeGuard

import numpy as np

from bayesloss.common.errors import InputError
from bayesloss.common.types import Floats
from bayesloss.experience.assumptions import Columns
from bayesloss.reading.side import SideTable

if TYPE_CHECKING:
    from chainladder import Development

_UNITS = {"years": 1, "quarters": 4, "months": 12}  # in a year
_AGES = {f"{prefix}{unit}": n for unit, n in _UNITS.items() for prefix in ("", "age", "agein")}
_OLDEST = 80  # No pattern runs for more years.
_SLOW = 1 / 8  # Even the longest tails make more of their development, in logs, in the second year.
_MONTHS = {"Y": 12, "S": 6, "Q": 3, "M": 1}  # in an origin period
# These are sought in a triangle's name, once its words are parted by spaces.
_COUNTS = re.compile(r"(?<!dis)(?<!ac)counts?\b|\b(cnt|number|num|nb|no|n|freq|frequency|anzahl)\b")
_NOT_REPORTS = re.compile(r"closed|open|paid|settled")
_AMOUNTS = re.compile(r"paid|payment|incur|loss|amount|\bamt\b|cost|severit|indemnity|^values?$")


def _is_fitted(given: object) -> TypeGuard[Development]:
    """An estimator, a pipeline or a triangle."""
    return hasattr(given, "get_params") or hasattr(type(given), "link_ratio")


def _last_step(given: Development) -> Development:
    while hasattr(given, "named_steps"):
        given = given.steps[-1][1]
    if getattr(getattr(given, "cdf_", None), "shape", ())[:3] != (1, 1, 1):
        raise InputError(
            "Expected a chainladder estimator that is fitted to one triangle, with one pattern for all its "
            "origins, such as chainladder.Development().fit(triangle)."
        )
    return given


def _kind(fitted: Development) -> str:
    """Whether the triangle holds amounts or counts. Only its name can tell."""
    name = str(fitted.cdf_.columns[0])
    words = " ".join(re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))).lower()
    is_count = "#" in name or _COUNTS.search(words)
    if is_count and not _NOT_REPORTS.search(words):
        return "reported"
    if not is_count and _AMOUNTS.search(words):
        return "factor"
    raise InputError(
        f"The triangle {name!r} may hold amounts or numbers of reported claims. Say which, with "
        'development={"factor": amounts} or development={"reported": counts}.'
    )


def _shares(fitted: Development) -> tuple[Floats, Floats]:
    """Ages in months, and the share of a whole accident year's ultimate that is known at each."""
    pattern = fitted.cdf_
    ages = np.array([int(str(label).split("-")[0]) for label in pattern.development])
    shares = 1 / np.asarray(pattern.to_frame(origin_as_datetime=True), float)[0]
    step, length = _MONTHS[pattern.development_grain], _MONTHS[pattern.origin_grain]
    if not (hasattr(fitted, "tail_") or hasattr(getattr(fitted, "X_", None), "tail_")):
        ages, shares = np.r_[ages, ages[-1] + step], np.r_[shares, 1.0]
    # A year is the mean of its quarters or months, each younger than the one before.
    of_year = np.r_[ages, np.arange(ages[-1] + step, ages[-1] + 13 - length, step)]
    parts = [np.interp(of_year - start, np.r_[0, ages], np.r_[0, shares]) for start in range(0, 12, length)]
    return of_year, np.mean(parts, axis=0)


def _from_chainladder(given: object) -> dict[str, Floats] | None:
    """Of one pattern, or of a dictionary with a ``factor``, a share ``reported`` or both. Else None."""
    if _is_fitted(given):
        given = {_kind(_last_step(given)): given}
    if not isinstance(given, dict) or not any(map(_is_fitted, given.values())):
        return None
    if not set(given) <= {"factor", "reported"} or not all(map(_is_fitted, given.values())):
        raise InputError("A dictionary of fitted patterns takes the keys factor and reported, and no other.")
    patterns = {name: _shares(_last_step(fitted)) for name, fitted in given.items()}
    months = np.unique(np.concatenate([ages for ages, _ in patterns.values()]))
    months = months[months >= max(ages[0] for ages, _ in patterns.values())]
    table = {name: np.interp(months, *pattern) for name, pattern in patterns.items()}
    if "factor" in table:  # The accidents of the rest of a young year do not make its known claims grow.
        table["factor"] = np.minimum(months / 12, 1) / table["factor"]
    return {"years": months / 12} | table


def _seem_months(ages: Floats, shares: Floats) -> bool:
    """Whether rising ages above zero cannot well be years. ``shares`` are those of the ultimate."""
    if len(ages) < 2:
        return False
    last, later = ages[-1], ages[ages > 1]
    if last > _OLDEST or np.diff(ages, prepend=0).min() >= 3 or (len(later) > 2 and not np.any(later % 3)):
        return True
    if last < 24 or ages[0] != 1 or ages[1] != 2:
        return False
    logs = np.log(shares)
    is_slow = 0 < logs[1] - logs[0] < _SLOW * -logs[0]
    is_being_earned = np.all(shares <= ages / 12)  # as a year is, month by month
    return bool((is_slow and (last % 4 == 0 or last > 50)) or (is_being_earned and last % 12 == 0))


def _ages(table: SideTable) -> tuple[Floats, int | None]:
    """As they are written, and how many make a year if the column's name tells."""
    title = table.title("age", *_AGES)
    is_step = [bool(re.fullmatch(r"\d+ ?(-|–|:|to) ?\d+", str(cell))) for cell in table.cells(title)]
    advice = "Give factors to ultimate: each is the product of its own and all later ones."
    table.refuse(np.array(is_step), "the factor leads from one age to the next", advice)
    ages = table.positive("age", *_AGES, zero=True, is_small=True)
    table.refuse_repeats(ages, "age")
    return ages, next((n for name, n in _AGES.items() if table.has(name) == title), None)


def read_development(given: object, decimal: str | None = None, dayfirst: bool | None = None) -> Columns:
    """Rising ages in years, with the ``factor`` to ultimate, the share ``reported``, or both."""
    table = SideTable(_from_chainladder(given) or given, "development pattern", (), decimal, dayfirst)
    ages, in_a_year = _ages(table)
    columns = {}
    table.title("factor", "reported")
    if table.has("factor"):
        columns["factor"] = table.positive("factor", is_small=True)
    if table.has("reported"):
        columns["reported"] = reported = table.positive("reported", zero=True, is_small=True)
        table.refuse(reported > 1, "the share reported must be at most 1, such as 0.85, but is not")
        table.refuse((reported == 0) & (ages > 0), "the share reported is zero")
    order = np.argsort(ages)
    ages, columns = ages[order], {name: column[order] for name, column in columns.items()}
    is_from_zero = ages[0] == 0 and columns.get("reported", ages + 1)[0] > 0
    counts_periods = not np.any(ages % 1) and (in_a_year in (None, 1) or np.all(np.diff(ages) == 1))
    lag = 1 if is_from_zero and counts_periods else 0  # Development year 0 ends at the age of one.
    if in_a_year is None:
        shares = [1 / column if name == "factor" else column for name, column in columns.items()]
        readings = [(own[own > 0], share[own > 0]) for own in (ages, ages + lag) for share in shares]
        if any(_seem_months(*reading) for reading in readings):
            raise InputError(
                f"{table.name}: the ages, which run to {ages[-1]:g}, seem to be in months or quarters. Name "
                "their column months, quarters or years, in place of age."
            )
    columns["age"] = (ages + lag) / (in_a_year or 1)
    return {name: column.tolist() for name, column in columns.items()}
