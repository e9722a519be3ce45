"""The compiled log densities: one graph for each construction, whatever the number of models or data sets."""

import threading
from functools import cache
from typing import Any

from bayesloss.ops import vocabulary as v
from bayesloss.severity.coordinates import FREE_SLOTS, SLOTS, from_slots

_compiling = threading.Lock()


def tail_belief(pieces: Any, log_index: Any, precision: Any) -> Any:
    """The log of a normal factor on the log of the tail index.

    A tail lighter than any power is left alone.
    """
    inverse = pieces.inverse_tail_index()
    miss = v.log(v.where(inverse > 0, inverse, 1.0)) + log_index
    return v.where((inverse > 0) & (precision > 0), -0.5 * precision * miss * miss, 0.0)


@cache
def _compiled(construction: str) -> Any:
    import pytensor.tensor as pt

    from bayesloss.ops.likelihood import log_likelihood
    from bayesloss.ops.native import compile_with_gradient

    slots = [pt.dscalar() for _ in range(SLOTS + 2)]
    data = pt.dmatrix(), pt.dmatrix()
    pieces = from_slots(construction, slots)
    value = log_likelihood(pieces, *data) + tail_belief(pieces, *slots[SLOTS:])
    return compile_with_gradient(value, slots, [slots[i] for i in FREE_SLOTS], data)


def graph(construction: str) -> int:
    """The address of the graph.

    Its slots are the construction's, then the two numbers of a belief on the tail.
    """
    with _compiling:
        return _compiled(construction).address
