"""The reserve for a period's claims."""

from typing import Any

import numpy as np
import pandas as pd

from bayesloss.bayes.sampling import generator_for
from bayesloss.common.errors import InputError
from bayesloss.reserving.annual import split
from bayesloss.reserving.basis import Basis
from bayesloss.reserving.checks import number
from bayesloss.reserving.draws import Draws
from bayesloss.reserving.figures import Figures, Totals, levels_of
from bayesloss.reserving.frequency import Frequency
from bayesloss.reserving.treaty import Treaty

_MOST_SIMULATED = 2e8
_AT_ONCE = 1 << 20


class Reserve(Figures):
    """Made by ``Study.reserve``. ``years`` has the yearly counts, if the frequency was fitted to them."""

    def __init__(
        self, basis: Basis, frequency: Frequency, treaty: Treaty, above: float, inflation: float, levels: Any
    ) -> None:
        self._frequency, self._treaty, self._above = frequency, treaty, above
        self._inflation, self.years = number(inflation, "inflation factor"), frequency.years
        terms = [
            f"Total of {frequency.count}",
            str(treaty),
            f"inflation factor {inflation:g}" * (inflation != 1),
        ]
        retention = treaty.retention if len(treaty.parts) > 1 else None
        notes = [*frequency.notes, *basis.about(above, inflation, retention)]
        super().__init__(
            basis, tuple(basis.pools), levels_of(levels), self._split, ", ".join(filter(None, terms)), notes
        )

    @property
    def expected_claims(self) -> float:
        return self._frequency.count.mean

    def _draws(self, scope: str, stage: str = "average") -> Draws:
        return self._basis.draws(scope, stage).adjusted(self._above, self._inflation)

    def _split(self, scope: str, stage: str) -> Totals:
        count = self._frequency.known if stage == "plug_in" else self._frequency.count
        return split(self._treaty, self._draws(scope, stage), count, self.levels[-1], self._basis.seed)

    def simulate(self, periods: int, scope: str = "all", seed: int | None = None) -> pd.DataFrame:
        """Simulated periods, each from one posterior draw: the number of ``claims`` and each part's total.

        They are for use in other models. With a heavy tail their sample means and quantiles converge slowly.
        """
        draws, count, treaty = self._draws(scope), self._frequency.count, self._treaty
        if number(periods, "number of periods") % 1 or periods * max(count.mean, 1) > _MOST_SIMULATED:
            raise InputError(
                f"Expected a whole number of periods with at most {_MOST_SIMULATED:,.0f} claims in all; "
                f"got {periods:g}."
            )
        generator = generator_for(self._basis.seed if seed is None else seed, "periods")
        chosen = draws.at_random(int(periods), generator)
        counts = count.rvs(len(chosen), generator)
        totals = {part: np.zeros(len(chosen)) for part in self.parts}
        for model, part in enumerate(draws.parts):
            mine = np.flatnonzero(draws.owner[chosen] == model)
            ends, first = np.cumsum(counts[mine]), np.searchsorted(draws.owner, model)
            for start in range(0, counts[mine].sum(), _AT_ONCE):
                period = mine[
                    np.searchsorted(ends, np.arange(start, min(start + _AT_ONCE, ends[-1])), "right")
                ]
                amounts = part[chosen[period] - first].rvs(len(period), generator)
                for name, total in totals.items():
                    total += np.bincount(period, treaty.payment(name).on(amounts), len(total))
        if treaty.is_annual:
            totals["net"] += treaty.handed_back.on(totals["ceded"])
            totals["ceded"] = treaty.recovery.on(totals["ceded"])
        return pd.DataFrame({"claims": counts, **totals}).rename_axis("period")
