"""The folded families: the absolute value of mu + sigma T, for a normal or a Student T.

Their kernels have z = log(x / sigma), a = mu / sigma, and b the degrees of freedom.
"""

import math
from collections.abc import Callable
from functools import partial

from bayesloss.engine.kernels.table import BETA, NORMAL
from bayesloss.engine.ops import vocabulary as v
from bayesloss.engine.ops.formulas import Formulas
from bayesloss.engine.ops.operand import Expression

type OfT = Callable[[Expression, Expression], Expression]  # Of t and log b.

_LOG_2 = math.log(2)


def _normal_logpdf(t: Expression, log_b: Expression) -> Expression:
    return -0.5 * t * t - 0.5 * math.log(2 * math.pi)


def _normal_logsf(t: Expression, log_b: Expression) -> Expression:
    return v.log_probability(NORMAL.number, 0.0, 0.0, 0.0, 0.0, t, math.inf)


def _of_square(log_b: Expression) -> tuple[Expression, ...]:
    """The square of a Student t, over its degrees of freedom, is a beta prime."""
    return BETA.number, log_b - _LOG_2, -_LOG_2, 0.0


def _student_logpdf(t: Expression, log_b: Expression) -> Expression:
    norm = v.log_norm(*_of_square(log_b)) - 0.5 * log_b
    return norm - 0.5 * (v.exp(log_b) + 1) * v.log1p(t * t * v.exp(-log_b))


def _student_logsf(t: Expression, log_b: Expression) -> Expression:
    far = v.log_probability(*_of_square(log_b), log_b, 2 * v.log(v.absolute(t)), math.inf) - _LOG_2
    return v.where(t > 0, far, v.log1p(-v.exp(far)))


def _logpdf(of_t: OfT, z: Expression, log_a: Expression, log_b: Expression) -> Expression:
    direct, mirrored = (of_t(v.exp(z) + sign * v.exp(log_a), log_b) for sign in (-1, 1))
    return z + direct + v.log1p(v.exp(mirrored - direct))


def _logsf(of_t: OfT, z: Expression, log_a: Expression, log_b: Expression) -> Expression:
    return v.log_add(*(of_t(v.exp(z) + sign * v.exp(log_a), log_b) for sign in (-1, 1)))


FOLDED_NORMAL = Formulas("folded normal", (partial(_logpdf, _normal_logpdf), partial(_logsf, _normal_logsf)))
FOLDED_T = Formulas("folded t", (partial(_logpdf, _student_logpdf), partial(_logsf, _student_logsf)))
