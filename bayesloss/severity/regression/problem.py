"""A model set against claims whose scale moves with their risk factors."""

from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from bayesloss.common.errors import InputError
from bayesloss.common.types import Floats
from bayesloss.experience.claims.core import Claims, rescaled
from bayesloss.severity.constructions.base import Model
from bayesloss.severity.distribution.core import Distribution
from bayesloss.severity.families.parameters import log_scale_of
from bayesloss.severity.fitting.pointwise import ShiftedTerms
from bayesloss.severity.fitting.problem import FittingProblem
from bayesloss.severity.fitting.tails import Modelled, thresholds
from bayesloss.severity.regression.adjusted import Regression, regression_of
from bayesloss.severity.regression.data import Regressed
from bayesloss.severity.regression.design.matrix import INTERCEPT
from bayesloss.severity.regression.pointwise import ShiftedLikelihood, representatives, shifted_terms


@dataclass(frozen=True, eq=False)
class RegressionProblem(FittingProblem):
    """Its coordinates are the model's, and then the coefficients."""

    regression: Regression

    @property
    def modelled(self) -> Modelled:
        return self.regression.modelled(self.model)

    @property
    def data(self) -> Regressed:
        return cast(Regressed, self.modelled.data)

    @property
    def observed(self) -> Claims:
        return self.regression.claims

    @property
    def _cuts(self) -> Floats:
        level = self.model.modelled_from
        return thresholds(self.regression.base, [level] if level else [])

    def coefficients(self, x: Floats) -> dict[str, Floats]:
        """A single family has an intercept: its log scale where all terms are 0."""
        model, values = self.model, self.regression.coefficients(x)
        terms = dict(zip(self.regression.design.names, np.moveaxis(values, -1, 0), strict=True))
        if model.modelled_from or len(model.families) > 1:
            return terms
        (family,), (own,) = model.families, self.data.plain.distribution(model, x).parameters
        with np.errstate(all="ignore"):
            log_scale = log_scale_of(family, own)
        return {INTERCEPT: log_scale - values @ self.regression.standard.centre} | terms

    def refuse_regression(self, what: str) -> None:
        raise InputError(f"{what} takes no fit with a formula, a pool or a trend.")

    def tested(self, x: Floats) -> tuple[Distribution, Claims]:
        """Every claim is first scaled to the centre of the design."""
        model, regression = self.model, self.regression
        law = self.data.plain.distribution(model, x)
        if model.modelled_from:
            return law, regression.tail_claims(model.modelled_from)[0]
        shifts = (regression.standard.rows @ x[model.k :])[regression.design.index]
        return replace(law, deductible=0.0), rescaled(regression.base, np.exp(-shifts))

    def loo_terms(self) -> ShiftedTerms:
        return self.score_terms(self._cuts)

    def score_terms(self, cuts: Floats) -> ShiftedTerms:
        return representatives(self.regression, cuts)

    def log_likelihoods(self, x: Floats, rows: np.ndarray) -> Floats:
        terms = shifted_terms(self.regression, self._cuts)
        return ShiftedLikelihood(self.data, self.model, x)(terms.take(rows))

    def of_rows(self, x: Floats, rows: np.ndarray) -> Distribution:
        model, regression = self.model, self.regression
        shifts = self.data.shifts(regression.standard.rows, x[..., model.k :])
        laws = self.data.plain.distribution(model, x[..., None, :])
        log_unit = (
            laws.log_unit + shifts[..., regression.design.index[rows]] + regression.centred.shifts[rows]
        )
        return replace(laws, log_unit=log_unit, deductible=regression.claims.deductible[rows])


def problem_of(claims: Claims, model: Model) -> FittingProblem:
    regression = regression_of(claims)
    return RegressionProblem(claims, model, regression) if regression else FittingProblem(claims, model)


def common_scale(claims: Claims) -> Claims:
    """The claims themselves; under a regression, all rescaled to its centre."""
    return regression.base if (regression := regression_of(claims)) else claims
