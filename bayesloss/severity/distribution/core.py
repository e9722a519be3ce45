"""A model with values for its parameters."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self, cast

import numpy as np
from numpy.typing import ArrayLike

from bayesloss.common.errors import InputError
from bayesloss.common.types import Floats, Index, Numbers, Seed
from bayesloss.engine.ops import vocabulary as v
from bayesloss.severity.constructions import Model
from bayesloss.severity.distribution.extended import Extended
from bayesloss.severity.distribution.head import NEAR, Head
from bayesloss.severity.distribution.mix import Mix, Node
from bayesloss.severity.distribution.risk import Law, Severity, not_negative, quiet
from bayesloss.severity.families.pieces import Pieces
from bayesloss.severity.named import values_of

BY_DRAW = ("log_unit", "deductible", "trend", "paid", "least")
"""The fields of a distribution, besides its pieces and its mix, that may have a value for each draw."""


def picked(field: Numbers, shape: tuple[int, ...], index: Index) -> Numbers:
    """Some draws' values of a field. One that all draws share stays as it is."""
    return np.broadcast_to(field, shape)[index] if np.ndim(field) else field


class Seen:
    """The law of the log amount, given that the amount exceeds a deductible.

    Where a bounded tail ends below the deductible, the amount is taken to lie just above it. Only the
    share ``paid`` of the claims is in it: the others are zero.
    """

    @quiet
    def __init__(
        self, model: Model, pieces: Law, log_unit: Numbers, deductible: Numbers, paid: Numbers
    ) -> None:
        self.pieces, self.log_unit, self.floor = pieces, log_unit, v.log(v.as_value(deductible)) - log_unit
        is_cut = v.is_symbolic(deductible) or np.any(deductible)
        self.log_seen = model.log_above(cast(Pieces, pieces), self.floor) if is_cut else 0.0
        self.log_paid, self.has_zeros = np.log(paid), bool(np.any(paid != 1))
        self._log_scale = self.log_seen - self.log_paid if self.has_zeros else self.log_seen
        self.is_ended = False if v.is_symbolic(self.log_seen) else self.log_seen == -np.inf

    def _or_ended(self, usual: Numbers, order: Numbers, lower: Numbers, upper: Numbers) -> Numbers:
        if not np.any(self.is_ended):
            return usual
        y = self.floor + self.log_unit
        holds_it = (lower <= y + NEAR) & (y + NEAR < upper)
        return v.where(self.is_ended, v.where(holds_it, order * y, -np.inf), usual)

    def _bounds(self, lower: Numbers, upper: Numbers) -> tuple[Numbers, Numbers]:
        return v.at_least(lower - self.log_unit, self.floor), upper - self.log_unit

    def log_density(self, y: Numbers) -> Numbers:
        y = y - self.log_unit
        return v.where(y < self.floor, -np.inf, self.pieces.log_density(y) - self._log_scale)

    def log_density_at_zero(self) -> Numbers:
        uncut = self.pieces.log_density_at_zero() - (self.log_unit - self.log_paid)
        return v.where(self.floor > -np.inf, -np.inf, uncut)

    def log_probability(self, lower: Numbers, upper: Numbers) -> Numbers:
        usual = self.pieces.log_probability(*self._bounds(lower, upper)) - self._log_scale
        return self._or_ended(usual, 0.0, lower, upper)

    def log_moment(self, order: Numbers, lower: Numbers, upper: Numbers) -> Numbers:
        order = np.asarray(order, dtype=float)
        moment = self.pieces.log_moment(order, *self._bounds(lower, upper))
        return self._or_ended(moment - self._log_scale + order * self.log_unit, order, lower, upper)

    def lowest(self) -> Numbers:
        return v.at_least(self.pieces.lowest(), self.floor) + self.log_unit

    def atoms(self) -> Floats:
        """Where the claims themselves lie in it, if that is the same under every draw."""
        head: object = self.pieces[0] if isinstance(self.pieces, Pieces) else None
        if isinstance(head, Head) and not np.ndim(self.log_unit):
            return head.bootstrap.y + self.log_unit
        return np.empty(0)

    def quantile(self, log_below: Numbers, log_above: Numbers) -> Numbers:
        if not self.has_zeros:
            return self._of_paid(log_below, log_above)
        among = np.minimum(log_above - self.log_paid, -1e-300)
        return v.where(log_above >= self.log_paid, -np.inf, self._of_paid(np.log(-np.expm1(among)), among))

    def _of_paid(self, log_below: Numbers, log_above: Numbers) -> Numbers:
        unseen = self.pieces.log_probability(-np.inf, self.floor)
        y = self.pieces.quantile(v.log_add(unseen, log_below + self.log_seen), log_above + self.log_seen)
        y = v.where(self.is_ended, -np.inf, y) if np.any(self.is_ended) else y
        return v.at_least(y + self.log_unit, self.lowest())


