"""A study's claims, and the numbers that say how much to allocate or repeat, held against what it holds."""

import numpy as np
import xarray as xr

from bayesloss.experience.claims.core import Claims
from bayesloss.severity.averaging.scopes import SCOPES
from bayesloss.severity.options import Options
from bayesloss.store.layout import Groups, require

_DAYS = np.array(["0001-01-01", "9999-12-31"], "datetime64[D]").astype(int)


def _check_adds_up(counts: list[int], least: int, group: xr.Dataset, dimension: str) -> None:
    is_sound = min(counts) >= least and sum(counts) == group.sizes[dimension]
    require(is_sound, f"its numbers of {dimension}s do not match the {dimension}s that it holds")


def _check_names(names: list[str], among: list[str], where: str) -> None:
    require(len(set(names) & set(among)) == len(names), f"a model in its {where} is repeated or missing")


def claims_in(groups: Groups) -> Claims:
    """As they were recorded."""
    stored = groups["/claims"]
    stored = stored.assign({name: stored["amount"] for name in ("lower", "upper") if name not in stored})
    amount, lower, upper, deductible, limit = (
        stored[name].values for name in ("amount", "lower", "upper", "deductible", "limit")
    )
    is_ordered = (deductible >= 0) & (lower >= 0) & (lower <= upper) & (upper > 0) & (limit > 0)
    is_finite = all(np.isfinite(values).all() for values in (amount, lower, deductible))
    require(is_finite and is_ordered.all() and amount.min() > 0, "it has claims that are impossible")
    for count in (stored[name].values for name in ("count", "zero_count") if name in stored):
        require(np.all((count >= 1) & (count <= 2**53) & (count == np.floor(count))), "a count is impossible")
    for days in (stored[name].values for name in ("date", "zero_date") if name in stored):
        is_blank = np.isnat(days.astype("datetime64[D]"))
        require(np.all(is_blank | ((days >= _DAYS[0]) & (days <= _DAYS[1]))), "a date is impossible")
    claims = Claims.from_dataset(stored)
    require(claims.digest() == groups["/"].attrs["claims_digest"], "the claims do not match their digest")
    return claims


def check_counts(groups: Groups, options: Options) -> None:
    optima, posteriors, draws = groups["/optima"], groups["/posteriors"], groups["/draws"]
    rows = {name: posteriors[name].values.tolist() for name in ("model", "chains", "draws", "parts", "terms")}
    sizes = [max(chains, 0) * each for chains, each in zip(rows["chains"], rows["draws"], strict=True)]
    _check_adds_up(sizes, 1, draws, "draw")
    _check_adds_up(rows["parts"], 1, groups["/parts"], "part")
    _check_adds_up(rows["terms"], 1, posteriors, "term")
    _check_adds_up(optima["rivals"].values.tolist(), 0, optima, "rival")
    part = draws["optimum"].values
    require(np.all((part >= 0) & (part < np.repeat(rows["parts"], sizes))), "a draw belongs to no part")
    fitted = optima["model"].values.tolist()
    _check_names(fitted, groups["/models"]["model"].values.tolist(), "optima")
    _check_names(groups["/models"]["model"].values.tolist(), fitted, "table")
    _check_names(rows["model"], fitted, "posteriors")
    for path, among in (("/weights", fitted), ("/sampled_weights", rows["model"])):
        scopes, names, weights = (groups[path][name].values for name in ("scope", "model", "weight"))
        require({"all"} <= set(scopes) <= set(SCOPES), "its scopes are unknown")
        require(np.all((weights >= 0) & (weights <= 1 + 1e-9)), "a weight is impossible")
        for scope in set(scopes):
            _check_names(names[scopes == scope].tolist(), among, "weights")
    is_risk = set(options.levels) == set(groups["/risk"]["level"].values)
    require(is_risk, "its options have other levels than its table of risk")
