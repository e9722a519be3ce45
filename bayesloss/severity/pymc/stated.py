"""The priors of a fit's PyMC model: ours, flat ones, or a user's own distributions."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.typing import ArrayLike
from pymc.distributions.distribution import SymbolicRandomVariable
from pymc.distributions.shape_utils import change_dist_size
from pytensor.tensor import TensorVariable
from pytensor.tensor.random.op import RandomVariable

from bayesloss.common.errors import InputError
from bayesloss.severity.priors import Priors

FLAT = "flat"


def normal(name: str, mean: ArrayLike, sd: Any, start: ArrayLike, dims: str | None = None) -> TensorVariable:
    """It starts where it is told to. An ``initval`` would bar ``pm.do`` and every other copy of the model."""
    return pm.CustomDist(
        name,
        mean,
        sd,
        start,
        dist=lambda mean, sd, _, size: pm.Normal.dist(mean, sd, size=size),
        support_point=lambda rv, size, mean, sd, start: pt.zeros_like(rv) + start,
        class_name="Normal",
        dims=dims,
    )


def _flat(name: str, start: float) -> TensorVariable:
    return pm.CustomDist(
        name,
        start,
        logp=lambda value, _: pt.zeros_like(value),
        support_point=lambda rv, size, start: pt.full_like(rv, start),
        class_name="Flat",
    )


class Stated:
    """The ``priors`` of ``Fit.pymc_model``. It makes the free variables of the model that is being built."""

    def __init__(self, priors: object) -> None:
        self.is_flat = isinstance(priors, str) and priors == FLAT
        self.own: dict[str, Any] = dict(priors) if isinstance(priors, Mapping) else {}
        self.ranges = priors if isinstance(priors, Priors) else Priors()
        if not (self.is_flat or priors is None or isinstance(priors, Priors | Mapping)):
            raise InputError(
                f"The priors are a bayesloss.Priors, a dictionary of PyMC distributions or {FLAT!r}; "
                f"got {priors!r:.80}."
            )
        for name, given in self.own.items():
            is_random = isinstance(given, TensorVariable) and given.owner is not None
            is_random = is_random and isinstance(given.owner.op, RandomVariable | SymbolicRandomVariable)
            if not (isinstance(given, Real) or (is_random and given.ndim == 0 and given.dtype == "float64")):
                raise InputError(
                    f"The prior on {name} must be one continuous PyMC distribution, such as "
                    f"pm.Gamma.dist(2, 1), or a number; got {given!r:.80}. A range goes in "
                    "bayesloss.Priors(parameters=...)."
                )

    def given(self, name: str, start: float | None = None) -> TensorVariable:
        """The user's own. It is a copy, so that one distribution may serve twice."""
        if isinstance(prior := self.own[name], Real):
            return pm.Data(name, np.array(prior, dtype=float))
        return pm.modelcontext(None).register_rv(
            change_dist_size(prior, (), expand=True), name, initval=start
        )

    def free(
        self, name: str, mean: float, sd: float, start: float, is_needed: bool = False
    ) -> TensorVariable:
        """Under the user's prior; or a flat one, unless the fit itself needs this normal; or else that."""
        if name in self.own:
            return self.given(name)
        return _flat(name, start) if self.is_flat and not is_needed else normal(name, mean, sd, start)
