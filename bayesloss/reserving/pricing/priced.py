"""A programme with its prices. Each table is computed when it is first needed."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import cast

import numpy as np
import pandas as pd

from bayesloss.bayes.sampling import generator_for
from bayesloss.bayes.summary import summarise
from bayesloss.common.notes import Note, note
from bayesloss.common.types import Floats
from bayesloss.common.workers import on_few_threads
from bayesloss.reserving.annual import Totals
from bayesloss.reserving.asked import Frequency
from bayesloss.reserving.counts import Cohort
from bayesloss.reserving.draws import Draws, views
from bayesloss.reserving.payments import Payment
from bayesloss.reserving.pricing import prices
from bayesloss.reserving.pricing.burning import COLUMNS, Burnt, Record
from bayesloss.reserving.pricing.cedant import ceded_and_net
from bayesloss.reserving.pricing.programme import Programme, bands
from bayesloss.reserving.pricing.year import Year
from bayesloss.reserving.simulation import check_periods, simulated
from bayesloss.reserving.soundness import MEAN, checked, computed
from bayesloss.reserving.totals import Aim, Total
from bayesloss.severity.risk import quiet

_UNLIKELY = 0.025  # On either side.
_WHOLE = 1 + 1e-9


@dataclass(frozen=True, eq=False)
class Priced:
    """``draws`` are of the claims that are counted, after inflation. ``cap`` is the policy limit.

    ``record`` has a study's own claims. ``terms`` say what is totalled, and ``assumed`` what that rests on.
    """

    programme: Programme
    draws: Draws
    frequency: Frequency
    cap: float
    levels: tuple[float, ...]
    interval: float = 0.9
    seed: int = 0
    record: Record | None = None
    terms: tuple[Note, ...] = ()
    assumed: tuple[Note, ...] = ()

    @cached_property
    def year(self) -> Year:
        return Year.of(self.draws, self.frequency.count, self.frequency.rates, self.seed)

    @cached_property
    @quiet
    def _outcomes(self) -> list[tuple[prices.Outcome, prices.Outcome]]:
        """For each layer: under each draw, and on average."""
        each = on_few_threads(quiet(prices.outcomes), [(self.year, x, self.cap) for x in self.programme])
        found = zip(each, (x.payment(self.cap).most for x in self.programme), strict=True)
        return [(both[0], prices.averaged(self.draws, *both, most == np.inf)) for both, most in found]

    @cached_property
    def _burnt(self) -> list[Burnt]:
        nothing = Burnt(np.nan, np.nan, 0.0, pd.DataFrame(columns=COLUMNS))
        return [self.record.burnt(layer) if self.record else nothing for layer in self.programme]

    @cached_property
    @quiet
    def table(self) -> pd.DataFrame:
        rows: list[dict[str, object]] = []
        for layer, outcome, burnt in zip(self.programme, self._outcomes, self._burnt, strict=True):
            rows += prices.rows(self.draws, layer, *outcome, self.interval)
            cost: dict[str, object] = {
                "predictive": burnt.cost,
                "estimate": burnt.cost,
                "claims": burnt.claims,
            }
            rows.append({"layer": layer.name, "measure": "burning_cost"} | cost)
        return pd.DataFrame(rows)

    @cached_property
    def burning_cost(self) -> pd.DataFrame:
        return pd.concat([burnt.years for burnt in self._burnt], ignore_index=True)

    @cached_property
    def _expected(self) -> dict[str, tuple[Floats, Floats]]:
        """Each part's expected total under each draw, and its mean. Nothing infinite is subtracted."""
        year, layers = self.year, list(zip(self.programme, self._outcomes, strict=True))

        def of_band(low: float, high: float) -> tuple[Floats, Floats]:
            each = year.claims * Payment.of((low, high)).means(year.draws)
            return each, views(year.draws.means(each)) + (
                np.inf if high == np.inf and year.draws.p_infinite else 0
            )

        each = [(share, of_band(low, high)) for low, high, share in bands(self.programme, self.cap)]
        terms = {
            "gross": [(1.0, band) for _, band in each],
            "ceded": [(layer.share, (own.recovered, mean.recovered)) for layer, (own, mean) in layers],
            "net": [(1 - share, band) for share, band in each if abs(1 - share) > _WHOLE - 1],
        }
        terms["net"] += [(layer.share, (own.kept, mean.kept)) for layer, (own, mean) in layers]
        return {
            part: cast(
                tuple[Floats, Floats], tuple(sum(weight * both[i] for weight, both in own) for i in range(2))
            )
            for part, own in terms.items()
        }

    @cached_property
    @quiet
    def parts(self) -> Totals:
        terms = [(self.frequency.count, Payment.of((0.0, np.inf), cap=self.cap))]
        gross = Total(self.draws, terms, Aim(self.levels[-1], self.seed))
        gross.mean, reach = (
            self._expected["gross"][1],
            np.nan_to_num(gross.value_at_risk(self.levels[-1]).value),
        )
        means = self._expected["ceded"][1], self._expected["net"][1]
        return cast(
            Totals, {"gross": gross} | ceded_and_net(self.year, self.programme, self.cap, reach, means)
        )

    @property
    def _most_ceded(self) -> float:
        return max(share for *_, share in bands(self.programme, self.cap))

    @cached_property
    @quiet
    def _totals(self) -> tuple[pd.DataFrame, list[Note]]:
        found = computed(self.parts, self.levels)
        found, blanks = checked(self.parts, found) if self._most_ceded <= _WHOLE else (found, {})
        rows: list[tuple[object, ...]] = []
        for (part, figure), (value, error) in found.items():
            if figure == MEAN:
                best = summarise(self._expected[part][0], self.draws.weights, self.interval)
                rows.append(
                    (part, "best_estimate", None, best["estimate"], np.nan, best["lower"], best["upper"])
                )
            rows.append((part, *figure, value, error, np.nan, np.nan))
        table = pd.DataFrame(
            rows, columns=["part", "measure", "level", "value", "numerical_error", "lower", "upper"]
        )
        return table, [
            note(rule, scopes=["the programme"], part=part, figure=list(figure))
            for (part, figure), rule in blanks.items()
        ][:1]

    @property
    def totals(self) -> pd.DataFrame:
        return self._totals[0]

    @quiet
    def survival(self, part: str) -> pd.DataFrame:
        amounts, chances = self.parts[part].survival()
        return pd.DataFrame({"amount": amounts, "probability": chances})

    def simulate(self, periods: int, seed: int | None) -> pd.DataFrame:
        generator, count = generator_for(self.seed if seed is None else seed, "periods"), self.frequency.count
        chosen = self.draws.at_random(check_periods(periods, count), generator)
        payments = [
            Payment.of((0.0, np.inf), cap=self.cap),
            *(layer.payment(self.cap) for layer in self.programme),
        ]
        claims, gross, *losses = simulated(self.draws, chosen, Cohort(count), payments, generator)
        each = [
            layer.share * layer.recovered(loss) for layer, loss in zip(self.programme, losses, strict=True)
        ]
        table = pd.DataFrame({"claims": claims, "gross": gross, "ceded": sum(each), "net": gross - sum(each)})
        layers = {f"layer {layer.name}": loss for layer, loss in zip(self.programme, each, strict=True)}
        return table.assign(**layers).rename_axis("period")

    def _about_layers(self) -> Iterator[Note]:
        for one, two in combinations(self.programme, 2):
            if max(one.retention, two.retention) * _WHOLE < min(x.retention + x.limit for x in (one, two)):
                yield note("overlap", first=one.name, second=two.name, is_over=self._most_ceded > _WHOLE)
                break
        least = float(np.min(self.draws.typical.deductible))
        for code, names in (
            ("low_layers", [x.name for x in self.programme if x.retention * _WHOLE < least]),
            ("dead_layers", [x.name for x in self.programme if x.retention >= self.cap]),
        ):
            yield from [note(code, layers=names, above=least)] if names else ()
        if self.cap == np.inf and self.draws.p_infinite:
            yield note("infinite_programme", chance=self.draws.p_infinite)

    @quiet
    def _about_record(self, record: Record) -> list[Note]:
        notes, losses = [], self.table[self.table["measure"] == "expected_loss"]["predictive"]
        for layer, burnt, loss in zip(self.programme, self._burnt, losses, strict=True):
            values = {"layer": layer.name, "loss": loss, "cost": burnt.cost, "claims": burnt.claims}
            if not _UNLIKELY < (chance := record.surprise(layer, self.draws)) < 1 - _UNLIKELY:
                sides = {"is_low": chance < 0.5, "is_high": chance > 0.5, "chance": min(chance, 1 - chance)}
                notes.append(note("burning_disagrees", **values, **sides))
        highest, each = (
            record.claims.deductible.max() * record.period.inflation,
            zip(self.programme, self._burnt, strict=True),
        )
        for code, names in (
            (
                "burning_hidden",
                [
                    x.name
                    for x in self.programme
                    if max(x.retention, record.period.above) * _WHOLE < highest
                    and np.ptp(record.claims.deductible)
                ],
            ),
            ("burning_censored", [layer.name for layer, burnt in each if burnt.censored]),
        ):
            notes += [note(code, layers=names, highest=highest)] if names else []
        return notes

    @cached_property
    def notes(self) -> tuple[Note, ...]:
        own = self._about_record(self.record) if self.record else []
        return (*own, *self._about_layers(), *self._totals[1], *self.assumed)
