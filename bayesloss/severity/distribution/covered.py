"""What a listing's amount column holds for one claim: capped at its limit, and perhaps net."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from math import comb
from typing import NamedTuple

import numpy as np

from bayesloss.common.types import Floats, Index, Numbers
from bayesloss.severity.distribution.core import Distribution, as_vector, picked
from bayesloss.severity.distribution.risk import quiet

_HALVINGS, _FEW_HALVINGS = 45, 6
_EDGES = 16  # Every group is asked about every edge, so one for each would take the square of the time.


class Policy(NamedTuple):
    """Ground-up losses that follow ``law``. Those up to ``ceiling`` are counted, with this ``weight``.

    Each is capped at one of the ``limits``, by its share, and then has the ``offset`` taken off.
    """

    law: Distribution
    weight: Numbers
    limits: Floats
    shares: Floats
    offset: float = 0.0
    ceiling: float = np.inf

    @property
    def caps(self) -> Floats:
        """The most that is paid under each limit."""
        return np.maximum(self.limits - self.offset, 0.0)

    def counted_above(self, amount: Numbers) -> Floats:
        """The chance that a loss exceeds a ground-up amount, and is counted."""
        if self.ceiling == np.inf:
            return self.law.sf(amount)
        return self.law.partial_moment(0, np.minimum(amount, self.ceiling), self.ceiling)

    def sf(self, x: Numbers) -> Floats:
        uncapped = np.r_[np.cumsum(self.shares[::-1])[::-1], 0.0][np.searchsorted(self.caps, x, "right")]
        return uncapped * self.counted_above(x + self.offset)

    def _uncapped(self, order: int, lower: Numbers, upper: Numbers) -> Floats:
        low, high = (np.minimum(end + self.offset, self.ceiling) for end in (lower, upper))
        moment = self.law.partial_moment(order, low, high)
        if not self.offset:
            return moment
        lesser = sum(
            comb(order, i) * (-self.offset) ** (order - i) * self.law.partial_moment(i, low, high)
            for i in range(order)
        )
        return np.where(moment < np.inf, np.maximum(moment + lesser, 0.0), np.inf)

    def partial_moment(self, order: int, lower: Numbers, upper: Numbers) -> Numbers:
        """Stretches that hold no cap share one evaluation."""
        whole, total = self._uncapped(order, lower, np.minimum(upper, self.caps[-1])), 0.0
        for limit, cap, share in zip(self.limits, self.caps, self.shares, strict=True):
            own = whole if cap == self.caps[-1] else np.where(upper <= cap, whole, 0.0)
            if cap < self.caps[-1] and np.any(is_cut := (lower < cap) & (cap < upper)):
                own = np.where(is_cut, self._uncapped(order, lower, cap), own)
            if cap < np.inf and np.any(holds := (lower < cap) & (cap <= upper)):
                own = own + np.where(holds, cap**order * self.counted_above(limit), 0.0)
            total = total + share * own
        return total

    def amounts(self, losses: Numbers, cap: Numbers) -> Floats:
        return np.clip(losses - self.offset, 0.0, cap)


@dataclass(frozen=True, eq=False)
class Covered:
    """A mixture over policies, for each draw. It answers as a distribution does, as far as totals ask."""

    policies: tuple[Policy, ...]

    @staticmethod
    def plain(law: Distribution, limit: float = np.inf) -> "Covered":
        return Covered((Policy(law, 1.0, np.array([limit]), np.ones(1)),))

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return self.policies[0].law.shape

    @property
    def caps(self) -> Floats:
        """The amounts that are paid with a probability of their own, rising. The last may be infinite."""
        return np.unique(np.concatenate([policy.caps for policy in self.policies]))

    @property
    def edges(self) -> Floats:
        """The amounts at which the density may jump, or the distribution function."""
        ends = [np.ravel(x.law.deductible)[0] - x.offset for x in self.policies[1:]]
        return np.r_[self.caps, ends, [x.ceiling - x.offset for x in self.policies]]

    @property
    def tail_index(self) -> Numbers:
        return self.policies[0].law.tail_index

    @property
    def nonzero(self) -> "Covered":
        return replace(self, policies=tuple(x._replace(law=x.law.nonzero) for x in self.policies))

    @property
    def is_ended(self) -> bool | np.ndarray:
        """Whether a bounded tail ends below the least loss that is counted."""
        return reduce(np.logical_and, (policy.law.logs.is_ended for policy in self.policies))

    def __getitem__(self, index: Index) -> "Covered":
        policies = (
            x._replace(law=x.law[index], weight=picked(x.weight, self.shape, index)) for x in self.policies
        )
        return replace(self, policies=tuple(policies))

    def as_vector(self) -> "Covered":
        return replace(self, policies=tuple(x._replace(law=as_vector(x.law)) for x in self.policies))

    def sf(self, x: Numbers) -> Floats:
        return reduce(np.add, (policy.weight * policy.sf(x) for policy in self.policies))

    @quiet
    def partial_moment(self, order: int, lower: Numbers = 0.0, upper: Numbers = np.inf) -> Floats:
        each = ((x.weight, x.partial_moment(order, lower, upper)) for x in self.policies)
        return reduce(np.add, (np.where(weight > 0, weight * moment, 0.0) for weight, moment in each))

    @quiet
    def layer(self, limit: Numbers, retention: Numbers = 0.0) -> Floats:
        top = retention + limit
        inside = self.partial_moment(1, retention, top)
        if np.any(retention):
            inside = np.maximum(inside - retention * self.partial_moment(0, retention, top), 0.0)
        return inside + np.where(top < np.inf, limit * self.sf(top), 0.0)

    @quiet
    def isf(self, chance: Numbers) -> Floats:
        """By bisection, which is rough for many draws at once: then it only serves to rank them."""
        ends = [x.amounts(np.minimum(x.law.isf(chance), x.ceiling), x.caps[-1]) for x in self.policies]
        if len(ends) == len(self.caps) == 1 and self.policies[0].ceiling == np.inf:
            return ends[0]
        high = reduce(np.maximum, ends)
        low = np.minimum(reduce(np.minimum, ends), self.caps[0]).clip(1e-9 * high)
        for _ in range(_FEW_HALVINGS if self.shape else _HALVINGS):
            middle = np.sqrt(low) * np.sqrt(high)
            is_low = self.sf(middle) > chance
            low, high = np.where(is_low, middle, low), np.where(is_low, high, middle)
        return high

    def _choices(self, cut: float) -> Iterator[tuple[Policy, float, Floats, Numbers]]:
        """Each policy and cap that can pay more than the cut, with the chance of that loss, and its weight.

        Without a cut, the claims that pay nothing are among them.
        """
        for policy in self.policies:
            chance = policy.counted_above(cut + policy.offset) if cut else 1 - policy.law.sf(policy.ceiling)
            for cap, share in zip(policy.caps, policy.shares, strict=True):
                if cap > cut or not cut:
                    yield policy, cap, np.broadcast_to(chance, self.shape), share * policy.weight

    @quiet
    def drawn(self, draws: np.ndarray, ranks: Floats, cut: float, generator: np.random.Generator) -> Floats:
        """For each of these draws, a claim above the cut. Its rank is the share of its policy's above it."""
        choices, amounts = list(self._choices(cut)), np.full(len(draws), cut)
        chosen = np.zeros(len(draws), int)
        if len(choices) > 1:
            ends = np.cumsum([chance * weight for *_, chance, weight in choices], axis=0)
            points = generator.random(len(draws)) * ends[-1][draws]
            for end in ends[:-1]:
                chosen += points > end[draws]
        for i, (policy, cap, chance, _) in enumerate(choices):
            mine = np.flatnonzero(chosen == i)
            beyond = np.broadcast_to(policy.law.sf(policy.ceiling), self.shape)[draws[mine]]
            losses = policy.law[draws[mine]].isf(beyond + ranks[mine] * chance[draws[mine]])
            amounts[mine] = policy.amounts(losses, cap)
        return amounts


@dataclass(frozen=True, eq=False)
class Book(Covered):
    """A policy for each group. Their laws differ in more than a deductible, so none can speak for all."""

    @staticmethod
    def of(laws: Sequence[Distribution], weights: Iterable[Numbers], limit: float = np.inf) -> "Book":
        pairs = zip(laws, weights, strict=True)
        return Book(tuple(Policy(law, weight, np.array([limit]), np.ones(1)) for law, weight in pairs))

    @property
    def tail_index(self) -> Numbers:
        return reduce(np.minimum, (np.where(x.weight > 0, x.law.tail_index, np.inf) for x in self.policies))

    @property
    def is_ended(self) -> bool | np.ndarray:
        """Whether any group is said to have claims that it cannot have."""
        return reduce(np.logical_or, (x.law.logs.is_ended & (x.weight > 0) for x in self.policies))

    @property
    def edges(self) -> Floats:
        largest = sorted(self.policies, key=lambda policy: -np.mean(policy.weight))[:_EDGES]
        return np.r_[self.caps, [np.ravel(policy.law.deductible)[0] for policy in largest]]
