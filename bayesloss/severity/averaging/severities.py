"""Each scope's distribution of one claim, as the draws that totals and prices are made from."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import pandas as pd

from bayesloss.common.checks import one_of
from bayesloss.common.notes import Note
from bayesloss.common.types import Floats
from bayesloss.experience.claims.core import Claims
from bayesloss.experience.seen import Experience
from bayesloss.experience.target import Target
from bayesloss.severity.averaging.draws import Draws
from bayesloss.severity.averaging.pool import Pool
from bayesloss.severity.distribution.core import Distribution
from bayesloss.severity.fitting.problem import FittingProblem
from bayesloss.severity.subject import Subject, subject_of
from bayesloss.severity.thinning import Thinning

STAGES = ("plug_in", "posterior", "average")


@dataclass(frozen=True, eq=False)
class Severities:
    """``notes`` are the study's doubts that bear on any figure made from it."""

    claims: Claims
    pools: Mapping[str, Pool]
    seed: int
    notes: tuple[Note, ...]
    interval: float = 0.9

    @property
    def subject(self) -> Subject:
        return subject_of(self.claims)

    def _pool(self, scope: str, stage: str) -> Pool:
        pool = self.pools[one_of(scope, "scope", self.pools)]
        best = pool.posteriors[pool.model_weights.argmax()]
        return pool if stage == "average" else Pool({best.model: best}, pd.Series({best.model: 1}))

    def draws(self, scope: str, stage: str = "average") -> Draws[Distribution]:
        """One claim under the scope's ``average``, its best model's ``posterior``, or its ``plug_in`` fit."""
        pool = self._pool(scope, stage)
        return Draws.known(pool.posteriors[0].fit.distribution) if stage == "plug_in" else Draws.of(pool)

    def located(self, scope: str, stage: str) -> Iterator[tuple[FittingProblem, Floats]]:
        """Each model of those draws, and the draws in its coordinates."""
        pool = self._pool(scope, stage)
        for each, draws in zip(pool.posteriors, pool.thinned, strict=True):
            yield each.fit.problem, each.fit.optimum.x if stage == "plug_in" else each.x[draws]

    def thinnings(
        self, seen: Experience, target: Target, scope: str = "all", stage: str = "average"
    ) -> list[Thinning]:
        """One for each model of those draws."""
        return [Thinning(seen, target, self.subject.laws(*each)) for each in self.located(scope, stage)]

    def identity(self, scope: str, stage: str) -> tuple[object, ...]:
        """Equal where the draws are, so that they are worked on once."""
        pool = self._pool(scope, stage)
        return (
            stage == "plug_in",
            tuple(p.model for p in pool.posteriors),
            tuple(pool.model_weights.round(12)),
        )
