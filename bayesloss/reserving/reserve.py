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
from bayesloss.reserving.asked import Frequency
from bayesloss.reserving.basis import Basis
from bayesloss.reserving.checks import number
from bayesloss.reserving.counts import Cohort
from bayesloss.reserving.draws import Draws
from bayesloss.reserving.figures import Figures, levels_of
from bayesloss.reserving.simulation import check_periods, simulated
from bayesloss.reserving.totals import Aim
from bayesloss.reserving.treaty import Treaty


def count_note(frequency: Frequency) -> Note:
    if frequency.count.is_fixed:
        return note("known_count", claims=frequency.count.mean)
    return note(
        "unreported_count" if frequency.cohorts else "expected_count",
        mean=frequency.count.mean,
        sd=frequency.sd,
    )


@dataclass(frozen=True, eq=False)
class Period:
    """The claims of one period that exceed ``above``, each multiplied by the inflation, under a treaty."""

    basis: Basis
    frequency: Frequency
    treaty: Treaty
    above: float
    inflation: float

    def __post_init__(self) -> None:
        if self.frequency.cohorts and self.treaty.is_annual:
            raise InputError("Unreported claims belong to several years, so they take no aggregate terms.")

    def cohorts(self, stage: str = "average") -> list[Cohort]:
        whole = Cohort(self.frequency.known if stage == "plug_in" else self.frequency.count)
        return [Cohort(count, above * self.inflation) for count, above in self.frequency.cohorts or [whole]]

    def draws(self, scope: str, stage: str = "average") -> Draws:
        highest = max(above for _, above in self.cohorts()) / self.inflation
        draws = self.frequency.scaled(self.basis.draws(scope, stage)).allowing(max(highest, self.above))
        return draws.adjusted(self.above, self.inflation)

    def terms(self) -> Iterator[Note]:
        treaty = self.treaty
        yield count_note(self.frequency)
        if treaty.limit < np.inf:
            yield note("layer", limit=treaty.limit, retention=treaty.retention)
        elif len(treaty.parts) > 1:
            yield note("unlimited_layer", retention=treaty.retention)
        for term in ("aggregate_deductible", "aggregate_limit", "policy_limit"):
            if 0 < (value := getattr(treaty, term)) < np.inf:
                yield note(term, value=value)
        if number(self.inflation, "inflation factor") != 1:
            yield note("inflation", factor=self.inflation)

    def assumed(self) -> Iterator[Note]:
        yield from self.frequency.notes
        if self.above:
            yield note("counted_above", above=self.above)
        if len(self.treaty.parts) > 1 and self.treaty.retention < self.above * self.inflation:
            yield note("low_retention", above=self.above * self.inflation)

    def _totals(self, scope: str, stage: str, aim: Aim) -> Totals:
        return split(self.treaty, self.draws(scope, stage), self.cohorts(stage), aim)

    def figures(self, levels: ArrayLike | None) -> Figures:
        scopes, terms, assumed = tuple(self.basis.pools), tuple(self.terms()), tuple(self.assumed())
        parts, rates = self.treaty.parts, self.frequency.rates
        return Figures(self.basis, scopes, parts, levels_of(levels), self._totals, terms, assumed, rates)

    def simulate(self, periods: int, scope: str, seed: int | None) -> pd.DataFrame:
        """Each period has one posterior draw, a number of claims and each part's total."""
        draws, treaty = self.draws(scope), self.treaty
        generator = generator_for(self.basis.seed if seed is None else seed, "periods")
        chosen, payments = (
            draws.at_random(check_periods(periods, self.frequency.count), generator),
            list(map(treaty.payment, treaty.parts)),
        )
        each = [simulated(draws, chosen, cohort, payments, generator) for cohort in self.cohorts()]
        totals = dict(
            zip(("claims", *treaty.parts), (np.sum(x, axis=0) for x in zip(*each, strict=True)), strict=True)
        )
        if treaty.is_annual:
            totals["net"] += treaty.handed_back.on(totals["ceded"])
            totals["ceded"] = treaty.recovery.on(totals["ceded"])
        return pd.DataFrame(totals).rename_axis("period")
