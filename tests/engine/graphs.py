"""The log likelihood of pieces, compiled as a construction's graph is."""

from functools import cache

import numpy as np

from bayesloss.common.caches import source_digest
from bayesloss.engine.graphs import compile_graph
from bayesloss.engine.kernels.fields import SIZE


@cache
def _graph(count):
    def density(slots, log_likelihood):
        return log_likelihood([slots[k * SIZE : (k + 1) * SIZE] for k in range(count)])

    name = f"test_pieces_{count}_{source_digest('engine', 'engine/ops')}"
    return compile_graph(name, density, [True] * count * SIZE)


def log_likelihood(pieces, points, intervals):
    """The value, and its gradient in each field of each piece."""
    results = np.empty(1 + np.size(pieces))
    slots, at, between = (
        np.ctypeslib.as_ctypes(np.array(x, float).ravel()) for x in (pieces, points, intervals)
    )
    _graph(len(pieces)).ctypes(
        slots, at, points.shape[1], between, intervals.shape[1], np.ctypeslib.as_ctypes(results)
    )
    return results[0], results[1:].reshape(-1, SIZE)
