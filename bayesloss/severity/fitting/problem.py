"""A model set against claims. It is all that the sampler, the tests of fit and PyMC know of either."""

from dataclasses import dataclass

import numpy as np

from bayesloss.common.types import Floats
from bayesloss.experience.claims.core import Claims
from bayesloss.severity.constructions.base import Model
from bayesloss.severity.coordinates import Coordinates
from bayesloss.severity.distribution.core import Distribution
from bayesloss.severity.fitting.data import Data
from bayesloss.severity.fitting.pointwise import (
    LogLikelihood,
    ShiftedTerms,
    Terms,
    in_classes,
    representatives,
    seen_by,
)
from bayesloss.severity.fitting.tails import Modelled, part_for


@dataclass(frozen=True, eq=False)
class FittingProblem:
    """Without a regression. One with a regression is a subclass."""

    claims: Claims
    model: Model

    @property
    def modelled(self) -> Modelled:
        """All the claims, or those above a tail model's threshold. An error says why there are none."""
        return part_for(self.claims, self.model)

    @property
    def data(self) -> Data:
        return self.modelled.data

    @property
    def coordinates(self) -> Coordinates:
        return self.data.coordinates(self.model)

    @property
    def observed(self) -> Claims:
        """Each with its own risk factors."""
        return self.claims

    def distribution(self, x: Floats) -> Distribution:
        """Of the claims that were paid, above the lowest threshold of the record."""
        return self.data.distribution(self.model, x)

    def coefficients(self, x: Floats) -> dict[str, Floats]:
        return {}

    def refuse_regression(self, what: str) -> None:
        pass

    def tested(self, x: Floats) -> tuple[Distribution, Claims]:
        """What tests of fit compare."""
        return self.distribution(x), self.claims

    def loo_terms(self) -> Terms | ShiftedTerms:
        return representatives(seen_by(self.claims, self.model))

    def score_terms(self, cuts: Floats) -> Terms | ShiftedTerms:
        """Up to the last of the cuts, only the class between two of them is known."""
        return in_classes(self.claims, cuts)

    def log_likelihoods(self, x: Floats, rows: np.ndarray) -> Floats:
        """Of these rows, under each of some draws."""
        return LogLikelihood(self.distribution(x))(seen_by(self.claims, self.model).take(rows))

    def of_rows(self, x: Floats, rows: np.ndarray) -> Distribution:
        """Each row's own distribution, along a new last axis of the draws."""
        laws, deductibles = self.distribution(x[..., None, :]), self.claims.deductible
        return laws.above(deductibles[rows]) if np.ptp(deductibles) else laws
