"""What the two splices share: a head and a tail that meet at a threshold, where they have one slope.

The head's place is the y of the threshold, and the tail's the coordinate of the slope.
"""

from abc import abstractmethod
from collections.abc import Collection, Iterator, Sequence
from typing import ClassVar

import numpy as np

from bayesloss.common.types import Floats, Numbers
from bayesloss.engine.kernels import threshold as equation
from bayesloss.engine.kernels.table import Direction
from bayesloss.engine.ops import vocabulary as v
from bayesloss.engine.ops.operand import Condition, Operand
from bayesloss.severity.constructions.base import Coordinate, Guide, Model, refuse_root
from bayesloss.severity.constructions.handles import Handle, shifting
from bayesloss.severity.families.parameters import Given
from bayesloss.severity.families.pieces import Piece, Pieces, Side, common_slope, located, splice
from bayesloss.severity.priors import Priors, log_normal

_slope = v.compiled(equation.slope)

TAME = (-2.5, 3.5)  # Log shapes of a family's own fit are brought back from any limit into this range.
_LEVELS = (0.0, 0.02, 0.3, 0.7, 0.98, 1.0)  # Of the thresholds at which those two fits are joined.


def slope_at(piece: Piece[Operand], y: Operand) -> Operand:
    return _slope(*piece.shape, piece.location, y)


class Smooth(Model):
    """Any number of families, joined so that the slope of the log density falls without a jump."""

    checks, is_spliced, is_joined = ("edge", "unused", "one_amount", "ties"), True, True

    def prior(self, priors: Priors, unit: float) -> tuple[Floats, Floats]:
        """A belief about the threshold is taken for one about the lowest."""
        (mean, sd), at = super().prior(priors, unit), -len(self.placing())
        if priors.threshold:
            mean[at], sd[at] = log_normal(np.divide(priors.threshold, unit))
        return mean, sd

    def stated_scales(self, stated: Collection[str]) -> dict[int, str]:
        """By their sides. That of a power-law head is its edge, which no threshold moves."""
        scales = {side: self.labels[side] + row.scale for side, row in enumerate(self.families)}
        movable = range(self.families[0].is_power_law, len(scales))
        return {side: scales[side] for side in movable if scales[side] in stated}

    def placing_handles(self, stated: Collection[str], fitted: Pieces) -> list[Handle]:
        """The lowest threshold, or else one scale: all the pieces move with either."""
        lowest = "threshold" if len(self.families) == 2 else f"{self.labels[1]}threshold"
        scales = [] if lowest in stated else list(self.stated_scales(stated).values())
        return [shifting(scales[0], "log_threshold") if scales else Handle(lowest, "log_threshold")]

    def scaled(self, given: Given[Operand]) -> tuple[bool, ...]:
        """The scale of a power-law tail cancels."""
        *others, tail = super().scaled(given)
        return *others, tail and not self.families[-1].is_power_law

    def peak(self, pieces: Pieces, floor: float) -> float:
        """The slope falls through the head and on through the tail."""
        piece = next((piece for piece in pieces if piece.peak() < piece.end), pieces.last)
        return float(max(piece.peak(), piece.start))


