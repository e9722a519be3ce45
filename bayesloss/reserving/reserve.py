"""The reserve for a period's claims."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesloss.bayes.sampling import generator_for
from bayesloss.common.errors import InputError
from bayesloss.common.notes import Note, note
from bayesloss.reserving.annual import Totals, split
from bayesloss.reserving.basis import Basis
from bayesloss.reserving.checks import number
from bayesloss.reserving.figures import Figures, levels_of
from bayesloss.reserving.frequency import Frequency
from bayesloss.reserving.totals import Aim
from bayesloss.reserving.treaty import Treaty

_MOST_SIMULATED = 2e8
_AT_ONCE = 1 << 20


@dataclass(frozen=True, eq=False)
class Period:
    """The claims of one period that exceed ``above``, each multiplied by the inflation, under a treaty."""

    basis: Basis
    frequency: Frequency
    treaty: Treaty
    above: float
    inflation: float

    def _terms(self) -> Iterator[Note]:
        count, treaty = self.frequency.count, self.treaty
        if count.is_fixed:
            yield note("known_count", claims=count.mean)
        else:
            yield note("expected_count", mean=count.mean, sd=count.variance**0.5)
        if treaty.limit < np.inf:
            yield note("layer", limit=treaty.limit, retention=treaty.retention)
        elif len(treaty.parts) > 1:
            yield note("unlimited_layer", retention=treaty.retention)
        for term in ("aggregate_deductible", "aggregate_limit", "policy_limit"):
            if 0 < (value := getattr(treaty, term)) < np.inf:
                yield note(term, value=value)
        if number(self.inflation, "inflation factor") != 1:
            yield note("inflation", factor=self.inflation)

    def _assumed(self) -> Iterator[Note]:
        yield from self.frequency.notes
        if self.above:
            yield note("counted_above", above=self.above)
        if len(self.treaty.parts) > 1 and self.treaty.retention < self.above * self.inflation:
            yield note("low_retention", above=self.above * self.inflation)

    def _totals(self, scope: str, stage: str, aim: Aim) -> Totals:
        draws = self.basis.draws(scope, stage).adjusted(self.above, self.inflation)
        count = self.frequency.known if stage == "plug_in" else self.frequency.count
        return split(self.treaty, draws, count, aim)

    def figures(self, levels: ArrayLike | None) -> Figures:
        scopes, terms, assumed = tuple(self.basis.pools), tuple(self._terms()), tuple(self._assumed())
        parts, rates = self.treaty.parts, self.frequency.rates
        return Figures(self.basis, scopes, parts, levels_of(levels), self._totals, terms, assumed, rates)

    def simulate(self, periods: int, scope: str, seed: int | None) -> pd.DataFrame:
        """Each period has one posterior draw, a number of claims and each part's total."""
        draws = self.basis.draws(scope).adjusted(self.above, self.inflation)
        count, treaty = self.frequency.count, self.treaty
        if number(periods, "number of periods") % 1 or periods * max(count.mean, 1) > _MOST_SIMULATED:
            raise InputError(
                f"Expected a whole number of periods with at most {_MOST_SIMULATED:,.0f} claims in all; "
                f"got {periods:g}."
            )
        generator = generator_for(self.basis.seed if seed is None else seed, "periods")
        chosen = draws.at_random(int(periods), generator)
        counts = count.rvs(len(chosen), generator)
        totals = {part: np.zeros(len(chosen)) for part in treaty.parts}
        for model, part in enumerate(draws.parts):
            mine = np.flatnonzero(draws.owner[chosen] == model)
            ends, first = np.cumsum(counts[mine]), np.searchsorted(draws.owner, model)
            for start in range(0, counts[mine].sum(), _AT_ONCE):
                claims = np.arange(start, min(start + _AT_ONCE, ends[-1]))
                period = mine[np.searchsorted(ends, claims, "right")]
                amounts = part[chosen[period] - first].rvs(len(period), generator)
                for name, total in totals.items():
                    total += np.bincount(period, treaty.payment(name).on(amounts), len(total))
        if treaty.is_annual:
            totals["net"] += treaty.handed_back.on(totals["ceded"])
            totals["ceded"] = treaty.recovery.on(totals["ceded"])
        return pd.DataFrame({"claims": counts, **totals}).rename_axis("period")
