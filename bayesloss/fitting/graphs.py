"""The compiled log densities: one graph for each construction, whatever the number of models or data sets."""

import threading

from bayesloss.common.types import Value
from bayesloss.ops import vocabulary as v
from bayesloss.severity.constructions import Model
from bayesloss.severity.coordinates import from_slots, slots_of
from bayesloss.severity.pieces import Pieces
from bayesloss.severity.slots import MOVING

_compiling = threading.Lock()
_GRAPHS: dict[object, Value] = {}


def tail_belief(pieces: Pieces, log_index: Value, precision: Value) -> Value:
    """The log of a normal factor on the log of the tail index.

    A tail lighter than any power is left alone.
    """
    inverse = pieces.inverse_tail_index()
    miss = v.log(v.where(inverse > 0, inverse, 1.0)) + log_index
    return v.where((inverse > 0) & (precision > 0), -0.5 * precision * miss * miss, 0.0)


def _compiled(model: Model) -> Value:
    import pytensor.tensor as pt

    from bayesloss.ops.likelihood import log_likelihood
    from bayesloss.ops.native import compile_with_gradient

    names, data = slots_of(model), (pt.dmatrix(), pt.dmatrix())
    slots, belief = [pt.dscalar() for _ in names], [pt.dscalar(), pt.dscalar()]
    pieces = from_slots(model, slots)
    value = log_likelihood(pieces, *data) + tail_belief(pieces, *belief)
    value += model.log_factor(*slots[-len(model.slots) :])
    free = [slot for slot, (_, name) in zip(slots, names, strict=True) if name in MOVING + model.moving_slots]
    return compile_with_gradient(value, slots + belief, free, data)


def graph(model: Model) -> int:
    """The address of the graph. Its slots are the model's, then the two numbers of a belief on the tail."""
    key = model.from_slots, len(model.families)
    with _compiling:
        if key not in _GRAPHS:
            _GRAPHS[key] = _compiled(model)
        return _GRAPHS[key].address
