"""A kernel that is given by formulas. It is compiled when its number is first asked for."""

import ctypes
import pickle
import threading
import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from bayesloss.common.errors import InputError
from bayesloss.common.types import Floats
from bayesloss.engine.kernels.runtime import ADDRESSES, BEND, PLACES, SHAPE, SURVIVAL
from bayesloss.engine.kernels.table import FREE_A, GENERAL
from bayesloss.engine.ops.operand import Formula

_DOUBLES = ctypes.POINTER(ctypes.c_double)
_CALLBACK = ctypes.CFUNCTYPE(None, _DOUBLES, _DOUBLES)
_STEP, _WIDE_STEP = 1e-5, 1e-3
_NEIGHBOURS = np.vstack([np.zeros(3), np.eye(3), -np.eye(3)])

_compiling = threading.RLock()
_NUMBERS: dict[str, int] = {}
_FUNCTIONS: list[object] = []  # They must outlive every distribution.


def _differenced(function: Callable[[Floats], Floats], step: float) -> Callable[[Floats], Floats]:
    """Of points, whose last axis is z, log a and log b: the value and its derivatives, from one call."""

    def with_derivatives(points: Floats) -> Floats:
        values = function(points[..., None, :] + step * _NEIGHBOURS)
        return np.concatenate([values[..., :1], (values[..., 1:4] - values[..., 4:]) / (2 * step)], axis=-1)

    return with_derivatives


def _callback(function: Callable[[Floats], Floats]) -> object:
    def entry(inputs: "ctypes._Pointer[ctypes.c_double]", results: ctypes.c_void_p) -> None:
        points = np.empty((n := int(inputs[1]), 3))
        with np.errstate(all="ignore"):
            points[:, 0], points[:, 1:] = inputs[4 : 4 + n], np.log(inputs[2:4])
            try:
                rows = np.broadcast_to(function(points), (n, 4)).astype(float, order="C")
            except Exception:  # Nothing can be raised through compiled code.
                rows = np.full((n, 4), np.nan)
        ctypes.memmove(results, rows.ctypes.data, rows.nbytes)

    return _CALLBACK(entry)


def _by_differences(log_density: Formula, log_survival: Formula) -> dict[int, object]:
    def of_points(formula: Formula) -> Callable[[Floats], Floats]:
        return lambda x: np.asarray(formula(*x.reshape(-1, 3).T)).reshape(x.shape[:-1])

    shape, survival = _differenced(of_points(log_density), _STEP), of_points(log_survival)
    bend = _differenced(lambda points: shape(points)[..., 1], _WIDE_STEP)
    functions = {SHAPE: shape, BEND: bend, SURVIVAL: lambda points: survival(points)[:, None]}
    return {place: _callback(function) for place, function in functions.items()}


@dataclass(frozen=True)
class Formulas:
    """The log density and the log survival function of z.

    They are functions, or those pickled. Unless they are ``symbolic``, they take only arrays, and are called
    through Python. Different formulas have different keys.
    """

    key: str
    both: Sequence[Formula] | bytes
    symbolic: bool = True

    @property
    def number(self) -> int:
        """It follows from the key, so that a distribution can go to another process."""
        with _compiling:
            if self.key not in _NUMBERS:
                _NUMBERS[self.key] = self._installed()
            return _NUMBERS[self.key]

    def _installed(self) -> int:
        both = pickle.loads(self.both) if isinstance(self.both, bytes) else self.both
        if self.symbolic:
            from bayesloss.engine.ops.derived import derived

            functions = derived(*both)
        else:
            functions = _by_differences(*both)
        numbers = np.roll(np.arange(GENERAL.number, FREE_A), zlib.crc32(self.key.encode())).tolist()
        number = next(number for number in numbers if not ADDRESSES[PLACES * number])
        _FUNCTIONS.append(functions)
        for place, function in functions.items():
            pointer = ctypes.cast(getattr(function, "address", function), ctypes.c_void_p)
            ADDRESSES[PLACES * number + place] = pointer.value or 0
        return number


class Absent(Formulas):
    """Those of a saved study's family, where it has not been added. The key says what to do."""

    @property
    def number(self) -> int:
        raise InputError(self.key)
