"""NUTS by nutpie on a compiled density. Importing it takes a second, since nutpie imports ArviZ."""

from collections.abc import Callable

import numpy as np
import nutpie
import pyarrow as pa
from nutpie.compile_pymc import CompiledPyMCModel

from bayesloss.common.types import Floats
from bayesloss.engine.kernels.partition import COPY, LOG_DENSITY, Density

_KEPT = ("logp", "diverging", "energy", "depth", "n_steps", "step_size", "mean_tree_accept")


def sample(
    density: Density, k: int, start: Callable[[int], Floats], draws: int, **settings: float
) -> tuple[Floats, dict[str, np.ndarray]]:
    """The draws of k coordinates, and the sampler's statistics, by chain.

    ``start`` gives a chain's first point from a seed. It takes one core, since models run side by side.
    """
    model = CompiledPyMCModel(  # It needs no PyMC, only C functions.
        compiled_logp_func=LOG_DENSITY,
        compiled_expand_func=COPY,
        user_data=density.table,
        initial_point_func=start,
        _n_dim=k,
        n_expanded=k,
        shape_info=(["x"], None, [(k,)]),
        _shapes={"x": (k,)},
        **dict.fromkeys(("dims", "_coords", "shared_data", "shared_var_keys", "logp_func", "expand_func")),
    )
    sampler = nutpie.sample(
        model,
        draws=draws,
        **settings,
        cores=1,
        adaptation="low_rank",
        maxdepth=9,
        save_warmup=False,
        progress_bar=False,
        return_raw_trace=True,  # Labelling the draws would take a third as long as making them.
        blocking=False,  # When it blocks, nutpie swallows an interrupt and returns the draws so far.
    )
    try:
        trace = sampler.wait().get_arrow_trace()
    except KeyboardInterrupt:
        sampler.cancel()
        raise
    points, statistics = ([chain.slice(chain.num_rows - draws) for chain in part] for part in trace)
    x = np.array([pa.array(chain.column("x")).flatten().to_numpy().reshape(-1, k) for chain in points])
    return x, {name: np.array([chain.column(name).to_numpy() for chain in statistics]) for name in _KEPT}
