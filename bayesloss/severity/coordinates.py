"""The unconstrained coordinates in which models are fitted and sampled.

They are each family's log shapes, followed by

- for a single family, the asinh of the mode of y; for a mixture, that of each component and the logit of the
  second one's share of the claims above the smallest deductible;
- for a composite, the threshold and the slope coordinate; for a mode-matched composite, the threshold alone.

Here y is the log of the amount over the median claim, so no coordinate depends on the currency. A model's
coordinates fill a fixed list of slots by an affine map. That makes the families data, and lets one graph
serve every model of a construction.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from bayesloss.kernels.table import LOG_LARGEST_SHAPE
from bayesloss.ops import vocabulary as v
from bayesloss.ops.vocabulary import Value
from bayesloss.severity import pieces
from bayesloss.severity.catalogue import Model
from bayesloss.severity.families import Family
from bayesloss.severity.pieces import Piece, Pieces, Shape


class Side(NamedTuple):
    """The slots of one family."""

    log_a: Value
    log_b: Value
    log_power: Value
    rise: Value  # The family's sum of log shapes that must be positive, before it is made so.
    place: Value  # The mode's coordinate; in a splice, the threshold (head) or the slope's coordinate (tail).
    code: Value
    lift_a: Value  # The direction in which the shapes move to make the rise positive; zero if it need not be.
    lift_b: Value
    lift_power: Value
    # 1 if the scale is the lowest possible amount, and is fitted as its distance below the ceiling.
    at_edge: Value
    sets_slope: Value  # 1 if the family is a power law, which leaves a splice no choice of slope.

    def shape(self, lifted: bool) -> Shape:
        if not lifted:
            return Shape(self.code, self.log_a, self.log_b, self.log_power)
        amount = v.softplus(-self.rise)  # So that the rise becomes softplus(rise).
        return Shape(
            self.code,
            self.log_a + amount * self.lift_a,
            self.log_b + amount * self.lift_b,
            self.log_power + amount * self.lift_power,
        )


_SIDE = len(Side._fields)
_LOGIT_SHARE, _MATCHES_MODE, _CEILING, _FLOOR, SLOTS = range(2 * _SIDE, 2 * _SIDE + 5)
CODE_SLOTS = (Side._fields.index("code"), _SIDE + Side._fields.index("code"))
FREE_SLOTS = (*range(5), *range(_SIDE, _SIDE + 5), _LOGIT_SHARE)


def construction(model: Model) -> str:
    """The graph that serves a model. Mode matching is a splice with the slope 1."""
    return "splice" if model.is_spliced else model.kind


def _placed(side: Side, ceiling: Value) -> Piece:
    shape = side.shape(lifted=False)
    free = pieces.located(shape, v.sinh(side.place), 0.0).location
    return shape.at(v.where(side.at_edge > 0, ceiling - v.exp(side.place), free))


def from_slots(name: str, slots: Sequence[Value]) -> Pieces:
    """The distribution that a construction makes of its slots."""
    one, two, ceiling = Side(*slots[:_SIDE]), Side(*slots[_SIDE : 2 * _SIDE]), slots[_CEILING]
    if name == "single":
        return pieces.single(_placed(one, ceiling))
    if name == "mixture":
        # The ground-up share may be anything when a component lies mostly below the deductible, so a prior
        # on it would not be weak.
        first, second, floor = _placed(one, ceiling), _placed(two, ceiling), slots[_FLOOR]
        to_ground_up = first.log_probability(floor) - second.log_probability(floor)
        return pieces.mixture(first, second, slots[_LOGIT_SHARE] + to_ground_up)
    head, tail, threshold = one.shape(lifted=True), two.shape(lifted=True), one.place
    slope = v.where(slots[_MATCHES_MODE] > 0, 1.0, pieces.common_slope(head, tail, two.place))
    slope = v.where(one.sets_slope > 0, -v.exp(head.log_power), slope)
    slope = v.where(two.sets_slope > 0, -v.exp(tail.log_power), slope)
    location = v.where(
        one.at_edge > 0, ceiling - v.exp(two.place), pieces.located(head, threshold, slope).location
    )
    return pieces.splice(head.at(location), pieces.located(tail, threshold, slope), threshold)


@dataclass(frozen=True)
class Coordinates:
    """A model's coordinates.

    ``ceiling`` is the y of the smallest claim, which a family's edge must stay under. ``floor`` is that
    of the smallest deductible.
    """

    model: Model
    ceiling: float = 0.0
    floor: float = -math.inf

    def is_lifted(self, family: Family) -> bool:
        """Whether the family must have a mode: for mode matching, and for a Stoppa's slope to fall."""
        return family.lift is not None and (
            self.model.kind == "mode" or (self.model.is_spliced and family.has_edge)
        )

    @cached_property
    def _columns(self) -> dict[str, np.ndarray]:
        """What each coordinate adds to the slots."""
        model, columns = self.model, {}

        def column(name: str, slot: int, values: Sequence[float] = (1.0,)) -> None:
            columns[name] = np.zeros(SLOTS)
            columns[name][slot : slot + len(values)] = values

        for side, (label, family) in enumerate(zip(labels(model), model.families, strict=True)):
            for name, direction in family.shapes.items():
                rise = np.dot(direction, family.rise or (0, 0, 0))
                column(f"log_{label}{name}", side * _SIDE, (*direction, rise))
        place = Side._fields.index("place")
        if model.is_spliced:
            column("log_threshold", place)
            if model.kind == "composite" and not model.families[1].is_power_law:
                column("slope", _SIDE + place)
        else:
            for side, label in enumerate(labels(model)):
                column(f"{label}location", side * _SIDE + place)
        if model.kind == "mixture":
            column("logit_share", _LOGIT_SHARE)
        return columns

    @property
    def names(self) -> list[str]:
        return list(self._columns)

    @cached_property
    def layout(self) -> np.ndarray:
        """The slots at x = 0, and under them what each coordinate adds."""
        model, constant = self.model, np.zeros(SLOTS)
        for side, family in enumerate(model.families):
            lift = family.lift if family.lift and self.is_lifted(family) else (0, 0, 0)
            sets_slope = model.is_spliced and family.is_power_law
            at_edge = (sets_slope and side == 0) or (family.has_edge and not model.is_spliced)
            constant[side * _SIDE : (side + 1) * _SIDE] = Side._make(
                (*family.fixed, 0, 0, family.code, *lift, at_edge, sets_slope)
            )
        constant[[_MATCHES_MODE, _CEILING, _FLOOR]] = model.kind == "mode", self.ceiling, self.floor
        return np.array([constant, *self._columns.values()])

    @cached_property
    def bounds(self) -> np.ndarray:
        """The lowest and the highest value of each coordinate that the optimiser looks at."""
        bounds = np.outer([-1, 1], np.full(self.model.k, LOG_LARGEST_SHAPE))
        for label, family in zip(labels(self.model), self.model.families, strict=True):
            for name in family.shapes:
                bounds[1, self.names.index(f"log_{label}{name}")] = family.largest_log_shape
        if self.model.is_spliced:
            bounds[:, self.names.index("log_threshold")] = -700, 700
        if self.model.kind == "mixture":  # Far enough that an unused component costs nothing, whatever n.
            bounds[:, -1] = -40, 40
        return bounds

    def pieces(self, x: Any) -> Pieces:
        """The distribution at x, whose last axis is the coordinates."""
        if v.is_symbolic(x):
            slots = [
                sum((x[..., i] * weight for i, weight in enumerate(column[1:]) if weight), column[0])
                for column in self.layout.T
            ]
        else:
            x = np.asarray(x)
            slots = [
                x @ column[1:] + column[0] if column[1:].any() else column[0] for column in self.layout.T
            ]
        with np.errstate(all="ignore"):
            return from_slots(construction(self.model), slots)


def labels(model: Model) -> tuple[str, ...]:
    """The prefixes that tell the parameters of a model's families apart."""
    return (
        ("head_", "tail_")
        if model.is_spliced
        else ("first_", "second_")
        if model.kind == "mixture"
        else ("",)
    )
