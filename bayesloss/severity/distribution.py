"""A model with values for its parameters."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import optimize

from bayesloss.ops import vocabulary as v
from bayesloss.severity.catalogue import Model
from bayesloss.severity.coordinates import labels
from bayesloss.severity.parameters import parameters_of
from bayesloss.severity.pieces import Piece, Pieces
from bayesloss.severity.risk import Severity, not_negative, quiet


@dataclass(frozen=True, eq=False, repr=False)
class Distribution(Severity):
    """One model's distribution, or an array of them such as a posterior's draws.

    ``pieces`` describes log(x) - ``log_unit``. With a ``deductible``, this is the distribution of the
    ground-up amount given that it exceeds the deductible; ``ground_up`` drops that condition.

    The log density, the log probabilities and the quantiles also work on PyTensor variables.
    """

    model: Model
    pieces: Pieces
    log_unit: float = 0.0
    deductible: Any = 0.0

    @property
    def shape(self) -> tuple[int, ...]:
        fields = (*self.pieces.first, *self.pieces.second, self.deductible)
        return np.broadcast_shapes(*(np.shape(field) for field in fields))

    def __getitem__(self, index: Any) -> "Distribution":
        """Index an array of distributions; ``draws[:, None]`` broadcasts against a vector of amounts."""
        shape = self.shape
        if not shape and isinstance(index, int):  # Or a loop over one distribution would never end.
            raise IndexError("One distribution has no elements.")

        def pick(field: Any) -> Any:
            return np.broadcast_to(field, shape)[index] if np.ndim(field) else field

        pieces = Pieces(*(Piece(*map(pick, piece)) for piece in self.pieces))
        return replace(self, pieces=pieces, deductible=pick(self.deductible))

    def above(self, amount: Any) -> "Distribution":
        """The distribution of the claims that exceed an amount."""
        return replace(self, deductible=np.maximum(self.deductible, not_negative(amount, "deductible")))

    @property
    def ground_up(self) -> "Distribution":
        """All losses, below the deductible too. No claim was seen there, so this is an extrapolation."""
        return replace(self, deductible=0.0)

    @cached_property
    @quiet
    def _floor(self) -> Any:
        return v.log(v.as_value(self.deductible)) - self.log_unit

    @cached_property
    @quiet
    def _log_seen(self) -> Any:
        if v.is_symbolic(self.deductible) and self._floor.ndim and self.model.is_spliced:
            # Most deductibles lie in the head. The whole tail's probability is then found only once.
            (head, tail), in_head = self.pieces, self._floor <= self.pieces.second.start
            part = tail.log_probability(v.where(in_head, np.inf, self._floor))
            return v.log_add(
                head.log_probability(self._floor), v.where(in_head, tail.log_probability(), part)
            )
        is_cut = v.is_symbolic(self.deductible) or np.any(self.deductible)
        return self.pieces.log_probability(self._floor, np.inf) if is_cut else 0.0

    def _bounds(self, lower: Any, upper: Any) -> tuple[Any, Any]:
        return v.at_least(lower - self.log_unit, self._floor), upper - self.log_unit

    def _log_density(self, y: Any) -> Any:
        y = y - self.log_unit
        return v.where(y < self._floor, -np.inf, self.pieces.log_density(y) - self._log_seen)

    def _log_probability(self, lower: Any, upper: Any) -> Any:
        return self.pieces.log_probability(*self._bounds(lower, upper)) - self._log_seen

    def _log_moment(self, order: Any, lower: Any, upper: Any) -> Any:
        order = np.asarray(order, dtype=float)
        return (
            self.pieces.log_moment(order, *self._bounds(lower, upper))
            - self._log_seen
            + order * self.log_unit
        )

    def _lowest(self) -> Any:
        return v.at_least(self.pieces.lowest(), self._floor) + self.log_unit

    def _quantile(self, log_below: Any, log_above: Any) -> Any:
        unseen = self.pieces.log_probability(-np.inf, self._floor)
        y = self.pieces.quantile(v.log_add(unseen, log_below + self._log_seen), log_above + self._log_seen)
        return v.at_least(y + self.log_unit, self._lowest())

    @property
    @quiet
    def tail_index(self) -> Any:
        return 1 / np.asarray(self.pieces.inverse_tail_index())

    @property
    @quiet
    def threshold(self) -> Any:
        """Where the tail of a spliced model begins; NaN for the other kinds."""
        return np.exp(self.pieces.first.end + self.log_unit) if self.model.is_spliced else np.nan

    @property
    @quiet
    def share(self) -> Any:
        """The ground-up probability of the tail, or of the second component; NaN for a single family."""
        return np.nan if self.model.kind == "single" else np.exp(self.pieces.second.log_probability())

    @property
    @quiet
    def phi(self) -> Any:
        """The odds of the tail, or of the second component: share / (1 - share)."""
        odds = np.exp(self.pieces.second.log_probability() - self.pieces.first.log_probability())
        return np.nan if self.model.kind == "single" else odds

    @property
    @quiet
    def parameters(self) -> list[dict[str, Any]]:
        """The book's parameters: a dictionary for each family."""
        return [
            parameters_of(row, piece, self.log_unit)
            for row, piece in zip(self.model.families, self.pieces, strict=False)
        ]

    def quantities(self) -> dict[str, Any]:
        """The parameters under flat names, then the threshold, share and tail index where they apply."""
        result = {
            label + name: value
            for label, parameters in zip(labels(self.model), self.parameters, strict=True)
            for name, value in parameters.items()
        }
        if self.model.is_spliced:
            result["threshold"] = self.threshold
        if self.model.kind != "single":
            result["share"] = self.share
        if np.all(np.isfinite(self.tail_index)):
            result["tail_index"] = self.tail_index
        return result

    @quiet
    def mode(self) -> Any:
        """The amount with the highest density."""
        if self.shape:
            return np.reshape([self[index].mode() for index in np.ndindex(self.shape)], self.shape)
        first, second = (piece.location + piece.shape.inverse_slope(1.0) for piece in self.pieces)
        if self.model.is_spliced:  # The slope falls through the head and on through the tail.
            y = first if first < self.pieces.first.end else max(second, self.pieces.first.end)
        elif self.model.kind == "mixture":
            y = self._highest_between(*sorted(max(y, self._floor) for y in (first, second)))
        else:
            y = first
        return np.exp(max(y, self._floor) + self.log_unit)

    def _highest_between(self, low: float, high: float) -> float:
        """A mixture's highest peak lies between its components' modes, and may be a narrow one by either."""
        if low == high:
            return low
        start = max(low, min(high, 0.0) - 700)
        near = np.geomspace(1e-9, high - start, 400)
        grid = np.unique(np.r_[start, high, start + near, high - near].clip(start, high))
        best = int(np.argmax(self.pieces.log_density(grid) - grid))
        if (
            low == -np.inf
            and self.pieces.log_density(start) - start
            >= self.pieces.log_density(grid[best]) - grid[best] - 1e-9
        ):
            return low
        around = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
        found = optimize.minimize_scalar(
            lambda y: y - self.pieces.log_density(y), bounds=around, options={"xatol": 1e-12}
        )
        return max(found.x, grid[best], key=lambda y: self.pieces.log_density(y) - y)

    def __repr__(self) -> str:
        if self.shape:
            return f"<{self.model.name}, an array of shape {self.shape}>"
        values = ", ".join(f"{name}={value:.6g}" for name, value in self.quantities().items())
        return f"<{self.model.name}({values}){f' above {self.deductible:g}' if self.deductible else ''}>"
