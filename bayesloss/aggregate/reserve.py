"""The reserve for a period's claims."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesloss.aggregate.annual import Totals, split
from bayesloss.aggregate.figures import Figures, levels_of
from bayesloss.aggregate.layer import Layer, cede, refuse_low_layers
from bayesloss.aggregate.losses import Losses, count_note
from bayesloss.aggregate.notes import note
from bayesloss.aggregate.simulation import check_periods, simulated
from bayesloss.aggregate.totals import Aim
from bayesloss.aggregate.treaty import Treaty
from bayesloss.common.errors import InputError
from bayesloss.common.notes import Note
from bayesloss.severity.sampling.sampler import generator_for


@dataclass(frozen=True, eq=False)
class Reserved:
    """Losses under a programme of one layer."""

    losses: Losses
    layer: Layer

    def __post_init__(self) -> None:
        losses, layer = self.losses, self.layer
        if losses.frequency.unreported is not None and layer.is_annual:
            raise InputError("Unreported claims belong to several years, so they take no aggregate terms.")
        if losses.policy_limit is not None and layer.retention >= (cap := losses.policy_limit):
            raise InputError(
                f"The retention must be below the policy limit of {cap:g}; got {layer.retention:g}."
            )
        refuse_low_layers([layer], losses.target.threshold)

    @cached_property
    def treaty(self) -> Treaty:
        return Treaty(self.layer, self.losses.cap)

    def _terms(self) -> Iterator[Note]:
        layer = self.layer
        yield count_note(self.losses.frequency)
        if layer.limit < np.inf:
            yield note("layer", limit=layer.limit, retention=layer.retention)
        elif len(self.treaty.parts) > 1:
            yield note("unlimited_layer", retention=layer.retention)
        for term in ("aggregate_deductible", "aggregate_limit"):
            if 0 < (value := getattr(layer, term)) < np.inf:
                yield note(term, value=value)
        yield from self.losses.terms()

    def _totals(self, scope: str, stage: str, aim: Aim) -> Totals:
        frequency = self.losses.frequency
        count = frequency.known if stage == "plug_in" else frequency.count
        return split(self.treaty, self.losses.draws(scope, stage), count, aim)

    def figures(self, levels: ArrayLike | None) -> Figures:
        losses, parts = self.losses, self.treaty.parts
        basis, assumed = replace(losses.basis, notes=losses.inherited), tuple(losses.assumed())
        terms, rates = tuple(self._terms()), losses.frequency.rates
        return Figures(
            basis, tuple(basis.pools), parts, levels_of(levels), self._totals, terms, assumed, rates
        )

    def simulate(self, periods: int, scope: str, seed: int | None) -> pd.DataFrame:
        """Each period has one posterior draw, a number of claims and each part's total."""
        draws, count, treaty = self.losses.draws(scope), self.losses.frequency.count, self.treaty
        generator = generator_for(self.losses.basis.seed if seed is None else seed, "periods")
        chosen = draws.at_random(check_periods(periods, count), generator)
        found = simulated(draws, chosen, count, list(map(treaty.payment, treaty.parts)), generator)
        totals = dict(zip(("claims", *treaty.parts), found, strict=True))
        if treaty.is_annual:
            totals["net"] += treaty.handed_back.on(totals["ceded"])
            (totals["ceded"],) = cede([totals["ceded"]], [self.layer])
        return pd.DataFrame(totals).rename_axis("period")
