"""The folded families: the absolute value of mu + sigma T, for a normal or a Student T.

Their kernels have z = log(x / sigma), a = mu / sigma, and b the degrees of freedom.
"""

import math
from collections.abc import Callable
from functools import partial

from bayesloss.common.types import Value
from bayesloss.engine.kernels.table import BETA, NORMAL
from bayesloss.engine.ops import vocabulary as v
from bayesloss.engine.ops.formulas import Formulas

type OfT = Callable[[Value, Value], Value]  # Of t and log b.

_LOG_2 = math.log(2)


def _normal_density(t: Value, log_b: Value) -> Value:
    return -0.5 * t * t - 0.5 * math.log(2 * math.pi)


def _normal_survival(t: Value, log_b: Value) -> Value:
    return v.log_probability(NORMAL.number, 0.0, 0.0, 0.0, 0.0, t, math.inf)


def _of_square(log_b: Value) -> tuple[Value, ...]:
    """The square of a Student t, over its degrees of freedom, is a beta prime."""
    return BETA.number, log_b - _LOG_2, -_LOG_2, 0.0


def _student_density(t: Value, log_b: Value) -> Value:
    norm = v.log_norm(*_of_square(log_b)) - 0.5 * log_b
    return norm - 0.5 * (v.exp(log_b) + 1) * v.log1p(t * t * v.exp(-log_b))


def _student_survival(t: Value, log_b: Value) -> Value:
    far = v.log_probability(*_of_square(log_b), log_b, 2 * v.log(abs(t)), math.inf) - _LOG_2
    return v.where(t > 0, far, v.log1p(-v.exp(far)))


def _density(of_t: OfT, z: Value, log_a: Value, log_b: Value) -> Value:
    direct, mirrored = (of_t(v.exp(z) + sign * v.exp(log_a), log_b) for sign in (-1, 1))
    return z + direct + v.log1p(v.exp(mirrored - direct))


def _survival(of_t: OfT, z: Value, log_a: Value, log_b: Value) -> Value:
    return v.log_add(*(of_t(v.exp(z) + sign * v.exp(log_a), log_b) for sign in (-1, 1)))


FOLDED_NORMAL, FOLDED_T = (
    Formulas(key, (partial(_density, density), partial(_survival, survival)))
    for key, density, survival in (
        ("folded normal", _normal_density, _normal_survival),
        ("folded t", _student_density, _student_survival),
    )
)
