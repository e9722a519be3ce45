"""A programme with its prices. Each table is computed when it is first needed."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesloss.aggregate.figures import levels_of
from bayesloss.aggregate.layer import Layer, Programme
from bayesloss.aggregate.payments import Payment
from bayesloss.aggregate.simulation import simulated
from bayesloss.common.checks import one_of
from bayesloss.common.errors import InputError
from bayesloss.common.notes import Note
from bayesloss.common.text import amount
from bayesloss.common.workers import on_few_threads
from bayesloss.frequency.forecast import Frequency
from bayesloss.pricing import measures
from bayesloss.pricing.burning import Burnt, Record
from bayesloss.pricing.notes import note
from bayesloss.pricing.programme import as_table
from bayesloss.pricing.section import PriceSection, by_layer
from bayesloss.pricing.totals import ProgrammeTotals, over_ceded
from bayesloss.pricing.year import Year
from bayesloss.severity.averaging.draws import Draws
from bayesloss.severity.distribution.covered import Covered
from bayesloss.severity.distribution.risk import quiet

_UNLIKELY = 0.025  # On either side.


class YearAhead(NamedTuple):
    """What a programme is priced on. ``draws`` are of the claims that are counted, after inflation.

    ``cap`` is the most that one pays, and ``record`` has a study's own claims. ``terms`` say what is
    totalled, and ``assumed`` what that rests on.
    """

    draws: Draws[Covered]
    frequency: Frequency
    cap: float
    terms: tuple[Note, ...]
    assumed: tuple[Note, ...] = ()
    record: Record | None = None
    interval: float = 0.9
    seed: int = 0


class Price:
    """A programme of layers with its prices. It is made by ``Study.price`` or ``price``.

    Attributes
    ----------
    expected_claims, years, yearly_fit
        As on a reserve.
    """

    def __init__(self, programme: Programme, ahead: YearAhead, levels: ArrayLike | None) -> None:
        self.programme, self._ahead, self._levels = programme, ahead, levels_of(levels)
        self.frequency = frequency = ahead.frequency
        self.expected_claims = frequency.count.mean
        self.years, self.yearly_fit = frequency.years, frequency.fit

    @cached_property
    def _year(self) -> Year:
        return Year.of(self._ahead.draws, self.frequency.count, self.frequency.rates, self._ahead.seed)

    @cached_property
    def _outcomes(self) -> list[measures.LayerOutcome]:
        tasks = [(self._year, layer, self._ahead.cap) for layer in self.programme]
        return on_few_threads(measures.outcome_of, tasks)

    @cached_property
    def _burnt(self) -> list[Burnt]:
        record = self._ahead.record
        return [record.burnt(layer) if record else Burnt() for layer in self.programme]

    @cached_property
    @quiet
    def _table(self) -> pd.DataFrame:
        rows: list[dict[str, object]] = []
        for layer, outcome, burnt in zip(self.programme, self._outcomes, self._burnt, strict=True):
            cost = {"predictive": burnt.cost, "estimate": burnt.cost, "claims": burnt.claims}
            own = measures.rows(self._ahead.draws, layer, outcome, self._ahead.interval)
            rows += [{"layer": layer.name, **row} for row in (*own, {"measure": "burning_cost", **cost})]
        return pd.DataFrame(rows)

    @cached_property
    def _totals(self) -> ProgrammeTotals:
        draws, cap = self._ahead.draws, self._ahead.cap
        return ProgrammeTotals(self._year, draws, self.programme, self._outcomes, cap, self._levels)

    @cached_property
    def _cedant(self) -> tuple[pd.DataFrame, list[Note]]:
        return self._totals.table(self._ahead.interval)

    @property
    def table(self) -> pd.DataFrame:
        """The rows of ``price.csv``: each ``layer`` and ``measure``.

        Price with ``predictive``, which has a ``numerical_error``. ``estimate``, ``lower`` and ``upper`` are
        the posterior median and interval. The burning cost has the number of ``claims`` that it rests on.
        """
        return self._table.copy()

    @property
    def burning_cost(self) -> pd.DataFrame:
        """The rows of ``burning_cost.csv``: what each layer would have paid in each year.

        Empty without dates.
        """
        return pd.concat([burnt.years for burnt in self._burnt], ignore_index=True)

    @property
    def totals(self) -> pd.DataFrame:
        """The rows of ``cedant.csv``: the year's total ``gross``, ``ceded`` and ``net`` of all the layers."""
        return self._cedant[0].copy()

    @cached_property
    def notes(self) -> tuple[Note, ...]:
        """What was assumed, and what should make a reader doubt the prices."""
        own = self._about_record(self._ahead.record) if self._ahead.record else []
        return (*own, *self._about_layers(), *self._cedant[1], *self._ahead.assumed)

    @quiet
    def survival(self, part: str = "net") -> pd.DataFrame:
        """The probability that the year's total exceeds each amount.

        Parameters
        ----------
        part
            ``gross``, ``ceded`` or ``net``.

        Returns
        -------
        DataFrame
            ``amount`` and ``probability``.
        """
        if one_of(part, "part", ("gross", "ceded", "net")) not in self._totals.parts:
            raise InputError(next(self._about_layers()))
        amounts, chances = self._totals.parts[part].survival()
        return pd.DataFrame({"amount": amounts, "probability": chances})

    def simulate(self, periods: int, seed: int | None = None) -> pd.DataFrame:
        """Years, simulated claim by claim, each from one posterior draw.

        Parameters
        ----------
        periods, seed
            How many, and which. The default seed is the study's.

        Returns
        -------
        DataFrame
            The number of ``claims``, each part's total, and each layer's recoveries.
        """
        ahead = self._ahead
        paid = [(0.0, np.inf), *(layer.of_claim for layer in self.programme)]
        payments = [Payment.of(band, cap=ahead.cap) for band in paid]
        seed = ahead.seed if seed is None else seed
        claims, gross, *losses = simulated(ahead.draws, self.frequency.count, payments, periods, seed)
        each = list(map(Layer.cede, self.programme, losses))
        ceded = np.nan if over_ceded(self.programme, ahead.cap) else sum(each)
        table = pd.DataFrame({"claims": claims, "gross": gross, "ceded": ceded, "net": gross - ceded})
        layers = {f"layer {layer.name}": loss for layer, loss in zip(self.programme, each, strict=True)}
        return table.assign(**layers).rename_axis("period")

    def tables(self) -> dict[str, pd.DataFrame]:
        """What a workbook or a command writes of this result.

        Returns
        -------
        dict of DataFrame
            By name.
        """
        own = {"price": self.table, "burning_cost": self.burning_cost, "cedant": self.totals}
        return own | {"programme": as_table(self.programme)}

    def section(self) -> PriceSection:
        """What ``Study.report`` and ``Study.workbook`` show of this result.

        Returns
        -------
        Section
        """
        title, curves = ", ".join(self._ahead.terms), {x: self.survival(x) for x in self._totals.parts}
        return PriceSection.of(
            title, self.tables(), self.notes, self.totals, curves, self.frequency, self._ahead.interval
        )

    def _about_layers(self) -> Iterator[Note]:
        if remark := over_ceded(self.programme, self._ahead.cap):
            yield remark
        if names := [x.name for x in self.programme if x.retention >= self._ahead.cap]:
            yield note("dead_layers", layers=names)
        if self._ahead.cap == np.inf and (chance := self._ahead.draws.p_infinite):
            code = "infinite_programme" if self._ahead.draws.is_infinite else "nearly_finite"
            yield note(code, chance=chance, chances={"the programme": chance})

    @quiet
    def _about_record(self, record: Record) -> list[Note]:
        notes, losses = [], self._table[self._table["measure"] == "expected_loss"]["predictive"]
        remarks: dict[str, list[str]] = {}
        for layer, burnt, loss in zip(self.programme, self._burnt, losses, strict=True):
            remarks.setdefault(burnt.remark, []).append(layer.name)
            chance = record.surprise(layer, burnt, self._ahead.draws) if burnt.volume else 0.5
            if not _UNLIKELY < chance < 1 - _UNLIKELY:
                values = {"layer": layer.name, "loss": loss, "cost": burnt.cost, "claims": burnt.claims}
                sides = {"is_low": chance < 0.5, "is_high": chance > 0.5, "chance": min(chance, 1 - chance)}
                notes.append(note("burning_disagrees", **values, **sides))
        notes += [note(code, layers=names) for code, names in remarks.items() if code]
        return notes if record.is_dated else [*notes, note("burning_undated")]

    def __repr__(self) -> str:
        table = by_layer(self._table).dropna(axis=1, how="all").set_index("layer").T
        table = table.rename({"lower": "premium_lower", "upper": "premium_upper"})
        text = table.rename_axis(index=None, columns=None).to_string(float_format=amount)
        return "\n".join([", ".join(self._ahead.terms), text, *self.notes])
