"""A family as numbers, which makes it an input of a graph: one graph then serves a whole construction."""

from typing import NamedTuple

from bayesloss.common.types import Value
from bayesloss.engine.ops import vocabulary as v
from bayesloss.severity.families.pieces import Piece, Shape, located


class Side(NamedTuple):
    """The slots of one family in a model."""

    log_a: Value = 0.0
    log_b: Value = 0.0
    log_power: Value = 0.0
    rise: Value = 0.0  # The family's sum of log shapes that must be positive, before it is made so.
    place: Value = 0.0  # What places the family. Each construction says how.
    code: Value = 0.0
    # The direction in which the shapes move to make the rise positive; zero if it need not be.
    lift_a: Value = 0.0
    lift_b: Value = 0.0
    lift_power: Value = 0.0
    at_edge: Value = 0.0  # 1 if the scale is the lowest amount, and fitted as its distance below the ceiling.
    sets_slope: Value = 0.0  # 1 if the family is a power law, which leaves a splice no choice of slope.

    @property
    def shape(self) -> Shape:
        return Shape(self.code, self.log_a, self.log_b, self.log_power)

    def lifted(self) -> Shape:
        amount = v.softplus(-self.rise)  # So that the rise becomes softplus(rise).
        return Shape(
            self.code,
            self.log_a + amount * self.lift_a,
            self.log_b + amount * self.lift_b,
            self.log_power + amount * self.lift_power,
        )

    def at_mode(self, ceiling: Value) -> Piece:
        """The family, where its place is the asinh of the mode of y."""
        free = located(self.shape, v.sinh(self.place), 0.0).location
        return self.shape.at(v.where(self.at_edge > 0, ceiling - v.exp(self.place), free))


MOVING = ("log_a", "log_b", "log_power", "rise", "place")  # The slots that depend on coordinates.
