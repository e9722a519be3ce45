"""The year's total gross, ceded and net of a whole programme."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, cast

import numpy as np
import pandas as pd

from bayesloss.aggregate.annual import Totals
from bayesloss.aggregate.layer import Programme, bands
from bayesloss.aggregate.payments import Payment
from bayesloss.aggregate.soundness import MEAN, checked, computed
from bayesloss.aggregate.totals import Aim, Total
from bayesloss.common.notes import Note
from bayesloss.common.types import Floats
from bayesloss.pricing.cedant import ceded_and_net
from bayesloss.pricing.measures import LayerOutcome
from bayesloss.pricing.notes import note
from bayesloss.pricing.year import Year
from bayesloss.severity.averaging.draws import Draws, views
from bayesloss.severity.distribution.covered import Covered
from bayesloss.severity.distribution.risk import quiet
from bayesloss.severity.sampling.summary import summarise

WHOLE = 1 + 1e-9
_COLUMNS = ["part", "measure", "level", "value", "numerical_error", "lower", "upper"]


class Expected(NamedTuple):
    """A part's expected total under each draw, and the views of its mean."""

    each: Floats
    mean: Floats


def _weighted_sum(terms: Sequence[tuple[float, Expected]]) -> Expected:
    each = sum(weight * term.each for weight, term in terms)
    return Expected(np.asarray(each), np.asarray(sum(weight * term.mean for weight, term in terms)))


@dataclass(frozen=True, eq=False)
class ProgrammeTotals:
    """``outcomes`` has each layer's, and ``cap`` is the most that one claim pays."""

    year: Year
    draws: Draws[Covered]
    programme: Programme
    outcomes: Sequence[LayerOutcome]
    cap: float
    levels: tuple[float, ...]

    def _in_band(self, low: float, high: float) -> Expected:
        draws = self.year.draws
        each = self.year.claims * Payment.of((low, high)).means(draws)
        return Expected(each, views(draws.unbounded_means(each) if high == np.inf else draws.means(each)))

    @cached_property
    def _expected(self) -> dict[str, Expected]:
        """Each part is a sum of its own, so that nothing infinite is subtracted."""
        gross, ceded, net = [], [], []
        for low, high, share in bands(self.programme, self.cap):
            gross.append((1.0, band := self._in_band(low, high)))
            if abs(1 - share) > WHOLE - 1:
                net.append((1 - share, band))
        for layer, (each, mean) in zip(self.programme, self.outcomes, strict=True):
            ceded.append((layer.share, Expected(each.recovered, mean.recovered)))
            net.append((layer.share, Expected(each.kept, mean.kept)))
        return {"gross": _weighted_sum(gross), "ceded": _weighted_sum(ceded), "net": _weighted_sum(net)}

    @cached_property
    @quiet
    def parts(self) -> Totals:
        """Only the gross one, if the programme cedes more than all of some claims."""
        terms = [(self.year.count, Payment.of((0.0, np.inf), cap=self.cap))]
        gross = Total(self.draws, terms, Aim(self.levels[-1], self.year.seed))
        gross.mean = self._expected["gross"].mean
        reach = np.nan_to_num(gross.value_at_risk(self.levels[-1]).value)
        if is_over_ceded(self.programme, self.cap):
            return {"gross": gross}
        means = self._expected["ceded"].mean, self._expected["net"].mean
        others = ceded_and_net(self.year, self.programme, self.cap, reach, means)
        return cast(Totals, {"gross": gross} | others)

    @quiet
    def table(self, interval: float) -> tuple[pd.DataFrame, list[Note]]:
        """The rows of ``cedant.csv``, and why the first blank one is blank."""
        found, blanks = checked(self.parts, computed(self.parts, self.levels))
        rows: list[tuple[object, ...]] = []
        for (part, figure), (value, error) in found.items():
            if figure == MEAN:
                best = summarise(self._expected[part].each, self.draws.weights, interval)
                rows.append(
                    (part, "best_estimate", None, best["estimate"], np.nan, best["lower"], best["upper"])
                )
            rows.append((part, *figure, value, error, np.nan, np.nan))
        if is_over_ceded(self.programme, self.cap):
            rows += [(part, *row[1:3], *[np.nan] * 4) for part in ("ceded", "net") for row in rows]
        notes = [
            note(rule, scopes=["the programme"], part=part, figure=list(figure))
            for (part, figure), rule in blanks.items()
        ]
        return pd.DataFrame(rows, columns=_COLUMNS), notes[:1]


def is_over_ceded(programme: Programme, cap: float) -> bool:
    """Whether some layers are alternatives, which no one could buy together."""
    return any(share > WHOLE for *_, share in bands(programme, cap))
