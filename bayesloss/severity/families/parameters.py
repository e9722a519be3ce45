"""The textbook parameters of a family, to and from its kernel's shapes and location."""

import math
from collections.abc import Mapping

from bayesloss.engine.ops import vocabulary as v
from bayesloss.engine.ops.operand import Operand
from bayesloss.severity.families.pieces import Piece, Shape
from bayesloss.severity.families.table import Family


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
