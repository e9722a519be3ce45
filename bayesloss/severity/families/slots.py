"""A family as numbers, which makes it an input of a graph: one graph then serves a whole construction."""

# mypy faults the `self` of every method of a named tuple that is generic in Operand.
# mypy: disable-error-code="misc"

from typing import Generic, NamedTuple

from bayesloss.engine.ops import vocabulary as v
from bayesloss.engine.ops.operand import Operand
from bayesloss.severity.families.pieces import Piece, Shape, located


class Side(NamedTuple, Generic[Operand]):
    """The slots of one family in a model."""

    log_a: Operand | float = 0.0
    log_b: Operand | float = 0.0
    log_power: Operand | float = 0.0
    rise: Operand | float = 0.0  # The sum of log shapes that must be positive, before it is made so.
    place: Operand | float = 0.0  # What places the family. Each construction says how.
    code: Operand | float = 0.0
    # The direction in which the shapes move to make the rise positive; zero if it need not be.
    lift_a: Operand | float = 0.0
    lift_b: Operand | float = 0.0
    lift_power: Operand | float = 0.0
    at_edge: Operand | float = 0.0  # 1 if the scale is the lowest amount, and placed below the ceiling.
    sets_slope: Operand | float = 0.0  # 1 if it is a power law, which leaves a splice no choice of slope.

    @property
    def shape(self) -> Shape[Operand]:
        return Shape(self.code, self.log_a, self.log_b, self.log_power)

    def lifted(self) -> Shape[Operand]:
        amount = v.softplus(-self.rise)  # So that the rise becomes softplus(rise).
        log_a, log_b = self.log_a + amount * self.lift_a, self.log_b + amount * self.lift_b
        return Shape(self.code, log_a, log_b, self.log_power + amount * self.lift_power)

    def at_mode(self, ceiling: Operand) -> Piece[Operand]:
        """The family, where its place is the asinh of the mode of y."""
        free = located(self.shape, v.sinh(self.place), 0.0).location
        return self.shape.at(v.where(self.at_edge > 0, ceiling - v.exp(self.place), free))


MOVING = ("log_a", "log_b", "log_power", "rise", "place")  # The slots that depend on coordinates.
