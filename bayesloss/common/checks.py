"""Checks of the numbers that describe a period or a treaty."""

from collections.abc import Collection
from numbers import Real

import numpy as np

from bayesloss.common.errors import InputError


def number(value: object, name: str, *, zero: bool = False, infinite: bool = False) -> float:
    """One number above zero. ``zero`` and ``infinite`` allow those ends too."""
    found = float(value) if isinstance(value, Real) and not isinstance(value, bool) else None
    if found is not None and (found > 0 or (zero and found == 0)) and (infinite or found < np.inf):
        return found
    expected = ("a number" if infinite else "a finite number") + (", zero or more" if zero else " above zero")
    raise InputError(f"The {name} must be {expected}; got {repr(value) if found is None else f'{found:g}'}.")


def numbers(values: object, name: str, *, zero: bool = False, infinite: bool = False) -> np.ndarray:
    given = np.ravel(np.asarray(values, dtype=object))
    if not len(given):
        raise InputError(f"Expected at least one {name}; got none.")
    return np.array([number(value, name, zero=zero, infinite=infinite) for value in given])


def one_of(value: str, name: str, valid: Collection[str]) -> str:
    if value not in valid:
        raise InputError(f"The {name} must be one of {', '.join(valid)}; got {value!r}.")
    return value


def expected[T](given: object, kind: type[T], words: str) -> T:
    if not isinstance(given, kind):
        raise InputError(f"Expected {words}; got {type(given).__name__}.")
    return given
