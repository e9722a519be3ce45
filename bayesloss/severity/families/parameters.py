"""A family's textbook parameters: to and from its kernel's shapes and location, and as a user gives them.

The shapes are always given. What places a splice may be the textbook scales, or splice coordinates.
"""

# mypy faults the `self` of every method of a named tuple that is generic in Operand.
# mypy: disable-error-code="misc"

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Generic, NamedTuple

from numpy.typing import ArrayLike

from bayesloss.common.errors import InputError
from bayesloss.engine.ops import vocabulary as v
from bayesloss.engine.ops.operand import Operand
from bayesloss.severity.families.pieces import Piece, Shape
from bayesloss.severity.families.table import Family

type Parameters = Mapping[str, ArrayLike | None] | Sequence[ArrayLike | None] | ArrayLike

# How far a threshold (relatively) or a share may be from what the parameters imply, if they were rounded.
ROUNDING = 0.01


def log_scale_of(family: Family, parameters: Mapping[str, Operand]) -> Operand:
    scale = parameters[family.scale]
    return scale if family.convention == "log_scale" else v.log(scale) / family.units.get(family.scale, 1)


def _log_shape(family: Family, name: str, parameters: Mapping[str, Operand]) -> Operand:
    """Without a scale, a shape that has units is taken at the scale 1."""
    value, is_tied = parameters[name], name in family.units and family.scale in parameters
    log_unit = family.units[name] * log_scale_of(family, parameters) if is_tied else 0.0
    if family.convention == "folded":
        return v.log(v.absolute(value)) - log_unit
    return v.arcsinh(value * v.exp(-log_unit)) if name in family.real else v.log(value) - log_unit


def shape_of(family: Family, parameters: Mapping[str, Operand]) -> Shape[Operand]:
    fields: list[Operand] = list(family.fixed)
    for name, direction in family.shapes.items():
        log = _log_shape(family, name, parameters)
        fields = [old + step * log if step else old for old, step in zip(fields, direction, strict=True)]
    return Shape(float(family.code), *fields)


def _log_scale_less_location(family: Family, shape: Shape[Operand]) -> Operand:
    return math.log(2) * v.exp(-shape.log_power) if family.convention == "moyal_scale" else 0.0


def piece_of(family: Family, parameters: Mapping[str, Operand]) -> Piece[Operand]:
    """From all the textbook parameters."""
    shape = shape_of(family, parameters)
    return shape.at(log_scale_of(family, parameters) - _log_scale_less_location(family, shape))


def parameters_of(
    family: Family, piece: Piece[Operand], log_unit: Operand | float = 0.0
) -> dict[str, Operand]:
    """The textbook parameters, where y is the log amount less ``log_unit``. They may overflow at a limit."""
    log_scale = piece.location + log_unit + _log_scale_less_location(family, piece.shape)
    result = {}
    for name, direction in family.parameters.items():
        if direction is None:
            is_log = family.convention == "log_scale"
            result[name] = log_scale if is_log else v.exp(family.units.get(name, 1) * log_scale)
            continue
        field = next(i for i in range(3) if direction[i])
        log_value = (piece.shape[1 + field] - family.fixed[field]) / direction[field]
        log_size = family.units[name] * log_scale if name in family.units else 0.0
        is_signed = name in family.real and family.convention != "folded"
        result[name] = v.sinh(log_value) * v.exp(log_size) if is_signed else v.exp(log_value + log_size)
    return result


def named(family: Family, given: Parameters) -> dict[str, ArrayLike]:
    """A family's parameters by name, from a mapping or a tuple in textbook order. The scale may be None."""
    if not isinstance(given, Mapping):
        values = given if isinstance(given, tuple | list) else (given,)
        if len(values) != len(family.parameters):
            raise InputError(f"{family} takes {len(family.parameters)} values; got {len(values)}.")
        given = dict(zip(family.parameters, values, strict=True))
    given = {name: value for name, value in given.items() if value is not None}
    for names in ({name: name for name in family.parameters}, family.unscaled):
        if set(given) == set(names):
            return {own: given[name] for name, own in names.items()}
    ratios = [f"{key!r} ({own} / {family.scale})" for key, own in family.unscaled.items() if key != own]
    hint = f", or {' and '.join(ratios)} and no scale in splice coordinates" if ratios else ""
    raise InputError(
        f"Expected the parameters of {family}{hint}; got {', '.join(map(str, given)) or 'none'}."
    )


class Given(NamedTuple, Generic[Operand]):
    """``parameters`` holds the result of ``named`` for each family."""

    families: Sequence[Family]
    parameters: Sequence[Mapping[str, Operand]]
    threshold: Operand | None = None
    slope: Operand | None = None
    slope_coordinate: Operand | None = None
    share: Operand | None = None
    # Which root of the threshold equation, counted from the lowest (0) or the highest (-1). Three pieces
    # have a pair. An array or a tensor broadcasts with the parameters.
    root: Any = None
    is_swapped: bool = False  # The share is that of the model's first family.

    @property
    def extras(self) -> list[str]:
        return [name for name in self._fields[2:-2] if getattr(self, name) is not None]

    def values(self) -> list[Operand]:
        """Everything that was given, as a flat list."""
        extras = [getattr(self, name) for name in self.extras]
        return [value for values in self.parameters for value in values.values()] + extras

    def with_values(self, values: Sequence[Operand]) -> "Given[Operand]":
        """The same form with other values, in the order of ``values()``."""
        rest = iter(values)
        parameters = [{name: next(rest) for name in names} for names in self.parameters]
        extras: dict[str, Any] = {name: next(rest) for name in self.extras}
        return self._replace(parameters=parameters, **extras)

    def positives(self) -> Iterator[tuple[str, Operand]]:
        """The values that must be above zero, by name."""
        for family, values in zip(self.families, self.parameters, strict=True):
            for name, value in values.items():
                if not (name in family.real or (family.convention == "log_scale" and name == family.scale)):
                    yield f"{name} of {family.name}", value
        if self.threshold is not None:
            yield "threshold", self.threshold

    def shape(self, side: int) -> Shape[Operand]:
        return shape_of(self.families[side], self.parameters[side])

    def piece(self, side: int) -> Piece[Operand]:
        return piece_of(self.families[side], self.parameters[side])