@dataclass(frozen=True, eq=False, repr=False)
class Distribution(Severity):
    """One model's distribution of a claim, with SciPy's methods and the risk measures.

    It comes from ``distribution``, or is the ``distribution`` of a fit or of a posterior. That of a posterior
    is an array, with one distribution for each draw: it can be indexed, and its arguments broadcast with it.
    The log density, the log probabilities and the quantiles also work on PyTensor variables.

    Attributes
    ----------
    model
        The construction and its families. Its ``name`` is that in the tables.
    deductible
        With one, this is the distribution of the ground-up amount given that it exceeds the deductible.
    trend
        The estimated yearly growth of the log claim.
    paid
        The probability that a claim is not closed without payment. The rest is a mass at zero.

    Examples
    --------
    >>> import bayesloss as bl
    >>> claim = bl.distribution("pareto", (3, 200))
    >>> round(float(claim.above(100).mean()))
    250
    """

    model: Model
    pieces: Pieces  # They describe log(x) - log_unit.
    log_unit: Numbers = 0.0
    deductible: Numbers = 0.0
    mix: tuple[Node, ...] = ()  # Of risks. The parameters and the threshold are then those of its centre.
    trend: Numbers = 0.0
    paid: Numbers = 1.0
    least: Numbers = 0.0  # The lowest threshold of the fitted claims. Below it, a power law goes on.

    @cached_property
    @quiet
    def logs(self) -> Seen:
        """The distribution of the log amount."""
        law: Law = Mix(self.pieces, self.mix) if self.mix else self.pieces
        if np.any(self.least) and np.any(self.deductible < self.least):
            ends = np.log(self.deductible) - self.log_unit, np.log(self.least) - self.log_unit
            law = Extended.of(law, *ends)
        return Seen(self.model, law, self.log_unit, self.deductible, self.paid)

    @cached_property
    def shape(self) -> tuple[int, ...]:
        """The shape of the parameters: () for one distribution."""
        fields = (field for piece in self.pieces for field in piece)
        return np.broadcast_shapes(*map(np.shape, (*fields, self.log_unit, self.deductible)))

    def __getitem__(self, index: Index) -> Self:
        """Index an array of distributions; ``draws[:, None]`` broadcasts against a vector of amounts."""
        shape = self.shape
        if not shape and isinstance(index, int):  # Or a loop over one distribution would never end.
            raise IndexError("One distribution has no elements.")

        def pick(field: Numbers) -> Numbers:
            return picked(field, shape, index)

        pieces = type(self.pieces)(type(piece)(*map(pick, piece)) for piece in self.pieces)
        mix = tuple(Node(*map(pick, node)) for node in self.mix)
        values: dict[str, Any] = {name: pick(getattr(self, name)) for name in BY_DRAW}
        return replace(self, pieces=pieces, mix=mix, **values)

    def rvs(self, size: int | tuple[int, ...] | None = None, random_state: Seed = None) -> Floats:
        """Random draws.

        Parameters
        ----------
        size
            The shape of the result. By default, that of the parameters.
        random_state
            A seed or a NumPy generator.

        Returns
        -------
        float or ndarray
        """
        if not self.mix or np.any(self.deductible < self.least):
            return super().rvs(size, random_state)
        generator = np.random.default_rng(random_state)
        uniform = np.asarray(generator.random(self.shape if size is None else size))
        shift = Mix(self.pieces, self.mix).chosen(self.logs.floor, uniform)
        return replace(self, log_unit=self.log_unit + shift, mix=(), least=0.0).rvs(size, generator)

    def above(self, amount: ArrayLike) -> "Distribution":
        """The claims that exceed an amount.

        Parameters
        ----------
        amount
            The new deductible, where it is higher than the present one. Claims of zero then drop out.

        Returns
        -------
        Distribution
        """
        amount = not_negative(amount, "deductible")
        paid = np.where(amount > self.deductible, 1.0, self.paid)[()] if np.any(self.paid != 1) else 1.0
        return replace(seen_above(self, np.maximum(self.deductible, amount)), paid=paid)

    @property
    def nonzero(self) -> "Distribution":
        """The claims that are paid."""
        return replace(self, paid=1.0)

    @property
    def zero_mass(self) -> Numbers:
        return 1 - self.paid

    @property
    def ground_up(self) -> "Distribution":
        """All losses, below the deductible too. No claim was seen there, so this is an extrapolation."""
        if self.model.modelled_from and np.any(self.deductible):
            raise InputError(f"{self.model.name} says nothing of the losses below the deductible.")
        return replace(seen_above(self, 0.0), least=0.0)

    @property
    @quiet
    def tail_index(self) -> Floats:
        return 1 / np.asarray(self.pieces.inverse_tail_index())

    @property
    @quiet
    def threshold(self) -> Numbers:
        """Where the tail of a spliced model begins; NaN for the other kinds."""
        return np.exp(self.pieces.last.start + self.log_unit) if self.model.is_spliced else np.nan

    @property
    def _has_share(self) -> bool:
        return self.model.is_spliced or len(self.model.families) > 1

    @property
    @quiet
    def share(self) -> Numbers:
        """The ground-up probability of the tail, or of the second component; NaN for a single family."""
        return np.exp(self.pieces.last.log_probability()) if self._has_share else np.nan

    @property
    @quiet
    def phi(self) -> Numbers:
        """The odds of the tail, or of the second component: share / (1 - share)."""
        *others, last = (piece.log_probability() for piece in self.pieces)
        return np.exp(last - np.logaddexp.reduce(np.array(others))) if self._has_share else np.nan

    @property
    @quiet
    def parameters(self) -> list[dict[str, Numbers]]:
        """The textbook parameters: a dictionary for each family."""
        return self.model.parameters(self.pieces, self.log_unit)

    @quiet
    def quantities(self) -> dict[str, Numbers]:
        """Everything that describes the distribution.

        Returns
        -------
        dict
            The parameters under flat names, then the threshold, share and tail index where they apply.
        """
        result = values_of(self.model, self.pieces, self.log_unit)
        if np.all(np.isfinite(self.tail_index)):
            result["tail_index"] = self.tail_index
        return result

    @quiet
    def mode(self) -> Floats:
        """The amount with the highest density.

        Returns
        -------
        float or ndarray
        """
        if self.mix:
            raise InputError("A mix of risks has no one mode. Ask for a profile that sets every covariate.")
        if self.shape:
            return np.reshape([self[index].mode() for index in np.ndindex(self.shape)], self.shape)
        return np.exp(max(self.model.peak(self.pieces, self.logs.floor), self.logs.floor) + self.log_unit)

    def __repr__(self) -> str:
        if self.shape:
            return f"<{self.model.name}, an array of shape {self.shape}>"
        values = ", ".join(f"{name}={value:.6g}" for name, value in self.quantities().items())
        return f"<{self.model.name}({values}){f' above {self.deductible:g}' if self.deductible else ''}>"


def seen_above(law: Distribution, deductible: Numbers) -> Distribution:
    """The same losses under one other deductible, which may be lower."""
    values = {name: getattr(law, name) for name in BY_DRAW} | {"deductible": deductible}
    return Distribution(law.model, law.pieces, mix=law.mix, **values)


def as_vector(law: Distribution) -> Distribution:
    """One distribution as a vector of one draw."""
    return replace(law, deductible=np.reshape(law.deductible, 1))
