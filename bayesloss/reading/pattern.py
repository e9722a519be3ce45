"""A pattern of development by age, from a table or from chainladder."""

import re

import numpy as np

from bayesloss.common.errors import InputError
from bayesloss.common.types import Floats
from bayesloss.experience.assumptions import Columns
from bayesloss.reading.chainladder import from_chainladder
from bayesloss.reading.side import SideTable

_UNITS = {"years": 1, "quarters": 4, "months": 12}  # in a year
_AGES = {f"{prefix}{unit}": n for unit, n in _UNITS.items() for prefix in ("", "age", "agein")}
_OLDEST = 80  # No pattern runs for more years.
_SLOW = 1 / 8  # Even the longest tails make more of their development, in logs, in the second year.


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
    table.refuse(
        np.array([bool(re.fullmatch(r"\d+ ?(-|–|:|to) ?\d+", str(cell))) for cell in table.cells(title)]),
        "the factor leads from one age to the next",
        "Give factors to ultimate: each is the product of its own and all later ones.",
    )
    ages = table.positive("age", *_AGES, zero=True, is_small=True)
    table.refuse_repeats(ages, "age")
    return ages, next((n for name, n in _AGES.items() if table.has(name) == title), None)


def read_development(given: object, decimal: str | None = None, dayfirst: bool | None = None) -> Columns:
    """Rising ages in years, with the ``factor`` to ultimate, the share ``reported``, or both."""
    table = SideTable(from_chainladder(given) or given, "development pattern", (), decimal, dayfirst)
    (ages, in_a_year), columns = _ages(table), {}
    table.title("factor", "reported")
    if table.has("factor"):
        columns["factor"] = table.positive("factor", is_small=True)
    if table.has("reported"):
        columns["reported"] = table.positive("reported", zero=True, is_small=True)
        table.refuse(
            columns["reported"] > 1, "the share reported must be at most 1, such as 0.85, but is not"
        )
        table.refuse((columns["reported"] == 0) & (ages > 0), "the share reported is zero")
    order = np.argsort(ages)
    ages, columns = ages[order], {name: column[order] for name, column in columns.items()}
    is_from_zero = ages[0] == 0 and columns.get("reported", ages + 1)[0] > 0
    if is_from_zero and not np.any(ages % 1) and (in_a_year in (None, 1) or np.all(np.diff(ages) == 1)):
        lag = 1  # Development year 0 ends at the age of one.
    else:
        lag = 0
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
