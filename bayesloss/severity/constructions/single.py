"""One family alone. Its last coordinate is the asinh of the mode of y."""

from collections.abc import Sequence

import numpy as np

from bayesloss.common.types import Floats
from bayesloss.engine.ops.operand import Operand
from bayesloss.severity.constructions.base import Coordinate, Form, Guide, Model
from bayesloss.severity.families.pieces import Pieces, Side

_STARTS = 8


class Single(Model):
    kind, title, pattern = "single", "single families", "FAMILY"
    lengths = ()

    @property
    def name(self) -> str:
        return self.families[0].name

    @property
    def checks(self) -> tuple[str, ...]:  # type: ignore[override]
        """An edge family's edge belongs at the smallest claim, tied or not."""
        return ("edge",) if self.families[0].has_edge else ("heaps",)

    def placing(self) -> list[Coordinate]:
        return [Coordinate("location", "place", 0)]

    @staticmethod
    def from_slots(sides: Sequence[Side[Operand]], *own: Operand) -> Pieces[Operand]:
        return Pieces([sides[0].at_mode(*own)])

    def starts(self, guide: Guide) -> Floats:
        """From 0.3 to 2.2 times as wide as the claims, with the mode among the lower 80% of them."""
        u, (row,) = guide.uniforms(_STARTS), self.families
        shapes = guide.shapes(row, guide.spread * np.exp(2 * u[0] - 1.2), u[1:])
        return np.column_stack([*shapes, guide.place(row, guide.quantile(0.8 * u[4]))])

    def forms(self) -> tuple[list[Form], str]:
        return [((True,), [])], "its parameters"
