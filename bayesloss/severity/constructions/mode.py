"""Two families, spliced continuously at the mode that they share: the slope there is 1."""

import numpy as np

from bayesloss.common.errors import InputError
from bayesloss.common.types import Floats, Numbers
from bayesloss.engine.ops.operand import Operand
from bayesloss.severity.constructions.base import Form, Guide, refuse_root
from bayesloss.severity.constructions.splice import Splice
from bayesloss.severity.families.parameters import ROUNDING, Given

_STARTS = 20


class ModeMatched(Splice):
    kind, title, pattern = "mode", "mode-matched", "mode:HEAD:TAIL"
    no_threshold = "both families must have a mode above their lowest amount"

    def impossibility(self) -> str:
        flat = [row.name for row in self.families if not row.can_have_mode]
        return f"the density of {flat[0]} has no peak to match" if flat else ""

    def needs_mode(self, index: int) -> bool:
        return True

    def constants(self) -> dict[str, float]:
        return {"matches_mode": 1.0}

    def starts(self, guide: Guide) -> Floats:
        """The mode of X lies below that of y, so a third start up to two spreads lower, maybe below all."""
        u = guide.uniforms(_STARTS)
        thresholds = guide.quantile(0.8 * u[0] ** 2) - guide.spread * np.maximum(6 * u[3] - 4, 0)
        return np.vstack([self.scattered(guide, u, thresholds), self.joined(guide)])

    def forms(self) -> tuple[list[Form], str]:
        forms: list[Form] = [((True, False), []), ((False, True), []), ((False, False), ["threshold"])]
        return forms, "the shapes and one of these: the head's scale, the tail's scale, the threshold"

    def solved_threshold(self, given: Given[Operand]) -> Operand:
        return self.placed(given)[0].peak()

    def slope(self, given: Given[Operand]) -> Operand:
        return 1.0

    def slopes(self, given: Given, y: Numbers) -> list[Numbers]:
        return [*super().slopes(given, y), 1.0]

    def agreed_threshold(self, given: Given) -> Numbers:
        refuse_root(given)
        if given.threshold is not None and np.all(self.is_smooth(given, given.threshold)):
            return given.threshold
        modes = [np.exp(piece.peak()) for piece in self.placed(given)]
        amounts = modes + ([] if given.threshold is None else [given.threshold])
        if not all(np.all(abs(amount / modes[0] - 1) <= ROUNDING) for amount in amounts):
            raise InputError(
                f"The modes and the threshold of {self.name} must be one amount above zero; got "
                f"{', '.join(f'{np.ravel(amount)[0]:.6g}' for amount in amounts)}. "
                "A scale that is None is found for you."
            )
        return modes[0]
