"""Development by the age of an accident year: of amounts to ultimate, and of the share of claims reported."""

import numpy as np

from bayesloss.common.errors import InputError
from bayesloss.experience.assumptions import Columns
from bayesloss.experience.periods.grain import first_day
from bayesloss.experience.periods.period import years_at


def developed(pattern: Columns, name: str, starts: np.ndarray, end: np.datetime64) -> np.ndarray:
    """A column at the age of the years that begin in these months. The last row holds for older ones."""
    if name not in pattern:
        return np.ones(len(starts))
    ages, known = years_at(np.array([end])) - years_at(first_day(starts)), np.array(pattern["age"], float)
    if ages.min() < known[0] - 0.01:
        raise InputError(
            f"The development pattern begins at the age of {known[0]:g}, and the latest year is only "
            f"{ages.min():.2f} years old. Add a row for it. An age counts from the start of the accident "
            "year: if that is not in January, give --year-starts MONTH (year_starts= in Python)."
        )
    return np.interp(ages, known, np.array(pattern[name], float))
