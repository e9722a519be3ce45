"""Patterns that chainladder has fitted, as a table by the age of an accident year."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, TypeGuard

import numpy as np

from bayesloss.common.errors import InputError
from bayesloss.common.types import Floats

if TYPE_CHECKING:
    from chainladder import Development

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


def from_chainladder(given: object) -> dict[str, Floats] | None:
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
