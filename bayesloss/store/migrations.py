"""The steps from each released format to the next. The reader knows only the present one."""

import json
from dataclasses import asdict, replace

import numpy as np
import xarray as xr

from bayesloss.experience.assumptions import Columns, Effects
from bayesloss.experience.claims.core import Claims
from bayesloss.experience.cover import has_variety
from bayesloss.experience.periods.clock import Clock
from bayesloss.severity.regression.adjusted import regression_of
from bayesloss.severity.regression.design.profile import settings_of
from bayesloss.store.adjustment import from_dataset, regression_in
from bayesloss.store.consistency import claims_in
from bayesloss.store.layout import VERSION, Groups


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


def _with_interpolations(stored: xr.Dataset, claims: Claims, at: Columns) -> xr.Dataset:
    """Version 2 interpolated a term that it could not work out. The study keeps those at its own profile."""
    design, _ = regression_in(stored, claims)
    settings, terms = settings_of(claims, design, at)[0], list(design.terms)
    for j, term in enumerate(terms):
        name = term.variables[0] if len(term.variables) == 1 else ""
        if name in settings and (own := claims.covariates[name]).dtype.kind == "f":
            (x, first), wanted = np.unique(own, return_index=True), np.setdiff1d(settings[name], own)
            found = np.interp(wanted, x, design.rows[design.index[first], j], np.nan, np.nan)
            terms[j] = term._replace(assumed=np.c_[wanted, found][~np.isnan(found)].tolist())
    return stored.assign_attrs(design_terms=json.dumps(terms))


def _from_2(groups: Groups) -> Groups:
    """Version 3 has other defaults, so the old ones are spelled out. The factors stay, as the draws need.

    Prices were those of the last claim's date, and figures were for all losses above the lowest threshold.
    """
    options, claims = json.loads(groups["/"].attrs["options"]), claims_in(groups)
    effects, found = Effects.stored(options.get("effects")), dict(groups)
    if effects.moves_in_time:
        clock = Clock(claims, "a price level")
        effects = replace(effects, as_at=effects.as_at or str(clock.days[-1]))
        level = " ".join(map(str, clock.as_at(str(effects.as_at))))
        found["/adjustment"] = groups["/adjustment"].assign_attrs(level=level)
    effects = replace(effects, whole_mix=effects.has_risks)
    if effects.at:
        found["/adjustment"] = _with_interpolations(found["/adjustment"], claims, effects.at)
    if effects.in_use or has_variety(claims.deductible):
        shown = from_dataset(found.get("/adjustment"), claims, effects)
        regression = regression_of(shown)
        effects = replace(effects, above=regression.least if regression else float(shown.deductible.min()))
    return found | {"/": groups["/"].assign_attrs(options=json.dumps(options | {"effects": asdict(effects)}))}


def migrated(groups: Groups, version: int) -> Groups:
    steps = {1: _from_1, 2: _from_2}  # By the version that each starts from.
    for step in range(version, VERSION):
        groups = steps[step](groups)
    return groups
