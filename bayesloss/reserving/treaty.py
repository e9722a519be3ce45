"""A layer on each claim with annual terms."""

from dataclasses import dataclass

import numpy as np

from bayesloss.common.errors import InputError
from bayesloss.reserving.checks import number
from bayesloss.reserving.payments import Payment


@dataclass(frozen=True)
class Treaty:
    """``limit`` in excess of ``retention`` on each claim, which is first capped at ``policy_limit``."""

    limit: float = np.inf
    retention: float = 0.0
    aggregate_deductible: float = 0.0
    aggregate_limit: float = np.inf
    policy_limit: float = np.inf

    def __post_init__(self) -> None:
        for field, value in list(vars(self).items()):
            is_limit = field.endswith("limit")
            checked = number(value, field.replace("_", " "), zero=not is_limit, infinite=is_limit)
            object.__setattr__(self, field, checked)
        if self.retention >= self.policy_limit:
            cap, given = self.policy_limit, self.retention
            raise InputError(f"The retention must be below the policy limit of {cap:g}; got {given:g}.")

    @property
    def is_annual(self) -> bool:
        return self.aggregate_deductible > 0 or self.aggregate_limit < np.inf

    @property
    def parts(self) -> tuple[str, ...]:
        cedes = self.is_annual or self.retention > 0 or self.limit < np.inf
        return ("gross", "ceded", "net") if cedes else ("gross",)

    @property
    def exhaustion(self) -> float:
        """The layer's yearly loss at which the aggregate limit is used up."""
        return self.aggregate_deductible + self.aggregate_limit

    @property
    def least_exhausted(self) -> float:
        """The least net total of a year that passes the aggregate limit: each claim in it has a retention."""
        claims = self.exhaustion // self.payment("ceded").most + 1
        return float(claims * self.retention + self.aggregate_deductible)

    def payment(self, part: str) -> Payment:
        """Before the annual terms. ``below`` and ``beyond`` are the two parts of ``net``.

        ``alone`` is the net after those terms, of a period with no other claim.
        """
        end = self.retention + self.limit
        below, beyond = (0.0, self.retention), (end, np.inf)
        first, last = (min(self.retention + x, end) for x in (self.aggregate_deductible, self.exhaustion))
        bands = {"gross": [(0.0, np.inf)], "ceded": [(self.retention, end)], "net": [below, beyond]}
        bands |= {"below": [below], "beyond": [beyond], "alone": [(0.0, first), (last, np.inf)]}
        return Payment.of(*bands[part], cap=self.policy_limit)

    @property
    def recovery(self) -> Payment:
        """What the annual terms leave of the layer's yearly loss."""
        return Payment.of((self.aggregate_deductible, self.exhaustion))

    @property
    def handed_back(self) -> Payment:
        """The rest of that loss."""
        return Payment.of((0.0, self.aggregate_deductible), (self.exhaustion, np.inf))
