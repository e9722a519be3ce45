"""A model set against claims. It is all that the sampler, the tests of fit and PyMC know of either."""

from dataclasses import dataclass

import numpy as np

from bayesloss.common.types import Floats, Numbers
from bayesloss.experience.claims.core import Claims
from bayesloss.severity.constructions.base import Model
from bayesloss.severity.coordinates import Coordinates
from bayesloss.severity.distribution.core import Distribution
from bayesloss.severity.fitting.data import Data
from bayesloss.severity.fitting.histogram import head_scores, head_total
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

    @property
    def floors(self) -> Numbers:
        """The amount above which each observed claim is modelled, and not taken as it is."""
        return self.data.deductible if self.model.modelled_from else 0.0

    @property
    def kinds(self) -> np.ndarray:
        """Observed rows with the same number have the same ground-up distribution."""
        return np.zeros(len(self.claims.count), int)

    def beyond_terms(self, x: Floats) -> float:
        """What a tail model's score of all the claims has, under these draws, beyond that of its terms."""
        return head_total(self.claims, level) if (level := self.model.modelled_from) else 0.0

    def log_likelihoods(self, x: Floats, rows: np.ndarray) -> Floats:
        """Of these rows, under each of some draws. They compare between any two models."""
        terms, level = seen_by(self.claims, self.model).take(rows), self.model.modelled_from
        _, first, which = np.unique(terms[:4], axis=1, return_index=True, return_inverse=True)
        logs = LogLikelihood(self.distribution(x))(terms.take(first))[which]
        return logs + head_scores(self.claims, level)[rows, None] if level else logs

    def of_risks(self, x: Floats, rows: np.ndarray, threshold: float = 0.0) -> Distribution:
        """``distribution``, for the mix of risks that some claims above a threshold have."""
        return self.distribution(x)

    def of_rows(self, x: Floats, rows: np.ndarray) -> Distribution:
        """Each row's own distribution, along a new last axis of the draws."""
        laws, deductibles = self.distribution(x[..., None, :]), self.claims.deductible
        return laws.above(deductibles[rows]) if np.ptp(deductibles) else laws
