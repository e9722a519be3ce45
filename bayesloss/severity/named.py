"""A model's textbook parameters as quantities that can be believed, and set.

On the real line, each is an affine function of a few features of one piece. So one compiled density serves
a prior on any of them, and a handle can tell by how much it must move.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from bayesloss.engine.ops import vocabulary as v
from bayesloss.engine.ops.operand import Operand
from bayesloss.severity.constructions import Model
from bayesloss.severity.constructions.handles import ASINH, LOG, LOGIT, PLAIN, Handle, Link, Point
from bayesloss.severity.coordinates import Coordinates
from bayesloss.severity.families.pieces import Piece, Pieces

_PROBES = 16
_ROUNDING = 1e-9


def features(piece: Piece[Operand]) -> tuple[Operand, ...]:
    return piece.log_a, piece.log_b, piece.log_power, piece.location, v.exp(-piece.log_power)


def log_odds(pieces: Pieces[Operand]) -> Operand:
    """Of a mixture's last component against its first."""
    return pieces.last.log_weight - pieces[0].log_weight


@dataclass(frozen=True)
class Affine:
    """Of the features of one side's piece."""

    side: int
    weights: Sequence[float]
    constant: float

    def __call__(self, pieces: Pieces[Any]) -> Any:
        pairs = zip(self.weights, features(pieces[self.side]), strict=True)
        return sum((weight * feature for weight, feature in pairs if weight), self.constant)


class Parameter(NamedTuple):
    """Its ``link`` is ``real`` of the pieces, plus so many ``units`` of the log of their unit."""

    link: Link
    real: Callable[[Any], Any]
    units: float = 0.0

    def to_real(self, value: Any, log_unit: float) -> Any:
        return self.link.to_real(value) - self.units * log_unit

    def from_real(self, real: Any, log_unit: float) -> Any:
        return self.link.from_real(real + self.units * log_unit)


@lru_cache(maxsize=1024)
@np.errstate(all="ignore")
def of_families(model: Model) -> dict[str, Parameter]:
    """By their flat names. The maps are read off ``Model.parameters``, which alone knows the conventions.

    A signed parameter in units of the currency has none.
    """
    *fields, log_unit = np.random.default_rng(0).normal(size=(5, _PROBES))
    piece, found = Piece(0.0, *fields), {}
    design = np.column_stack([*features(piece), np.ones(_PROBES), log_unit])
    for side, values in enumerate(model.parameters(Pieces([piece] * len(model.families)), log_unit)):
        for name in (name for name in values if name != model.each):
            for link in (LOG, PLAIN, ASINH):
                real = np.nan_to_num(link.to_real(values[name]))
                fitted = np.linalg.lstsq(design, real)[0]
                if np.abs(design @ fitted - real).max() < _ROUNDING:
                    *weights, constant, units = (fitted.round(13) * (abs(fitted) > _ROUNDING)).tolist()
                    found[model.labels[side] + name] = Parameter(link, Affine(side, weights, constant), units)
                    break
    return found


def parameter(model: Model, name: str) -> Parameter:
    """One that has a handle: a family's, a threshold or a share."""
    if name == "share":
        return Parameter(LOGIT, log_odds)
    return of_families(model).get(name) or Parameter(LOG, lambda pieces: pieces[1].start, 1.0)


def meant(model: Model, name: str) -> list[str]:
    """The flat names for which a user's stands: its own, or that in each family that has it."""
    known = [*of_families(model), *(handle.name for handle in model.share_handles())]
    return [each for each in known if each in (name, *(label + name for label in model.labels))]


def values_of(model: Model, pieces: Pieces[Operand], log_unit: Operand) -> dict[str, Operand]:
    """The families' parameters under flat names, and any threshold and share."""
    sides = zip(model.labels, model.parameters(pieces, log_unit), strict=True)
    found = {label + name: value for label, side in sides for name, value in side.items()}
    if model.is_spliced:
        found["threshold"] = v.exp(pieces.last.start + log_unit)
    if model.is_spliced or len(model.families) > 1:
        found["share"] = v.exp(pieces.last.log_probability())
    return found


class Steering:
    """Coordinates that follow named parameters, each of which is set once and in the handles' order.

    A coordinate's own value then plays no part. It is measured from ``start``, which may be any sound point.
    """

    def __init__(self, coordinates: Coordinates, log_unit: float, x: Point, start: Point) -> None:
        self.coordinates, self.log_unit, self.x, self.start = coordinates, log_unit, dict(x), start
        self._set: dict[str, tuple[Handle, Any]] = {}

    def value(self, handle: Handle) -> Any:
        """That of the parameter at the present point."""
        own = parameter(self.coordinates.model, handle.name)
        if handle.move:
            return own.from_real(own.real(self.coordinates.pieces_at(self.x)), self.log_unit)
        return own.from_real(handle.curve.from_real(self.x[handle.coordinate]), self.log_unit)

    def set(self, handle: Handle, value: Any) -> None:
        real = parameter(self.coordinates.model, handle.name).to_real(value, self.log_unit)
        self._set[handle.name] = handle, real
        self._move(handle, real)

    def _move(self, handle: Handle, real: Any) -> None:
        if not handle.move:
            self.x[handle.coordinate] = handle.curve.to_real(real)
            return
        self.x[handle.coordinate] = self.start[handle.coordinate]
        self._hold(handle)
        pieces = self.coordinates.pieces_at(self.x)
        self.x |= handle.move(
            self.x, pieces, real - parameter(self.coordinates.model, handle.name).real(pieces)
        )
        self._hold(handle)

    def _hold(self, handle: Handle) -> None:
        if handle.holds in self._set:
            self._move(*self._set[handle.holds])


def as_point(names: Iterable[str], x: Any) -> Mapping[str, Any]:
    """From the last axis."""
    return dict(zip(names, np.moveaxis(x, -1, 0), strict=False))
