"""The steps from each released format to the next. The reader knows only the present one."""

from collections.abc import Callable, Mapping

import numpy as np
import xarray as xr

from bayesloss.output.storage.layout import VERSION

type Groups = Mapping[str, xr.Dataset]


def _from_1(groups: Groups) -> Groups:
    """Version 2 gives each posterior LOO terms of its own, a tail score, and a mark of trust."""
    old = groups["/posteriors"]
    models, terms = old["loo_pointwise"].shape
    flat = {name: ("term", old[name].values.ravel()) for name in ("loo_pointwise", "loo_pareto_k")}
    flat["loo_count"] = "term", np.tile(old["loo_count"].values, models)
    added = {"trusted": 1, "tail_score": np.nan, "terms": terms}
    new = old.drop_dims("term").assign(
        flat | {name: ("model", np.full(models, x)) for name, x in added.items()}
    )
    return {**groups, "/posteriors": new}


STEPS: dict[int, Callable[[Groups], Groups]] = {1: _from_1}  # By the version that each step starts from.


def migrated(groups: Groups, version: int) -> Groups:
    for step in range(version, VERSION):
        groups = STEPS[step](groups)
    return groups
