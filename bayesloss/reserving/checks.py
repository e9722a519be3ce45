"""Checks of the numbers that describe a period or a treaty."""

from numbers import Real
from typing import Any

import numpy as np

from bayesloss.common.errors import InputError


def number(value: Any, name: str, *, zero: bool = False, infinite: bool = False) -> float:
    """One number above zero. ``zero`` and ``infinite`` allow those ends too."""
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if is_number and (value > 0 or (zero and value == 0)) and (infinite or value < np.inf):
        return float(value)
    expected = f"a{' finite' * (not infinite)} number{', zero or more' if zero else ' above zero'}"
    raise InputError(f"The {name} must be {expected}; got {f'{value:g}' if is_number else repr(value)}.")


def numbers(values: Any, name: str, *, zero: bool = False, infinite: bool = False) -> np.ndarray:
    given = np.ravel(np.asarray(values, dtype=object))
    if not len(given):
        raise InputError(f"Expected at least one {name}; got none.")
    return np.array([number(value, name, zero=zero, infinite=infinite) for value in given])
