"""A maximum-likelihood fit, in the textbook parameters."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtri

from bayesloss.common.errors import InputError
from bayesloss.common.types import Floats, Value
from bayesloss.experience.claims.core import Claims, rescaled
from bayesloss.severity.coordinates import Coordinates
from bayesloss.severity.distribution.core import Distribution
from bayesloss.severity.distribution.risk import figures, measured, quiet
from bayesloss.severity.families.parameters import log_scale_of
from bayesloss.severity.fitting.data import Data
from bayesloss.severity.fitting.optimum import Optimum
from bayesloss.severity.modelled import common_scale, modelled
from bayesloss.severity.options import check_interval
from bayesloss.severity.regression.adjusted import regression_of
from bayesloss.severity.regression.design.matrix import INTERCEPT
from bayesloss.severity.subject import subject_of

_STEP = 1e-5


@dataclass(frozen=True, eq=False, repr=False)
class Estimate:
    """The record of a fit. ``Fit`` is its face, and documents its methods."""

    claims: Claims
    optimum: Optimum

    @property
    def model(self) -> str:
        """The model's name."""
        return self.optimum.model.name

    @property
    def kind(self) -> str:
        """The model's construction, such as ``single`` or ``mixture``."""
        return self.optimum.model.kind

    @property
    def k(self) -> int:
        """The number of free parameters, a regression's coefficients among them."""
        return len(self.optimum.x)

    @property
    def n(self) -> int:
        """The number of claims."""
        return common_scale(self.claims).n

    @property
    def nll(self) -> float:
        """The negative log likelihood of all the claims. A tail model has none to compare: NaN."""
        return self.optimum.nll

    @property
    def aic(self) -> float:
        """Akaike's criterion, 2 NLL + 2 k."""
        return 2 * self.nll + 2 * self.k

    @property
    def bic(self) -> float:
        """Schwarz's criterion, 2 NLL + k log n."""
        return 2 * self.nll + self.k * float(np.log(self.n))

    @property
    def status(self) -> str:
        """``ok``, ``limit``, ``collapsed``, ``degenerate``, ``failed``, or in a study ``excluded``."""
        return self.optimum.status

    @property
    def reason(self) -> str:
        """Why the status is not ``ok``, and any higher spike that was passed over."""
        return self.optimum.reason

    @property
    def data(self) -> Data:
        return modelled(self.claims, self.optimum.model).data

    @property
    def coordinates(self) -> Coordinates:
        return self.data.coordinates(self.optimum.model)

    def at(self, x: Floats) -> Distribution:
        """One of the claims that figures describe, under the model at other coordinates."""
        subject = subject_of(self.claims)
        law = subject.one_claim(self.data, self.optimum.model, x)
        return replace(law, paid=subject.paid.share) if subject.paid.unpaid else law

    def as_fitted(self, x: Floats) -> Distribution:
        """The same of the claims that were paid, above the lowest threshold of the record."""
        return self.data.distribution(self.optimum.model, x)

    @property
    def _x(self) -> Floats:
        if self.status == "failed":
            raise InputError(f"{self.model} could not be fitted: {self.reason}.")
        return self.optimum.x

    @property
    def fitted(self) -> Distribution:
        return self.as_fitted(self._x)

    @cached_property
    def distribution(self) -> Distribution:
        """The fitted distribution of one claim, under the latest year's mix of deductibles."""
        return self.at(self._x)

    @property
    def parameters(self) -> list[dict[str, float]]:
        """The textbook parameters: a dictionary for each family."""
        return [{name: float(value) for name, value in side.items()} for side in self.distribution.parameters]

    @cached_property
    def _around(self) -> Distribution:
        steps = _STEP * np.eye(self.k)
        return self.at(self.optimum.x + np.array([steps, -steps]))

    @quiet
    def _error(self, around: Value) -> float:
        """The delta method, from a quantity's values under the distributions in ``_around``."""
        up, down = np.broadcast_to(around, (2, self.k))
        gradient = (up - down) / (2 * _STEP)
        covariance = self.optimum.covariance
        if self.k > self.optimum.model.k and not gradient[: self.optimum.model.k].any():
            covariance = np.where(np.outer(gradient, gradient), covariance, 0.0)  # The model's may be NaN.
        return float(np.sqrt(gradient @ covariance @ gradient))

    @property
    def standard_errors(self) -> dict[str, float]:
        """By the delta method, which holds only where the status is ``ok``. Elsewhere they are NaN."""
        around = self._around.quantities()
        return {name: self._error(around.get(name, np.nan)) for name in self.distribution.quantities()}

    def refuse_regression(self, what: str) -> None:
        if regression_of(self.claims):
            raise InputError(f"{what} takes no fit with a formula, a pool or a trend.")

    def terms_at(self, x: Floats) -> dict[str, Value]:
        """A regression's coefficients.

        A single family has an intercept: its log scale where all terms are 0.
        """
        if not (regression := regression_of(self.claims)):
            return {}
        model, values = self.optimum.model, regression.coefficients(x)
        terms = dict(zip(regression.design.names, np.moveaxis(values, -1, 0), strict=True))
        if model.modelled_from or len(model.families) > 1:
            return terms
        (family,), (own,) = model.families, self.data.plain.distribution(model, x).parameters
        with np.errstate(all="ignore"):
            log_scale = log_scale_of(family, own)
        return {INTERCEPT: log_scale - values @ regression.standard.centre} | terms

    def coefficients(self, interval: float = 0.9) -> pd.DataFrame:
        steps, reach = _STEP * np.eye(self.k), ndtri(0.5 + check_interval(interval) / 2)
        around, rows = self.terms_at(self.optimum.x + np.array([steps, -steps])), []
        for term, value in self.terms_at(self.optimum.x).items():
            error = self._error(around[term])
            rows.append((term, float(value), error, value - reach * error, value + reach * error))
        return pd.DataFrame(rows, columns=["term", "estimate", "std_error", "lower", "upper"])

    @property
    def tested(self) -> tuple[Distribution, Claims]:
        """What tests of fit compare. Under a regression every claim is first scaled to its centre."""
        if not (regression := regression_of(self.claims)):
            return self.fitted, self.claims
        model, x = self.optimum.model, self.optimum.x
        law = self.data.plain.distribution(model, x)
        if model.modelled_from:
            return law, regression.tail_claims(model.modelled_from)[0]
        shifts = (regression.standard.rows @ x[model.k :])[regression.design.index]
        return replace(law, deductible=0.0), rescaled(regression.base, np.exp(-shifts))

    def summary(self) -> pd.DataFrame:
        criteria = {"nll": self.nll, "aic": self.aic, "bic": self.bic}
        estimates = pd.Series(self.distribution.quantities() | criteria, dtype=float)
        table = pd.DataFrame(
            {"estimate": estimates, "std_error": pd.Series(self.standard_errors).reindex(estimates.index)}
        )
        if (terms := self.coefficients().set_index("term").rename_axis(None)).empty:
            return table
        return pd.concat([table.iloc[: -len(criteria)], terms[table.columns], table.iloc[-len(criteria) :]])

    @quiet
    def risk(self, levels: ArrayLike, interval: float) -> pd.DataFrame:
        reach, rows = ndtri(0.5 + check_interval(interval) / 2), []
        for figure in figures(levels):
            value = float(measured(self.distribution, *figure))
            factor = np.exp(reach * self._error(np.log(measured(self._around, *figure))))
            if self.optimum.model.modelled_from and 1 - figure[1] >= self.distribution.share:
                factor = np.nan  # The head has no parameters for the delta method to move.
            rows.append((*figure, value, value / factor, value * factor))
        return pd.DataFrame(rows, columns=["measure", "level", "estimate", "lower", "upper"])
