"""A reserve's one layer, and what it leaves of each claim and of the year's total."""

from dataclasses import dataclass

import numpy as np

from bayesloss.aggregate.layer import Layer
from bayesloss.aggregate.payments import Payment
from bayesloss.common.checks import number
from bayesloss.common.text import amount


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


@dataclass(frozen=True)
class Treaty:
    """No claim pays more than the ``cap``."""

    layer: Layer
    cap: float = np.inf

    @property
    def is_annual(self) -> bool:
        """Whether annual terms can change anything."""
        return self.layer.is_annual and self.layer.retention < self.cap

    @property
    def parts(self) -> tuple[str, ...]:
        cedes = self.layer.is_annual or not self.layer.takes_whole_claims
        return ("gross", "ceded", "net") if cedes else ("gross",)

    @property
    def least_exhausted(self) -> float:
        """The least net total of a year that passes the aggregate limit: each claim in it has a retention."""
        claims = self.layer.exhaustion // self.payment("ceded").most + 1
        return float(claims * self.layer.retention + self.layer.aggregate_deductible)

    def payment(self, part: str) -> Payment:
        """Before the annual terms. ``below`` and ``beyond`` are the two parts of ``net``.

        ``alone`` is the net after those terms, of a period with no other claim.
        """
        start, end = self.layer.of_claim
        below, beyond = (0.0, start), (end, np.inf)
        first, last = (min(start + x, end) for x in self.layer.of_year)
        bands = {"gross": [(0.0, np.inf)], "ceded": [(start, end)], "net": [below, beyond]}
        bands |= {"below": [below], "beyond": [beyond], "alone": [(0.0, first), (last, np.inf)]}
        return Payment.of(*bands[part], cap=self.cap)

    @property
    def recovery(self) -> Payment:
        """What the annual terms leave of the layer's yearly loss."""
        return Payment.of(self.layer.of_year)

    @property
    def handed_back(self) -> Payment:
        """The rest of that loss."""
        return Payment.of((0.0, self.layer.aggregate_deductible), (self.layer.exhaustion, np.inf))
