"""The book's parameters of a family, to and from its kernel's shapes and location."""

import math
from collections.abc import Mapping

from bayesloss.common.types import Value
from bayesloss.ops import vocabulary as v
from bayesloss.severity.families import Family
from bayesloss.severity.pieces import Piece, Shape


def shape_of(family: Family, parameters: Mapping[str, Value]) -> Shape:
    """From the book's shape parameters. An inverse Gaussian's shape is theta / mu, so it needs both."""
    logs = {name: v.log(parameters[name]) for name in family.shapes}
    if family.convention == "shape_times_scale":
        logs = {name: value - v.log(parameters[family.scale]) for name, value in logs.items()}
    fields = (
        sum(
            (direction[i] * logs[name] for name, direction in family.shapes.items() if direction[i]),
            family.fixed[i],
        )
        for i in range(3)
    )
    return Shape(float(family.code), *fields)


def _log_scale_less_location(family: Family, shape: Shape) -> Value:
    return math.log(2) * v.exp(-shape.log_power) if family.convention == "moyal_scale" else 0.0


def piece_of(family: Family, parameters: Mapping[str, Value]) -> Piece:
    """From all the book's parameters."""
    shape, scale = shape_of(family, parameters), parameters[family.scale]
    log_scale = scale if family.convention == "log_scale" else v.log(scale)
    return shape.at(log_scale - _log_scale_less_location(family, shape))


def parameters_of(family: Family, piece: Piece, log_unit: Value = 0.0) -> dict[str, Value]:
    """The book's parameters, where y is the log amount less ``log_unit``. They may overflow at a limit."""
    log_scale = piece.location + log_unit + _log_scale_less_location(family, piece.shape)
    result = {}
    for name, direction in family.parameters.items():
        if direction is None:
            result[name] = log_scale if family.convention == "log_scale" else v.exp(log_scale)
            continue
        field = next(i for i in range(3) if direction[i])
        log_value = (piece.shape[1 + field] - family.fixed[field]) / direction[field]
        result[name] = v.exp(log_value + log_scale if family.convention == "shape_times_scale" else log_value)
    return result
