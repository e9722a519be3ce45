"""Three families, spliced where the density is continuous and differentiable.

Three scales are free, so three coordinates place them: the lower threshold, the slope there, and how far the
slope falls through the middle. The upper threshold is where the middle has fallen so far. Among the textbook
parameters, the middle and the tail each have the ``threshold`` at which they begin.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise, product

import numpy as np

from bayesloss.common.errors import InputError
from bayesloss.common.types import Floats
from bayesloss.engine.ops import vocabulary as v
from bayesloss.engine.ops.operand import Condition, Operand
from bayesloss.severity.constructions.base import Coordinate, Form, Guide, Model, refuse_root
from bayesloss.severity.constructions.composite import STEEPEST, Composite
from bayesloss.severity.constructions.splice import TAME, Smooth, slope_at
from bayesloss.severity.families.parameters import Given
from bayesloss.severity.families.pieces import (
    Pieces,
    Shape,
    Side,
    common_slope,
    located,
    slope_coordinate,
    splice,
)

_SCATTERED, _ADDED = 32, 12


def _fall(middle: Shape[Operand], tail: Shape[Operand], slope: Operand) -> tuple[Operand, Operand]:
    """The highest slope that the upper threshold can have, and one over the room below that."""
    falling = v.maximum(middle.inverse_steepest(), tail.inverse_steepest())
    rising = tail.inverse_steepest(-1.0)
    is_steep = slope * rising > 1
    top = v.where(is_steep, 1 / v.where(is_steep, rising, 1.0), slope)
    return top, falling / (1 + top * falling)


class LongComposite(Smooth):
    kind, title, pattern = Composite.kind, Composite.title, "composite:HEAD:MIDDLE:TAIL"
    labels, parts = ("head_", "middle_", "tail_"), ("the head", "the middle", "the tail")
    lengths, each = (3,), "threshold"

    def impossibility(self) -> str:
        has_power = any(row.is_power_law for row in self.families[:2])
        return "of three pieces, only the last may be a power law" if has_power else ""

    @property
    def _pairs(self) -> list[Composite]:
        return [Composite(pair) for pair in pairwise(self.families)]

    def shorter(self) -> list[Model]:
        return [Composite(self.families[:i] + self.families[i + 1 :]) for i in range(3)]

    def placing(self) -> list[Coordinate]:
        fall = [] if self.families[2].is_power_law else [Coordinate("log_fall", "place", 2)]
        return self._pairs[0].placing() + fall

    def side(self, index: int) -> Side[Operand]:
        return self._pairs[index // 2].side(min(index, 1))

    @staticmethod
    def from_slots(sides: Sequence[Side[Operand]], *own: Operand) -> Pieces[Operand]:
        (head, middle, tail), lower = (side.lifted() for side in sides), sides[0].place
        slope = common_slope(head, middle, sides[1].place, tail)
        top, crowding = _fall(middle, tail, slope)
        fallen = top - 1 / (crowding + v.exp(-sides[2].place))
        fallen = v.where(sides[2].sets_slope > 0, -v.exp(tail.log_power), fallen)
        between = located(middle, lower, slope)
        upper = v.at_least(between.location + middle.inverse_slope(fallen), lower)
        return splice([located(head, lower, slope), between, located(tail, upper, fallen)], [lower, upper])

    @np.errstate(all="ignore")
    def _start(self, guide: Guide, shapes: Sequence[Floats], ys: Floats, aim: Floats) -> Floats:
        """With about these thresholds, and a slope near ``aim`` at the lower, if the families allow."""
        blocks = [np.broadcast_to(block, (len(aim), np.shape(block)[-1])) for block in shapes]
        x = np.column_stack([*blocks, ys[0], np.zeros((len(aim), 2))])
        head, middle, tail = (piece.shape for piece in guide.pieces(x))
        x[:, -2] = np.nan_to_num(slope_coordinate(head, middle, aim, tail)).clip(-STEEPEST, STEEPEST)
        slope = common_slope(head, middle, x[:, -2], tail)
        top, crowding = _fall(middle, tail, slope)
        fall = np.maximum(top - slope_at(located(middle, ys[0], slope), ys[1]), 0.01)
        x[:, -1] = np.nan_to_num(-np.log(np.maximum(1 / fall - crowding, 0.03 * crowding))).clip(-8, 8)
        return x[:, : self.k]

    def _shapes(self, guide: Guide, side: int, u: Floats) -> Floats:
        width = guide.spread * np.exp(2.6 * u[1 + side] - 2.3 + 0.5 * side)
        columns = guide.shapes(self.families[side], width, np.roll(u[5:], side, axis=0))
        return np.reshape(columns, (len(columns), len(width))).T

    @np.errstate(all="ignore")
    def _grown(self, guide: Guide, side: int) -> Floats:
        """The fit without this piece, which then takes a stretch at that end, or about the threshold."""
        (model, x), u = guide.shorter[side], guide.uniforms(_ADDED)
        one, two = guide.pieces(x, model)
        shapes = model.split(x.clip(TAME[0] - 3, TAME[1]))[:2]
        shapes.insert(side, self._shapes(guide, side, u))
        log_seen = Pieces([one, two]).log_probability(guide.floor, np.inf)
        share = np.exp(one.log_probability(guide.floor) - log_seen)
        below, above = guide.quantile(np.nan_to_num([share * u[0], 1 - (1 - share) * u[4] ** 2]).clip(0, 1))
        own = np.full(_ADDED, one.end)
        ys = np.array([[below, own], [below, above], [own, above]][side])
        return self._start(guide, shapes, ys, np.nan_to_num(slope_at(one, ys[0])))

    def starts(self, guide: Guide) -> Floats:
        u = guide.uniforms(_SCATTERED)
        ys = np.sort([guide.anywhere(u[0]), guide.anywhere(u[4])], axis=0)
        scattered = self._start(guide, [self._shapes(guide, i, u) for i in range(3)], ys, guide.slopes(ys[0]))
        return np.vstack([scattered, *(self._grown(guide, side) for side in range(3))])

    def parameters(self, pieces: Pieces[Operand], log_unit: Operand) -> list[dict[str, Operand]]:
        found = super().parameters(pieces, log_unit)
        for values, piece in zip(found[1:], pieces[1:], strict=True):
            values["threshold"] = v.exp(piece.start + log_unit)
        return found

    def _of_pairs(self, given: Given[Operand]) -> Iterator[tuple[Composite, Given[Operand]]]:
        for pair, values in zip(self._pairs, pairwise(given.parameters), strict=True):
            yield pair, Given(pair.families, values, values[1].get("threshold"))

    def forms(self) -> tuple[list[Form], str]:
        scales: list[Form] = [((True, True, not self.families[2].is_power_law), [])]
        if self.families[2].is_power_law:
            return scales, "each family's parameters"
        forms: list[Form] = [((False,) * 3, [name]) for name in ("slope", "slope_coordinate")]
        wanted = "the shapes, and either the three scales or both thresholds with the slope at the lower"
        return scales + forms, wanted

    def check_form(self, given: Given[Operand]) -> None:
        super().check_form(given)
        if any(("threshold" in values) != bool(given.extras) for values in given.parameters[1:]):
            raise InputError(f"{self.name} takes {self.forms()[1]}.")

    def _with_thresholds(self, given: Given) -> Given:
        """Of numbers that have the scales: the one rising pair of roots that agrees with any stated."""
        roots = [
            pair.roots(own) if own.threshold is None else [pair.agreed_threshold(own)]
            for pair, own in self._of_pairs(given)
        ]
        if len(found := [(x, y) for x, y in product(*roots) if np.all(x < y)]) != 1:
            listed = "; ".join(f"{np.ravel(x)[0]:.6g} and {np.ravel(y)[0]:.6g}" for x, y in found) or "none"
            raise InputError(
                f"{self.name} needs one pair of rising thresholds, and these parameters have: {listed}. "
                "Where there are several, choose with threshold=(lower, upper)."
            )
        (head, middle, tail), (lower, upper) = given.parameters, found[0]
        parameters = [head, {**middle, "threshold": lower}, {**tail, "threshold": upper}]
        return given._replace(parameters=parameters)

    def settled(self, given: Given) -> Given:
        """A row of ``models.csv`` has the upper threshold twice, and the tail's share."""
        refuse_root(given)
        stated, (*others, tail) = given.share, given.parameters
        last = {} if given.threshold is None else {"threshold": given.threshold}
        given = given._replace(parameters=[*others, {**tail, **last}], threshold=None, share=None)
        if given.extras:
            self.check_form(given)
            return given
        super().check_form(given)
        given = self._with_thresholds(given)
        self.check_share(given, stated)
        return given

    def log_thresholds(self, given: Given[Operand]) -> list[Operand]:
        """Those that were given, or else the roots that the pair ``given.root`` names."""
        return [
            pair.solved_threshold(own._replace(root=given.root[i]))
            if own.threshold is None
            else v.log(own.threshold)
            for i, (pair, own) in enumerate(self._of_pairs(given))
        ]

    def assemble(self, given: Given[Operand]) -> Pieces[Operand]:
        ys = self.log_thresholds(given)
        if given.extras:
            slope = self._pairs[0].slope(given._replace(families=self.families[:2]))
            head, middle = (located(given.shape(side), ys[0], slope) for side in (0, 1))
        else:
            head, middle = given.piece(0), given.piece(1)
        has_scale = self.scaled(given)[2]
        tail = given.piece(2) if has_scale else located(given.shape(2), ys[1], slope_at(middle, ys[1]))
        return splice([head, middle, tail], ys)

    def conditions(self, given: Given[Operand], built: Pieces[Operand]) -> Iterator[tuple[str, Condition]]:
        yield "the thresholds must rise", built[1].start < built[1].end
        for (pair, own), pieces in zip(self._of_pairs(given), pairwise(built), strict=True):
            yield from pair.conditions(own, Pieces(pieces))
