"""Two families, spliced where the density is continuous and differentiable."""

from collections.abc import Collection
from functools import partial
from itertools import count, takewhile

import numpy as np

from bayesloss.common.errors import InputError
from bayesloss.common.types import Floats, Numbers
from bayesloss.engine.kernels import threshold as equation
from bayesloss.engine.ops import vocabulary as v
from bayesloss.engine.ops.operand import Expression, Operand
from bayesloss.severity.constructions.base import Coordinate, Form, Guide, refuse_root
from bayesloss.severity.constructions.handles import Handle, Point, placing
from bayesloss.severity.constructions.single import Single
from bayesloss.severity.constructions.splice import Splice, slope_at
from bayesloss.severity.families.parameters import ROUNDING, Given
from bayesloss.severity.families.pieces import (
    Piece,
    Pieces,
    common_slope,
    coordinate_of_slope,
    slope_coordinate,
)

_threshold = v.compiled(equation.threshold)

_STARTS = 40
_STEP = 1e-5  # Of a central difference in y.
_NEAR_EDGE = -5.0  # A power-law head has no slope to choose. Its edge starts this log distance below all.
STEEPEST = 12.0  # In the slope's coordinate.


def _root_between(head: Piece[Operand], tail: Piece[Operand], root: Operand) -> Operand:
    return _threshold(*head.shape, head.location, *tail.shape, tail.location, root)


def _root_of(pieces: Pieces) -> float:
    """Which root their threshold is, counted from the nearer end."""
    roots = np.array([0.0, -1.0, 1.0, -2.0])
    gaps = np.abs(_root_between(pieces[0], pieces[1], roots) - pieces.last.start)
    return float(roots[np.argmin(np.nan_to_num(gaps, nan=np.inf).round(6))])


def _rejoined(side: int, root: float | None, _: Point, pieces: Pieces[Expression], gap: Expression) -> Point:
    """With one piece moved. The threshold goes to this root, or without one stays."""
    head, tail = (x._replace(location=x.location + gap) if i == side else x for i, x in enumerate(pieces))
    y = tail.start if root is None else _root_between(head, tail, root)
    slope = slope_at((head, tail)[side], y)
    return {"log_threshold": y, "slope": coordinate_of_slope(head.shape, tail.shape, slope)}