class Splice(Smooth):
    labels, parts = ("head_", "tail_"), ("the head", "the tail")
    slots = ("ceiling", "matches_mode")
    no_threshold: ClassVar[str]  # The fault, where parameters give none.

    def placing(self) -> list[Coordinate]:
        return [Coordinate("log_threshold", "place", 0, equation.REACH)]

    def needs_mode(self, index: int) -> bool:
        """Only then does a Stoppa's slope fall."""
        return self.families[index].has_edge

    def side(self, index: int) -> Side[Operand]:
        row = self.families[index]
        lift: Direction = row.lift if row.lift and self.needs_mode(index) else (0, 0, 0)
        at_edge, sets_slope = row.is_power_law and not index, row.is_power_law
        return Side(*row.fixed, 0, 0, row.code, *lift, at_edge, sets_slope)

    @staticmethod
    def from_slots(sides: Sequence[Side[Operand]], *own: Operand) -> Pieces[Operand]:
        (one, two), (ceiling, matches_mode) = sides, own
        head, tail, threshold = one.lifted(), two.lifted(), one.place
        slope = v.where(matches_mode > 0, 1.0, common_slope(head, tail, two.place))
        slope = v.where(one.sets_slope > 0, -v.exp(head.log_power), slope)
        slope = v.where(two.sets_slope > 0, -v.exp(tail.log_power), slope)
        free = located(head, threshold, slope).location
        location = v.where(one.at_edge > 0, ceiling - v.exp(two.place), free)
        return splice([head.at(location), located(tail, threshold, slope)], [threshold])

    def scattered(self, guide: Guide, u: Floats, thresholds: Floats) -> Floats:
        """Heads from 0.1 to 1.6 times as wide as the claims, and tails from 0.3 to 1.8 times."""
        head = guide.shapes(self.families[0], guide.spread * np.exp(2.8 * u[1] - 2.3), u[4:])
        tail = guide.shapes(self.families[1], guide.spread * np.exp(1.8 * u[2] - 1.2), u[7:])
        return np.column_stack([*head, *tail, thresholds])

    def joined(self, guide: Guide) -> Floats:
        """The families' own shapes. The first start is the tail alone, and the last the head alone."""
        head, tail = (x[:-1] for x in guide.singles)
        thresholds = guide.quantile(_LEVELS) + guide.spread * np.array([-1, 0, 0, 0, 0, 1])
        shapes = np.tile(np.r_[head, tail].clip(*TAME), (len(_LEVELS), 1))
        shapes[0, len(head) :], shapes[-1, : len(head)] = tail, head
        return np.column_stack([shapes, thresholds])

    def placed(self, given: Given[Operand]) -> list[Piece[Operand]]:
        """The families whose scale need not be found."""
        return [
            given.piece(side) if has_scale else given.shape(side).at(-2 * equation.REACH)
            for side, has_scale in enumerate(self.scaled(given))
            if has_scale or self.families[side].is_power_law
        ]

    @abstractmethod
    def solved_threshold(self, given: Given[Operand]) -> Operand:
        """Its log, where the scales imply it."""

    @abstractmethod
    def slope(self, given: Given[Operand]) -> Operand: ...

    @abstractmethod
    def agreed_threshold(self, given: Given) -> Numbers:
        """The threshold of numbers that have both scales."""

    def slopes(self, given: Given, y: Numbers) -> list[Numbers]:
        """What must be equal at a threshold."""
        return [slope_at(piece, y) for piece in self.placed(given)]

    def is_smooth(self, given: Given, threshold: Numbers) -> np.ndarray:
        """Near a limit, that the slopes agree is surer than any root."""
        slopes = self.slopes(given, v.log(threshold))
        return np.all([np.isclose(slope, slopes[-1], rtol=1e-7, atol=1e-7) for slope in slopes], axis=0)

    def settled(self, given: Given) -> Given:
        stated, given = given.share, given._replace(share=None)
        if len(self.placed(given)) == 2 and given.extras in ([], ["threshold"]):
            given = given._replace(threshold=self.agreed_threshold(given))
        else:
            refuse_root(given)
            self.check_form(given)
        self.check_share(given, stated)
        return given

    def assemble(self, given: Given[Operand]) -> Pieces[Operand]:
        y = self.solved_threshold(given) if given.threshold is None else v.log(given.threshold)
        head, tail = (
            given.piece(side) if has_scale else located(given.shape(side), y, self.slope(given))
            for side, has_scale in enumerate(self.scaled(given))
        )
        return splice([head, tail], [y])

    def conditions(self, given: Given[Operand], built: Pieces[Operand]) -> Iterator[tuple[str, Condition]]:
        y = built.last.start
        for row, piece in zip(self.families, built, strict=True):
            holds: Condition = v.absolute(y - piece.location) < np.inf
            if row.has_edge and not (piece is built.last and row.is_power_law):
                holds = holds & (y > piece.location)
            yield self.no_threshold, holds
        for piece in built:  # A huge weight cancels against the log probability, and leaves rounding error.
            is_precise = (piece.log_weight < 1e9) | (piece.log_probability() < -1e-6 * piece.log_weight)
            yield "neither family may be so near a limit that floating point fails", is_precise

    def log_above(self, pieces: Pieces[Operand], y: Operand) -> Operand:
        if not (v.is_symbolic(y) and getattr(y, "ndim", 0) > 0):
            return super().log_above(pieces, y)
        # Most deductibles lie in the head. The whole tail's probability is then found only once.
        (head, tail), in_head = pieces, y <= pieces.last.start
        part = tail.log_probability(v.where(in_head, np.inf, y))
        return v.log_add(head.log_probability(y), v.where(in_head, tail.log_probability(), part))
