"""The unconstrained coordinates in which a model is fitted and sampled.

They are each family's log shapes, then what the construction places the families by. They describe y, the
log of the amount over the median claim, so none depends on the currency. An affine map takes them to the
slots of the construction's graph: each family's, then the construction's own.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import product
from typing import Any

import numpy as np

from bayesloss.common.types import Floats
from bayesloss.engine.kernels.table import LOG_LARGEST_SHAPE
from bayesloss.engine.ops import vocabulary as v
from bayesloss.engine.ops.operand import Operand
from bayesloss.severity.constructions import Model
from bayesloss.severity.constructions.base import Grid
from bayesloss.severity.families.pieces import MOVING, Pieces, Side

type Slot = tuple[int | None, str]  # A family's number, or None for the construction; and a name.


def slots_of(model: Model) -> list[Slot]:
    return [*product(range(len(model.families)), Side._fields), *product([None], model.slots)]


def sides_of(model: Model, values: Sequence[Operand]) -> list[Side[Operand]]:
    size = len(Side._fields)
    return [Side(*values[i * size : (i + 1) * size]) for i in range(len(model.families))]


def from_slots(model: Model, values: Sequence[Operand]) -> Pieces[Operand]:
    return model.from_slots(sides_of(model, values), *values[-len(model.slots) :])


@dataclass(frozen=True)
class Coordinates:
    """``ceiling`` is the y of the smallest claim, and ``floor`` that of the smallest deductible.

    ``tally`` is the number of claims above and below a tail model's threshold, and ``grid`` has any other
    slots that the claims set. The coefficients of a regression's ``terms`` follow the model's own
    coordinates, and move no slot.
    """

    model: Model
    ceiling: float = 0.0
    floor: float = -math.inf
    tally: tuple[float, float] = (0.0, 0.0)
    grid: Grid = ()
    terms: int = 0

    @cached_property
    def _columns(self) -> dict[str, tuple[dict[Slot, float], float, float]]:
        """For each coordinate, what it adds to the slots, and its bounds."""
        columns = {}
        for side, (label, family) in enumerate(zip(self.model.labels, self.model.families, strict=True)):
            for name in self.model.shapes(family):
                direction = family.shapes[name]
                effects = (*direction, np.dot(direction, family.kernel.rise or (0, 0, 0)), 0.0)
                adds: dict[Slot, float] = dict(zip(product([side], MOVING), effects, strict=True))
                columns[f"log_{label}{name}"] = adds, -LOG_LARGEST_SHAPE, family.kernel.largest_log_shape
        columns |= {c.name: ({(c.side, c.slot): 1.0}, -c.reach, c.reach) for c in self.model.placing()}
        return columns | {f"term_{i}": ({}, -LOG_LARGEST_SHAPE, LOG_LARGEST_SHAPE) for i in range(self.terms)}

    @property
    def names(self) -> list[str]:
        return list(self._columns)

    @cached_property
    def layout(self) -> Floats:
        """The slots at x = 0, and under them what each coordinate adds."""
        model, slots = self.model, slots_of(self.model)
        own = {"ceiling": self.ceiling, "floor": self.floor, "above": self.tally[0], "below": self.tally[1]}
        own |= model.constants() | dict(self.grid)
        constant = [value for side in range(len(model.families)) for value in model.side(side)]
        rows = [[adds.get(slot, 0.0) for slot in slots] for adds, _, _ in self._columns.values()]
        return np.array([constant + [own.get(name, 0.0) for name in model.slots], *rows], dtype=float)

    @cached_property
    def bounds(self) -> Floats:
        """The lowest and the highest value of each coordinate that the optimiser looks at."""
        return np.array([ends for _, *ends in self._columns.values()]).T

    @cached_property
    def _moving(self) -> list[tuple[int, Floats]]:
        """The slots that depend on x, each with what the model's own coordinates add to it."""
        effects = self.layout[1 : len(self.layout) - self.terms]
        return [(slot, effects[:, slot]) for slot in np.flatnonzero(effects.any(axis=0)).tolist()]

    def _slots(self, x: Any) -> list[Any]:
        slots = list(self.layout[0])
        if isinstance(x, Mapping):  # A graph then shows on which coordinates a slot depends.
            for slot, column in self._moving:
                terms = (step * x[name] for step, name in zip(column, self.names, strict=False) if step)
                slots[slot] = sum(terms, slots[slot])
            return slots
        own = v.as_value(x)[..., : len(self.layout) - 1 - self.terms]
        for slot, column in self._moving:
            slots[slot] = own @ column + slots[slot]
        return slots

    @np.errstate(all="ignore")
    def pieces(self, x: Operand) -> Pieces[Operand]:
        """What the likelihood sees of the distribution at x, whose last axis is the coordinates."""
        return from_slots(self.model, self._slots(x))

    @np.errstate(all="ignore")
    def pieces_at(self, point: Mapping[str, Operand]) -> Pieces[Operand]:
        return from_slots(self.model, self._slots(point))

    def sides(self, x: Floats) -> list[Side]:
        return sides_of(self.model, self._slots(x))

    def uncentred(self, x: Floats) -> Floats:
        return self.model.uncentred(x, self._slots(x)[-len(self.model.slots) :])

    def log_factor(self, point: Mapping[str, Operand]) -> Operand:
        return self.model.log_factor(*self._slots(point)[-len(self.model.slots) :])


coordinates_of = lru_cache(maxsize=1024)(Coordinates)  # Fitting one model asks for its layout many times.
