"""A regression's coefficients in a fit's PyMC model."""

from collections.abc import Collection

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from bayesloss.common.types import Floats
from bayesloss.severity.fitting.data import prepare
from bayesloss.severity.pymc.stated import Stated, normal
from bayesloss.severity.regression.adjusted import Regression
from bayesloss.severity.regression.pilot import GROUP_SCALE

COEFFICIENT = "coefficient"


def _pool(regression: Regression) -> str | None:
    return next((term.variables[0] for term in regression.design.terms if term.is_pooled), None)


def _legal(name: str, taken: Collection[str]) -> str:
    """PyMC takes no slash and no name twice, and gives two colons a meaning."""
    name = name.replace("/", " over ").replace("::", ": :").strip(":")
    return f"{name}_{COEFFICIENT}" if name in taken else name


def term_names(regression: Regression, taken: Collection[str]) -> list[str]:
    """Those that take a prior: each term that is not pooled, and then the spread of any that are."""
    own = [_legal(term.name, taken) for term in regression.design.terms if not term.is_pooled]
    return own + ([_legal(f"sd({pool})", taken)] if (pool := _pool(regression)) else [])


def _pooled(regression: Regression, stated: Stated, spread: str, start: Floats) -> TensorVariable:
    """Groups with few claims are not centred. Under flat priors the spread is held, as it is in the fit."""
    design, group_sd = regression.design, regression.pilot.group_sd
    pm.modelcontext(None).add_coord("group", [term.factors[0][1] for term in design.terms if term.is_pooled])
    if stated.is_flat:
        return normal("group_effect", 0.0, group_sd, start, "group")
    sd = stated.given(spread) if spread in stated.own else pm.HalfNormal(spread, GROUP_SCALE)
    claims = np.median(regression.standard.centre[design.is_pooled]) * regression.base.n
    if claims * group_sd**2 > prepare(regression.base).spread ** 2:
        return normal("group_effect", 0.0, sd, start, "group")
    return pm.Deterministic(
        "group_effect", sd * normal("group_offset", 0.0, 1.0, start, "group"), dims="group"
    )


def coefficients(regression: Regression, stated: Stated, names: list[str], start: Floats) -> TensorVariable:
    """As one vector, in the order of the design, whose pooled terms come last."""
    pooled, sds = regression.design.is_pooled, regression.centred.prior.sd / regression.standard.scale
    rows = zip(names, sds[~pooled], start[~pooled], strict=False)
    parts = [stated.free(name, 0.0, sd, first)[None] for name, sd, first in rows]
    parts += [_pooled(regression, stated, names[-1], start[pooled])] if pooled.any() else []
    return pm.Deterministic(COEFFICIENT, pt.concatenate(parts), dims="term")


def shifts(regression: Regression, values: TensorVariable, rows: np.ndarray) -> TensorVariable:
    """What those add to the log of each of these claims, beside the mean risk."""
    design = regression.design
    return pt.dot(design.rows - regression.standard.centre, values)[design.index[rows]]
