"""A programme with its prices. Each table is computed when it is first needed."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import cast

import numpy as np
import pandas as pd

from bayesloss.aggregate.annual import Totals
from bayesloss.aggregate.layer import Programme, bands, cede
from bayesloss.aggregate.payments import Payment
from bayesloss.aggregate.simulation import check_periods, simulated
from bayesloss.aggregate.soundness import MEAN, checked, computed
from bayesloss.aggregate.totals import Aim, Total
from bayesloss.common.errors import InputError
from bayesloss.common.notes import Note
from bayesloss.common.types import Floats
from bayesloss.common.workers import on_few_threads
from bayesloss.frequency.forecast import Frequency
from bayesloss.pricing import measures as prices
from bayesloss.pricing.burning import Burnt, Record
from bayesloss.pricing.cedant import ceded_and_net
from bayesloss.pricing.notes import note
from bayesloss.pricing.year import Year
from bayesloss.severity.averaging.draws import Draws, views
from bayesloss.severity.distribution.risk import quiet
from bayesloss.severity.sampling.sampler import generator_for
from bayesloss.severity.sampling.summary import summarise

_UNLIKELY = 0.025  # On either side.
_WHOLE = 1 + 1e-9


@dataclass(frozen=True, eq=False)
class Priced:
    """``draws`` are of the claims that are counted, after inflation. ``cap`` is the most that one pays.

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
        found = zip(each, (Payment.of(x.of_claim, cap=self.cap).most for x in self.programme), strict=True)
        return [(both[0], prices.averaged(self.draws, *both, most == np.inf)) for both, most in found]

    @cached_property
    def _burnt(self) -> list[Burnt]:
        return [self.record.burnt(layer) if self.record else Burnt() for layer in self.programme]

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
            return each, views((year.draws.unbounded_means if high == np.inf else year.draws.means)(each))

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
        if self._is_over_ceded:
            return {"gross": gross}
        means = self._expected["ceded"][1], self._expected["net"][1]
        return cast(
            Totals, {"gross": gross} | ceded_and_net(self.year, self.programme, self.cap, reach, means)
        )

    @property
    def _is_over_ceded(self) -> bool:
        """Whether some layers are alternatives, which no one could buy together."""
        return max((share for *_, share in bands(self.programme, self.cap)), default=0.0) > _WHOLE

    @cached_property
    @quiet
    def _totals(self) -> tuple[pd.DataFrame, list[Note]]:
        found, blanks = checked(self.parts, computed(self.parts, self.levels))
        rows: list[tuple[object, ...]] = []
        for (part, figure), (value, error) in found.items():
            if figure == MEAN:
                best = summarise(self._expected[part][0], self.draws.weights, self.interval)
                rows.append(
                    (part, "best_estimate", None, best["estimate"], np.nan, best["lower"], best["upper"])
                )
            rows.append((part, *figure, value, error, np.nan, np.nan))
        if self._is_over_ceded:
            rows += [(part, *row[1:3], *[np.nan] * 4) for part in ("ceded", "net") for row in list(rows)]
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
        if part not in self.parts:
            raise InputError(str(next(self._about_layers())))
        amounts, chances = self.parts[part].survival()
        return pd.DataFrame({"amount": amounts, "probability": chances})

    def simulate(self, periods: int, seed: int | None) -> pd.DataFrame:
        generator, count = generator_for(self.seed if seed is None else seed, "periods"), self.frequency.count
        chosen = self.draws.at_random(check_periods(periods, count), generator)
        payments = [
            Payment.of((0.0, np.inf), cap=self.cap),
            *(Payment.of(layer.of_claim, cap=self.cap) for layer in self.programme),
        ]
        claims, gross, *losses = simulated(self.draws, chosen, count, payments, generator)
        each = cede(losses, self.programme)
        ceded = np.nan if self._is_over_ceded else sum(each)
        table = pd.DataFrame({"claims": claims, "gross": gross, "ceded": ceded, "net": gross - ceded})
        layers = {f"layer {layer.name}": loss for layer, loss in zip(self.programme, each, strict=True)}
        return table.assign(**layers).rename_axis("period")

    def _about_layers(self) -> Iterator[Note]:
        for low, high, share in bands(self.programme, self.cap):
            if share > _WHOLE:
                names = [x.name for x in self.programme if x.retention <= low < x.retention + x.limit]
                yield note("over_ceded", layers=names, share=share, low=low, high=high)
                break
        if names := [x.name for x in self.programme if x.retention >= self.cap]:
            yield note("dead_layers", layers=names)
        if self.cap == np.inf and (chance := self.draws.p_infinite):
            code = "infinite_programme" if self.draws.is_infinite else "nearly_finite"
            yield note(code, chance=chance, chances={"the programme": chance})

    @quiet
    def _about_record(self, record: Record) -> list[Note]:
        notes, losses = [], self.table[self.table["measure"] == "expected_loss"]["predictive"]
        remarks: dict[str, list[str]] = {}
        for layer, burnt, loss in zip(self.programme, self._burnt, losses, strict=True):
            remarks.setdefault(burnt.remark, []).append(layer.name)
            chance = record.surprise(layer, burnt, self.draws) if burnt.volume else 0.5
            if not _UNLIKELY < chance < 1 - _UNLIKELY:
                values = {"layer": layer.name, "loss": loss, "cost": burnt.cost, "claims": burnt.claims}
                sides = {"is_low": chance < 0.5, "is_high": chance > 0.5, "chance": min(chance, 1 - chance)}
                notes.append(note("burning_disagrees", **values, **sides))
        notes += [note(code, layers=names) for code, names in remarks.items() if code]
        return notes if record.is_dated else [*notes, note("burning_undated")]

    @cached_property
    def notes(self) -> tuple[Note, ...]:
        own = self._about_record(self.record) if self.record else []
        return (*own, *self._about_layers(), *self._totals[1], *self.assumed)
