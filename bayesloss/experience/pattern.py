"""Development by the age of an accident year: of amounts to ultimate, and of the share of claims reported."""

import numpy as np

from bayesloss.claims.readers.side import SideTable
from bayesloss.common.effects import Columns
from bayesloss.common.errors import InputError
from bayesloss.common.types import Value
from bayesloss.experience.clock import DAY, Clock, one_period, years_at
from bayesloss.experience.grain import first_day

_NEAR_THE_END = 60  # In days. A record whose last claim is this near a year's end was valued there.
_IN_MONTHS = 12  # A table whose ages step by this much or more counts months.


def _from_chainladder(fitted: Value) -> tuple[np.ndarray, np.ndarray]:
    """The ages in years, and the factors to ultimate."""
    try:
        factors = np.asarray(fitted.cdf_.to_frame(origin_as_datetime=True), float)
        ages = np.array([int(str(label).split("-")[0]) for label in fitted.cdf_.development]) / 12
    except (AttributeError, TypeError, ValueError):
        factors = ages = np.empty(0)
    if not ages.size or factors.shape != (1, len(ages)):
        raise InputError("Expected a chainladder.Development that is fitted to one triangle.")
    return np.r_[ages, 2 * ages[-1] - ages[-2:][0] if len(ages) > 1 else ages[0] + 1], np.r_[factors[0], 1.0]


def _is_estimator(given: object) -> bool:
    return hasattr(given, "fit") and hasattr(given, "get_params")


def _tabled(given: dict[str, object]) -> dict[str, object]:
    """Patterns of chainladder, for the ``factor``, for the share ``reported`` or for both, as one table."""
    if not set(given) <= {"factor", "reported"} or not all(map(_is_estimator, given.values())):
        raise InputError("A dictionary of fitted patterns takes the keys factor and reported, and no other.")
    patterns = {name: _from_chainladder(fitted) for name, fitted in given.items()}
    ages = np.unique(np.concatenate([ages for ages, _ in patterns.values()]))
    ages = ages[ages >= max(own[0] for own, _ in patterns.values())]
    factors = {name: np.interp(ages, *pattern) for name, pattern in patterns.items()}
    return {"age": ages} | {name: 1 / x if name == "reported" else x for name, x in factors.items()}


def read_development(given: object) -> Columns:
    if _is_estimator(given):
        is_count = any(
            "count" in str(title).lower() for title in getattr(getattr(given, "cdf_", 0), "columns", ())
        )
        given = {"reported" if is_count else "factor": given}
    if isinstance(given, dict) and any(map(_is_estimator, given.values())):
        given = _tabled(given)
    table = SideTable(given, "development pattern")
    ages, columns = table.positive("age", zero=True), {}
    table.refuse_repeats(ages, "age")
    if not table.has("factor", "reported"):
        table.column("factor", "reported")
    if table.has("factor"):
        columns["factor"] = table.positive("factor")
    if table.has("reported"):
        columns["reported"] = table.positive("reported", zero=True)
        table.refuse(
            columns["reported"] > 1, "the share reported must be at most 1, such as 0.85, but is not"
        )
        table.refuse((columns["reported"] == 0) & (ages > 0), "the share reported is zero")
    if len(ages) > 1 and min(ages[ages > 0].min(), np.diff(np.sort(ages)).min()) >= _IN_MONTHS / 4:
        raise InputError(f"{table.name}: the ages seem to be in months. Give them in years.")
    order = np.argsort(ages)
    counts_lags = ages.min() == 0 and not np.any(ages % 1) and columns.get("reported", ages + 1)[order[0]] > 0
    columns["age"] = ages + counts_lags  # Development year 0 ends at the age of one.
    return {name: column[order].tolist() for name, column in columns.items()}


def valuation(clock: Clock, valued: str | None) -> np.datetime64:
    """The day after the claims were valued."""
    last = clock.periods(clock.days[-1:])[1][0]
    if valued is None:
        end = first_day(clock.year_starts.max(keepdims=True) + 12)[0]
        if end - last > _NEAR_THE_END * DAY:
            raise InputError(
                f"The last claim is dated {clock.days[-1]}, which does not tell how old each year is. Give "
                "the day on which the claims were valued with --valued (valued= in Python)."
            )
        return end
    end = one_period(valued, "--valued (valued= in Python)")[1][0]
    clock.refuse(clock.periods(clock.dates)[0] >= end, f"is valued at {valued}, before some claims")
    return end


def developed(pattern: Columns, name: str, starts: np.ndarray, end: np.datetime64) -> np.ndarray:
    """A column at the age of the years that begin in these months. The last row holds for older ones."""
    if name not in pattern:
        return np.ones(len(starts))
    ages, known = years_at(np.array([end])) - years_at(first_day(starts)), np.array(pattern["age"], float)
    if ages.min() < known[0] - 0.01:
        raise InputError(
            f"The development pattern begins at the age of {known[0]:g}, and the latest year is only "
            f"{ages.min():.2f} years old. Add a row for it. An age counts from the start of the accident "
            "year."
        )
    return np.interp(ages, known, np.array(pattern[name], float))
