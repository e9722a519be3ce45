"""The year's total gross, ceded and net of a whole programme."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import cast

import numpy as np
import pandas as pd

from bayesloss.aggregate.annual import Totals
from bayesloss.aggregate.caveats import about_blanks
from bayesloss.aggregate.layer import Layer, Programme, bands
from bayesloss.aggregate.payments import Payment
from bayesloss.aggregate.soundness import MEAN, checked, computed
from bayesloss.aggregate.totals import Aim, Total
from bayesloss.common.notes import Note
from bayesloss.common.types import Floats
from bayesloss.pricing.cedant import Simulated, Simulation
from bayesloss.pricing.measures import LayerOutcome
from bayesloss.pricing.notes import note
from bayesloss.pricing.year import Expected, Year
from bayesloss.severity.averaging.draws import Draws
from bayesloss.severity.distribution.covered import Covered
from bayesloss.severity.distribution.risk import quiet
from bayesloss.severity.sampling.summary import summarise

_WHOLE = 1 + 1e-9
_COLUMNS = ["part", "measure", "level", "value", "numerical_error", "lower", "upper"]


@dataclass(frozen=True, eq=False)
class ProgrammeTotals:
    """``outcomes`` has each layer's, and ``cap`` is the most that one claim pays."""

    year: Year
    draws: Draws[Covered]
    programme: Programme
    outcomes: Sequence[LayerOutcome]
    cap: float
    levels: tuple[float, ...]

    @cached_property
    def _expected(self) -> dict[str, Expected]:
        """Each part is a sum of its own, so that nothing infinite is subtracted."""
        parts = dict.fromkeys(("gross", "ceded", "net"), Expected(np.zeros(1), np.zeros(1)))

        def add(part: str, share: float, each: Floats, mean: Floats) -> None:
            parts[part] = Expected(parts[part].each + share * each, parts[part].mean + share * mean)

        for low, high, share in bands(self.programme, self.cap):
            band = self.year.expected(Payment.of((low, high)))
            add("gross", 1.0, *band)
            if abs(1 - share) > _WHOLE - 1:
                add("net", 1 - share, *band)
        for layer, (each, mean) in zip(self.programme, self.outcomes, strict=True):
            add("ceded", layer.share, each.recovered, mean.recovered)
            add("net", layer.share, each.kept, mean.kept)
        return parts

    @cached_property
    @quiet
    def parts(self) -> Totals:
        """Only the gross one, if the programme cedes more than all of some claims."""
        terms = [(self.year.count, Payment.of((0.0, np.inf), cap=self.cap))]
        gross = Total(self.draws, terms, Aim(self.levels[-1], self.year.seed))
        gross.mean = self._expected["gross"].mean
        reach = np.nan_to_num(gross.value_at_risk(self.levels[-1]).value)
        if over_ceded(self.programme, self.cap):
            return {"gross": gross}
        return cast(Totals, {"gross": gross} | self._simulated(reach))

    def _simulated(self, reach: float) -> dict[str, Simulated]:
        """The ceded and net parts. ``reach`` lies above the gross VaRs."""
        programme = self.programme
        ends = [x.retention + (x.limit if x.limit < np.inf else x.aggregate_deductible) for x in programme]
        reach = min(max(reach, *ends), self.cap)
        far = Payment.of((reach, np.inf), cap=self.cap)
        layers = [Payment.of(layer.of_claim, cap=reach) for layer in programme]
        years = Simulation(self.year, [Payment.of((0.0, reach)), far, *layers])
        gross, beyond, *losses = years.totals
        ceded = np.sum(list(map(Layer.cede, programme, losses)), axis=0)
        far_mean = self.year.expected(far).mean

        def part(name: str, near: Floats, share: float, most: float) -> Simulated:
            """It has this share of what lies beyond the reach."""
            own_far_mean = share * far_mean if share else np.zeros(len(far_mean))
            return Simulated(years, near, share * beyond, self._expected[name].mean, own_far_mean, most)

        share = sum(layer.share for layer in programme if layer.limit == np.inf)
        return {
            "ceded": part("ceded", ceded, share, sum(layer.share * layer.cover for layer in programme)),
            "net": part("net", gross - ceded, 1 - share, np.inf),
        }

    @quiet
    def table(self, interval: float) -> tuple[pd.DataFrame, list[Note]]:
        """The rows of ``cedant.csv``, and why the first blank one is blank."""
        _, found, blanks = checked(self.parts, computed(self.parts, self.levels))
        rows: list[tuple[object, ...]] = []
        for (part, figure), (value, error) in found.items():
            if figure == MEAN:
                best = summarise(self._expected[part].each, self.draws.weights, interval)
                ends = best["lower"], best["upper"]
                rows.append((part, "best_estimate", None, best["estimate"], np.nan, *ends))
            rows.append((part, *figure, value, error, np.nan, np.nan))
        if over_ceded(self.programme, self.cap):
            rows += [(part, *row[1:3], *[np.nan] * 4) for part in ("ceded", "net") for row in rows]
        notes = about_blanks({("the programme", *key): rule for key, rule in blanks.items()})
        return pd.DataFrame(rows, columns=_COLUMNS), list(notes)[:1]


def over_ceded(programme: Programme, cap: float) -> Note | None:
    """If some layers are alternatives, which no one could buy together."""
    for low, high, share in bands(programme, cap):
        if share > _WHOLE:
            names = [layer.name for layer in programme if layer.covers(low)]
            return note("over_ceded", layers=names, share=share, low=low, high=high)
    return None
