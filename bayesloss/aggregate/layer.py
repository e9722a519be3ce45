"""Layers with annual terms. Whatever is reserved, priced, simulated or burnt is ceded by these."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from bayesloss.common.checks import number
from bayesloss.common.errors import InputError
from bayesloss.common.text import amount
from bayesloss.common.types import Floats
from bayesloss.experience.target import SAME

type Band = tuple[float, float]


def in_band(amounts: Floats, band: Band) -> Floats:
    return np.clip(amounts, *band) - band[0]


@dataclass(frozen=True)
class Layer:
    """``reinstatements`` has the price of each, as a share of the premium. None is unlimited and free."""

    name: str
    limit: float = np.inf
    retention: float = 0.0
    aggregate_deductible: float = 0.0
    reinstatements: tuple[float, ...] | None = None
    share: float = 1.0
    aggregate_limit: float = np.inf

    @property
    def cover(self) -> float:
        """The most that it pays in a year."""
        limits = np.inf if self.reinstatements is None else len(self.reinstatements) + 1
        return min(limits * self.limit, self.aggregate_limit)

    @property
    def exhaustion(self) -> float:
        """The year's loss to the layer at which its cover is used up."""
        return self.aggregate_deductible + self.cover

    @property
    def of_claim(self) -> Band:
        return self.retention, self.retention + self.limit

    @property
    def of_year(self) -> Band:
        """What the annual terms leave of the year's loss to the layer."""
        return self.aggregate_deductible, self.exhaustion

    @property
    def is_annual(self) -> bool:
        return self.of_year != (0.0, np.inf)

    @property
    def takes_whole_claims(self) -> bool:
        """As a stop loss or a quota share does."""
        return self.of_claim == (0.0, np.inf)

    def covers(self, amount: float) -> bool:
        """Whether it has the part of a claim just above an amount."""
        return self.retention <= amount < self.retention + self.limit

    def cede(self, losses: Floats) -> Floats:
        """What it pays, at its share, on some years' losses to it."""
        return self.share * in_band(losses, self.of_year)

    def paid_for(self) -> list[tuple[float, float, float]]:
        """The stretches of the year's loss that are reinstated at one price above zero, with that price."""
        prices = np.array(self.reinstatements or ())
        edges = np.flatnonzero(np.diff(prices, prepend=-1.0, append=-1.0))
        starts = self.aggregate_deductible + self.limit * edges if len(prices) else edges
        stretches = zip(pairwise(starts.tolist()), edges, strict=False)
        return [(low, high, prices[i]) for (low, high), i in stretches if prices[i]]


type Programme = tuple[Layer, ...]


def layer_of(
    limit: float = np.inf,
    retention: float = 0.0,
    aggregate_deductible: float = 0.0,
    aggregate_limit: float = np.inf,
) -> Layer:
    """From the arguments of ``Study.reserve`` of these names."""
    limit, retention = number(limit, "limit", infinite=True), number(retention, "retention", zero=True)
    return Layer(
        f"{'unlimited' if limit == np.inf else amount(limit)} xs {amount(retention)}",
        limit,
        retention,
        number(aggregate_deductible, "aggregate deductible", zero=True),
        aggregate_limit=number(aggregate_limit, "aggregate limit", infinite=True),
    )


def bands(programme: Sequence[Layer], cap: float) -> list[tuple[float, float, float]]:
    """The stretches of a claim between the layers' ends, each with the share of it that is ceded."""
    ends = [end for layer in programme for end in layer.of_claim]
    edges = np.unique(np.minimum([0.0, *ends, np.inf], cap)).tolist()
    stretches = [(low, high) for low, high in pairwise(edges) if high - low > 1e-12 * low]
    return [(low, high, sum(x.share for x in programme if x.covers(low))) for low, high in stretches]


def refuse_low_layers(layers: Iterable[Layer], threshold: float) -> None:
    """Losses that are not counted would reach such a layer too."""
    for layer in layers:
        if layer.retention < threshold * SAME and not layer.takes_whole_claims:
            remedy = "Raise its retention, or list the smaller losses too."
            if not layer.retention:
                remedy += " To cap each claim that is listed, give --policy-limit (policy_limit= in Python)."
            raise InputError(
                f"The layer {layer.name} begins below {amount(threshold)}, and smaller losses are not "
                f"counted, so its cost cannot be had. {remedy}"
            )
