"""What reserving needs of a study."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from bayesloss.averaging.pool import Pool
from bayesloss.bayes.posterior import Posterior
from bayesloss.claims import Claims
from bayesloss.common.errors import InputError
from bayesloss.common.text import amount
from bayesloss.reserving.checks import number
from bayesloss.reserving.draws import Draws


@dataclass(frozen=True, eq=False)
class Basis:
    """``notes`` are the study's doubts that bear on any figure made from it."""

    claims: Claims
    pools: Mapping[str, Pool]
    best: Mapping[str, Posterior]
    seed: int
    notes: tuple[str, ...]

    def threshold(self, above: Any) -> float:
        """The amount that the counted claims exceed."""
        least = float(self.claims.deductible.min())
        if above is not None and number(above, "amount that claims are above", zero=True) < least:
            raise InputError(
                f"Nothing below the deductible of {least:g} was seen, so above cannot be less; got {above:g}."
            )
        return least if above is None else float(above)

    def _pool(self, scope: str) -> Pool:
        if scope not in self.pools:
            raise InputError(f"The scope must be one of {', '.join(self.pools)}; got {scope!r}.")
        return self.pools[scope]

    def draws(self, scope: str, stage: str = "average") -> Draws:
        """Of the scope's ``average``, of its best model's ``posterior``, or that model's ``plug_in`` fit."""
        pool, best = self._pool(scope), self.best[scope]
        if stage == "plug_in":
            return Draws.known(best.fit.distribution)
        return Draws.of(
            pool if stage == "average" else Pool({best.model: best}, pd.Series({best.model: 1.0}))
        )

    def identity(self, scope: str, stage: str) -> tuple[Any, ...]:
        """Equal where the draws are, so that they are worked on once."""
        pool = self._pool(scope)
        if stage != "average":
            return stage == "plug_in", (self.best[scope].model,), (1.0,)
        return False, tuple(p.model for p in pool.posteriors), tuple(pool.model_weights.round(12))

    def about(self, above: float, inflation: float, retention: float | None) -> list[str]:
        """What it means that only claims above an amount are counted."""
        if not above:
            return []
        notes = [f"Only claims above {amount(above)} are counted, each at its whole ground-up amount."]
        if retention is not None and retention < above * inflation:
            notes.append(
                f"The retention is below {amount(above * inflation)}, so claims that are not counted "
                "would reach the layer too."
            )
        return notes