class Composite(Splice):
    kind, title, pattern = "composite", "composites", "composite:HEAD:TAIL"
    no_threshold = "there must be a threshold at which both families have the same slope"

    def impossibility(self) -> str:
        are_powers = all(row.is_power_law for row in self.families)
        return "two power laws join smoothly only if they are the same" if are_powers else ""

    def placing(self) -> list[Coordinate]:
        slope = [] if self.families[1].is_power_law else [Coordinate("slope", "place", 1)]
        return super().placing() + slope

    @np.errstate(all="ignore")
    def _own_slopes(self, guide: Guide, joined: Floats) -> Floats:
        """At the lower thresholds the slope of the tail's own fit, and at the higher that of the head's."""
        if any(row.has_edge for row in self.families):
            return np.zeros(len(joined))
        y, is_lower = joined[:, -1], np.arange(len(joined)) < len(joined) // 2
        alone = (guide.pieces(x, Single((row,))) for row, x in zip(self.families, guide.singles, strict=True))
        head, tail = (
            (fit.log_density(y + _STEP) - fit.log_density(y - _STEP)) / (2 * _STEP) for fit in alone
        )
        first, last = guide.pieces(np.column_stack([joined, np.zeros(len(y))]))
        found = slope_coordinate(first.shape, last.shape, np.where(is_lower, tail, head))
        return np.nan_to_num(found).clip(-STEEPEST, STEEPEST)

    def starts(self, guide: Guide) -> Floats:
        u, joined = guide.uniforms(_STARTS), self.joined(guide)
        thresholds = guide.anywhere(u[0])
        starts = np.vstack([self.scattered(guide, u, thresholds), joined])
        if self.families[1].is_power_law:
            return starts
        slopes = np.where(self.families[0].is_power_law, _NEAR_EDGE, np.arcsinh(guide.slopes(thresholds)))
        return np.column_stack([starts, np.r_[slopes, self._own_slopes(guide, joined)]])

    def placing_handles(self, stated: Collection[str], fitted: Pieces) -> list[Handle]:
        """A second scale, or one beside the threshold, takes the place of the slope."""
        (first,), (head, tail) = super().placing_handles(stated, fitted), self.families
        if head.is_power_law:
            return [first, placing(self.labels[0] + head.scale, "slope", True)._replace(stretch=None)]
        scales = [(side, name) for side, name in self.stated_scales(stated).items() if name != first.name]
        if tail.is_power_law or not scales:
            return [first]
        (side, name), root = scales[0], None if first.name == "threshold" else _root_of(fitted)
        return [first, Handle(name, "slope", partial(_rejoined, side, root), None, holds=first.name)]

    def forms(self) -> tuple[list[Form], str]:
        if self.families[0].is_power_law:
            wanted = "the head's parameters, the tail's shapes, and the tail's scale or the threshold"
            return [((True, True), []), ((True, False), ["threshold"])], wanted
        if self.families[1].is_power_law:
            wanted = "the shapes, and the head's scale or the threshold"
            return [((True, False), []), ((False, False), ["threshold"])], wanted
        forms: list[Form] = [((False, False), ["threshold", name]) for name in ("slope", "slope_coordinate")]
        wanted = "the shapes, and either both scales or a threshold with a slope or slope_coordinate"
        return [((True, True), []), *forms], wanted

    def solved_threshold(self, given: Given[Operand]) -> Operand:
        head, tail = self.placed(given)
        root = v.as_value(0 if given.root is None else given.root)
        return _root_between(head, tail, root)

    def slope(self, given: Given[Operand]) -> Operand:
        if given.slope_coordinate is not None:
            return common_slope(given.shape(0), given.shape(1), given.slope_coordinate)
        if given.slope is not None:
            return given.slope
        power_law = given.shape(0 if self.families[0].is_power_law else 1)
        return -v.exp(power_law.log_power)

    @np.errstate(all="ignore")
    def roots(self, given: Given) -> list[Numbers]:
        """Every root of the threshold equation, rising. An array holds NaN where it has fewer."""
        every = (np.exp(self.solved_threshold(given._replace(root=index))) for index in count())
        return list(takewhile(lambda amount: not np.all(np.isnan(amount)), every))

    def _some_roots(self, given: Given) -> tuple[list[Numbers], str]:
        """With their list in words."""
        if not (found := self.roots(given)):
            raise InputError(
                f"{self.name} has no threshold: at these parameters the two families' slopes never cross."
            )
        return found, f"up to {len(found)}" if np.ndim(found[0]) else ", ".join(f"{x:.6g}" for x in found)

    def refuse_several(self, given: Given, remedy: str) -> None:
        if len(self.roots(given)) > 1:
            listed = self._some_roots(given)[1]
            raise InputError(
                f"{self.name} has several thresholds at these parameters: {listed}. "
                f"Choose one with {remedy} (0 is the lowest, -1 the highest)."
            )

    def _nearest_root(self, given: Given, threshold: Numbers) -> Numbers:
        if np.all(is_smooth := self.is_smooth(given, threshold)):
            return threshold
        found, listed = self._some_roots(given)
        nearest: Numbers = np.nan
        for amount in found:
            is_nearer = ~(abs(np.log(amount / threshold)) > abs(np.log(nearest / threshold)))
            nearest = np.where(is_nearer & ~np.isnan(amount), amount, nearest)
        if not np.all(is_smooth | (np.abs(nearest / threshold - 1) <= ROUNDING)):
            raise InputError(f"{self.name} is not smooth at the given threshold. Its roots are: {listed}.")
        return np.where(is_smooth, threshold, nearest)[()]

    def agreed_threshold(self, given: Given) -> Numbers:
        refuse_root(given, has_roots=given.threshold is None)
        if given.threshold is not None:
            return self._nearest_root(given, given.threshold)
        found, listed = self._some_roots(given)
        if given.root is None and len(found) > 1:
            self.refuse_several(given, "threshold=, or with root=")
        if not -len(found) <= (given.root or 0) < len(found):
            raise InputError(
                f"{self.name} has no root {given.root}, counted from 0. Its roots are: {listed}."
            )
        return np.exp(self.solved_threshold(given))
