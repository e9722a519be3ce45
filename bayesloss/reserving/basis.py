"""What reserving needs of a study."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from bayesloss.averaging.pool import Pool
from bayesloss.bayes.posterior import Sampled
from bayesloss.claims import Claims
from bayesloss.common.errors import InputError
from bayesloss.common.notes import Note
from bayesloss.reserving.checks import number, one_of
from bayesloss.reserving.draws import Draws

STAGES = ("plug_in", "posterior", "average")


@dataclass(frozen=True, eq=False)
class Basis:
    """``notes`` are the study's doubts that bear on any figure made from it."""

    claims: Claims
    pools: Mapping[str, Pool]
    best: Mapping[str, Sampled]
    seed: int
    notes: tuple[Note, ...]
    interval: float = 0.9

    def threshold(self, above: float | None) -> float:
        """The amount that the counted claims exceed."""
        least = float(self.claims.deductible.min())
        if above is not None and number(above, "amount that claims are above", zero=True) < least:
            raise InputError(
                f"Nothing below the deductible of {least:g} was seen, so above cannot be less; got {above:g}."
            )
        return least if above is None else float(above)

    def draws(self, scope: str, stage: str = "average") -> Draws:
        """Of the scope's ``average``, of its best model's ``posterior``, or that model's ``plug_in`` fit."""
        pool, best = self.pools[one_of(scope, "scope", self.pools)], self.best[scope]
        if stage == "plug_in":
            return Draws.known(best.fit.distribution)
        return Draws.of(pool if stage == "average" else Pool({best.model: best}, pd.Series({best.model: 1})))

    def identity(self, scope: str, stage: str) -> tuple[object, ...]:
        """Equal where the draws are, so that they are worked on once."""
        pool = self.pools[scope]
        if stage != "average":
            return stage == "plug_in", (self.best[scope].model,), (1.0,)
        return False, tuple(p.model for p in pool.posteriors), tuple(pool.model_weights.round(12))
