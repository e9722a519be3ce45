"""The compiled log densities: one graph for each construction, whatever the number of models or data sets."""

import threading
from collections.abc import Sequence
from functools import partial

from bayesloss.common.caches import source_digest
from bayesloss.engine.graphs import CFunc, compile_graph
from bayesloss.engine.ops import vocabulary as v
from bayesloss.engine.ops.operand import Expression, Likelihood, Operand
from bayesloss.severity.constructions import Model
from bayesloss.severity.coordinates import from_slots, slots_of
from bayesloss.severity.families.pieces import MOVING, Pieces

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


def tail_belief(pieces: Pieces[Operand], log_index: Operand, precision: Operand) -> Operand:
    """The log of a normal factor on the log of the tail index.

    A tail lighter than any power is left alone.
    """
    inverse = pieces.inverse_tail_index()
    miss = v.log(v.where(inverse > 0, inverse, 1.0)) + log_index
    return v.where((inverse > 0) & (precision > 0), -0.5 * precision * miss * miss, 0.0)


def _log_density(model: Model, slots: Sequence[Expression], log_likelihood: Likelihood) -> Expression:
    *own, log_index, precision = slots
    pieces = from_slots(model, own)
    value = log_likelihood(pieces) + tail_belief(pieces, log_index, precision)
    return value + model.log_factor(*own[-len(model.slots) :])


def graph(model: Model) -> int:
    """The address of the graph. Its slots are the model's, then the two numbers of a belief on the tail."""
    key = model.from_slots, len(model.families)
    with _compiling:
        if key not in _GRAPHS:
            construction = model.from_slots.__qualname__.replace(".", "_")
            name = f"{construction}_{len(model.families)}_{source_digest(*_SOURCES)}"
            is_free = [slot in MOVING + model.moving_slots for _, slot in slots_of(model)] + [False, False]
            _GRAPHS[key] = compile_graph(name, partial(_log_density, model), is_free)
        return _GRAPHS[key].address
