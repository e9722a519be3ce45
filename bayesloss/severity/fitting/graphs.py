"""The compiled log densities: one graph for each construction, whatever the number of models or data sets."""

import threading
from functools import cache, partial
from importlib.metadata import version

from numba.extending import intrinsic

from bayesloss.common.caches import source_digest
from bayesloss.common.types import Value
from bayesloss.engine.kernels import likelihood  # noqa: F401  A graph calls it by name.
from bayesloss.engine.kernels.compiling import Compiled, register, renamed
from bayesloss.engine.kernels.optimiser import GRAPH
from bayesloss.engine.kernels.pointers import Pointer, Values
from bayesloss.engine.ops import vocabulary as v
from bayesloss.severity.constructions import Model
from bayesloss.severity.coordinates import from_slots, slots_of
from bayesloss.severity.families.pieces import Pieces
from bayesloss.severity.families.slots import MOVING

_compiling = threading.Lock()
_GRAPHS: dict[object, Value] = {}


def tail_belief(pieces: Pieces, log_index: Value, precision: Value) -> Value:
    """The log of a normal factor on the log of the tail index.

    A tail lighter than any power is left alone.
    """
    inverse = pieces.inverse_tail_index()
    miss = v.log(v.where(inverse > 0, inverse, 1.0)) + log_index
    return v.where((inverse > 0) & (precision > 0), -0.5 * precision * miss * miss, 0.0)


def _write(model: Model, context: Value, builder: Value, _: object, arguments: Values) -> None:
    import pytensor.tensor as pt

    from bayesloss.engine.ops.likelihood import log_likelihood
    from bayesloss.engine.ops.lowering import write_with_gradient

    names, data = slots_of(model), (pt.dmatrix(), pt.dmatrix())
    slots, belief = [pt.dscalar() for _ in names], [pt.dscalar(), pt.dscalar()]
    pieces = from_slots(model, slots)
    value = log_likelihood(pieces, *data) + tail_belief(pieces, *belief)
    value += model.log_factor(*slots[-len(model.slots) :])
    free = [slot for slot, (_, name) in zip(slots, names, strict=True) if name in MOVING + model.moving_slots]
    write_with_gradient(context, builder, arguments, value, slots + belief, free, data)


_body: Compiled = None


def _entry(slots: Pointer, points: Pointer, n: int, intervals: Pointer, m: int, results: Pointer) -> None:
    _body(slots, points, n, intervals, m, results)


@cache
def _source() -> str:
    digest = source_digest(
        "engine/ops", "severity", "severity/families", "severity/constructions", "severity/fitting"
    )
    return f"{digest}_{version('pytensor').replace('.', '_')}"


def _compiled(model: Model) -> Value:
    """The body is written only if the function is not on disk, so a later run never imports PyTensor."""

    @intrinsic
    def body(
        _: object, slots: Value, points: Value, n: Value, intervals: Value, m: Value, out: Value
    ) -> Value:
        return GRAPH, partial(_write, model)

    name = f"{model.from_slots.__qualname__.replace('.', '_')}_{len(model.families)}_{_source()}"
    return register(renamed(_entry, name, _body=body), GRAPH, f"bayesloss_{name}")


def graph(model: Model) -> int:
    """The address of the graph. Its slots are the model's, then the two numbers of a belief on the tail."""
    key = model.from_slots, len(model.families)
    with _compiling:
        if key not in _GRAPHS:
            _GRAPHS[key] = _compiled(model)
        return _GRAPHS[key].address
