"""What follows from a random variable's parameters, as PyTensor variables with gradients."""

from functools import reduce

import numpy as np
import pytensor.tensor as pt
from numpy.typing import ArrayLike
from pytensor.tensor import TensorConstant, TensorVariable

from bayesloss.common.errors import InputError
from bayesloss.engine.ops import vocabulary as v
from bayesloss.engine.ops.rows import Rows
from bayesloss.severity.distribution.core import Distribution
from bayesloss.severity.named import values_of
from bayesloss.severity.options import check_levels
from bayesloss.severity.pymc.claim import ClaimLike, tensor
from bayesloss.severity.pymc.variable import ClaimRV


def _claim(rv: object) -> ClaimLike:
    node = rv.owner if isinstance(rv, TensorVariable) else None
    if node is None or not isinstance(node.op, ClaimRV):
        got = f"the tensor {rv}" if isinstance(rv, TensorVariable) else f"a {type(rv).__name__}"
        raise InputError(
            "Expected a variable of a class in bayesloss.distributions, from a model or from .dist(); "
            f"got {got}."
        )
    return node.op.form.claim(node.inputs[2:])


def _at_level(rv: object, level: ArrayLike | TensorVariable) -> tuple[Distribution, TensorVariable]:
    """A symbolic level cannot be refused, so one that is out of range becomes NaN."""
    claim, levels = _claim(rv), tensor("level", level)
    if isinstance(levels, TensorConstant):
        claim.check_level(check_levels(levels.data))
        return claim.described, levels
    claim.check_level(levels)
    return claim.described, pt.where((levels > 0) & (levels < 1), levels, np.nan)


def derived(rv: TensorVariable) -> dict[str, TensorVariable]:
    """The textbook parameters of a variable, and what they imply.

    Parameters
    ----------
    rv
        A variable of one of these classes, from a model or from ``.dist()``.

    Returns
    -------
    dict
        Each family's parameters under flat names such as ``head_theta``, with any ``scale`` applied. Then a
        splice's ``threshold``; the ground-up ``share`` of the last piece and its odds ``phi``, if there are
        several; and ``tail_index``, which is ``inf`` for a tail lighter than any power. Each has the shape of
        the parameters that it depends on.

    Examples
    --------
    >>> from bayesloss.distributions import Composite, derived
    >>> claim = Composite.dist("exponential:pareto", 1.0, (2.0, 1.0), root=0, scale=100)
    >>> round(float(derived(claim)["threshold"].eval(mode="FAST_COMPILE")))
    200
    """
    law = _claim(rv).described
    found = values_of(law.model, law.pieces, law.log_unit)
    *others, last = (piece.log_probability() for piece in law.pieces)
    if others:
        found["phi"] = v.exp(last - reduce(v.log_add, others))
    inverse = tensor("tail_index", law.pieces.inverse_tail_index())
    found["tail_index"] = pt.where(pt.eq(inverse, 0), np.inf, 1 / pt.where(pt.eq(inverse, 0), 1.0, inverse))
    rows = Rows(keep_names=True)
    return {name: rows.each(tensor(name, value)) for name, value in found.items()}


def value_at_risk(rv: TensorVariable, level: ArrayLike | TensorVariable) -> TensorVariable:
    """The quantile of the ground-up loss, given that it exceeds the deductible. The limit does not cap it.

    Parameters
    ----------
    rv
        A variable of one of these classes, from a model or from ``.dist()``.
    level
        Between 0 and 1. It broadcasts with the parameters.

    Returns
    -------
    TensorVariable
        With the shape of the parameters, whatever the number of claims, and a gradient in each. It is NaN
        where they give no distribution.

    Examples
    --------
    >>> from bayesloss.distributions import Pareto, value_at_risk
    >>> round(float(value_at_risk(Pareto.dist(2, 100), 0.99).eval(mode="FAST_COMPILE")))
    900
    """
    law, levels = _at_level(rv, level)
    return Rows(keep_names=True).each(pt.as_tensor(law.ppf(levels)))


def tvar(rv: TensorVariable, level: ArrayLike | TensorVariable) -> TensorVariable:
    """The mean of the ground-up losses above the value at risk. The limit does not cap them.

    Parameters
    ----------
    rv
        A variable of one of these classes, from a model or from ``.dist()``.
    level
        Between 0 and 1. It broadcasts with the parameters.

    Returns
    -------
    TensorVariable
        As from ``value_at_risk``. It is ``inf`` where the mean is infinite, and its gradient is then zero.

    Examples
    --------
    >>> from bayesloss.distributions import Pareto, tvar
    >>> round(float(tvar(Pareto.dist(2, 100), 0.99).eval(mode="FAST_COMPILE")))
    1900
    """
    law, levels = _at_level(rv, level)
    y = law.logs.quantile(pt.log(levels), pt.log1p(-levels))
    log_moment = law.logs.log_moment(1.0, y, np.inf)
    diverges = pt.eq(log_moment, np.inf)
    # The rest is zero unless floats make an atom of the value at risk. With it, an error in y cancels.
    rest = 1 - levels - pt.exp(law.logs.log_probability(y, np.inf))
    finite = (pt.exp(pt.where(diverges, 0.0, log_moment)) + rest * pt.exp(y)) / (1 - levels)
    return Rows(keep_names=True).each(pt.where(diverges, np.inf, finite))
