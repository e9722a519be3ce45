"""The compiled log densities: one graph for each construction, whatever the number of models or data sets."""

import threading
from collections.abc import Sequence
from functools import partial

from bayesloss.common.caches import source_digest
from bayesloss.engine.graphs import CFunc, compile_graph
from bayesloss.engine.ops.operand import Expression, Likelihood
from bayesloss.severity.constructions import Model
from bayesloss.severity.coordinates import from_slots, sides_of, slots_of
from bayesloss.severity.families.pieces import MOVING
from bayesloss.severity.fitting.beliefs import log_beliefs, tail_belief

# A graph on disk serves until one of these changes.
_SOURCES = (
    "engine",
    "engine/ops",
    "severity",
    "severity/families",
    "severity/constructions",
    "severity/fitting",
)

_compiling = threading.Lock()
_GRAPHS: dict[object, CFunc] = {}


def _log_density(model: Model, slots: Sequence[Expression], log_likelihood: Likelihood) -> Expression:
    count = len(slots_of(model))
    own, (log_index, precision, *beliefs) = slots[:count], slots[count:]
    pieces = from_slots(model, own)
    value = log_likelihood(pieces.kernels()) + tail_belief(pieces, log_index, precision)
    value = value + log_beliefs(sides_of(model, own), pieces, beliefs) if beliefs else value
    return value + model.log_factor(*own[-len(model.slots) :])


def graph(model: Model, beliefs: int = 0) -> int:
    """The address of the graph. Its slots are the model's, two of a belief on the tail, and so many more."""
    key = model.from_slots, len(model.families), beliefs
    with _compiling:
        if key not in _GRAPHS:
            construction = model.from_slots.__qualname__.replace(".", "_")
            name = f"{construction}_{len(model.families)}_{beliefs}_{source_digest(*_SOURCES)}"
            is_free = [slot in MOVING + model.moving_slots for _, slot in slots_of(model)]
            _GRAPHS[key] = compile_graph(
                name, partial(_log_density, model), is_free + [False] * (2 + beliefs)
            )
        return _GRAPHS[key].address
