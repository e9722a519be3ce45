"""Write a study.

Models share their arrays, one after another along a dimension, because a group for each of hundreds of
models would take longer to open than the rest of the file.
"""

import io
import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict

import h5netcdf
import numpy as np
import pandas as pd
import xarray as xr

from bayesloss.common.errors import InputError
from bayesloss.common.files import whole
from bayesloss.common.text import legible
from bayesloss.common.types import PathLike
from bayesloss.experience.claims.core import Claims
from bayesloss.severity.averaging.average import ModelAverage
from bayesloss.severity.coordinates import Coordinates
from bayesloss.severity.fitting.data import prepare
from bayesloss.severity.posterior import Posterior
from bayesloss.severity.regression.adjusted import Adjusted, as_recorded
from bayesloss.severity.regression.problem import common_scale
from bayesloss.store import families
from bayesloss.store.adjustment import to_dataset
from bayesloss.store.contents import check_written
from bayesloss.store.layout import DIAGNOSTICS, FORMAT, VERSION, seal

# No result depends on the sampler's statistics, and their last digits would double the size of the file.
_STATISTIC_GRID = {"logp": 2.0**-10, "energy": 2.0**-10, "mean_tree_accept": 2.0**-10}
_PACKED = {"zlib": True, "complevel": 3, "shuffle": True, "fletcher32": True}


def _padded(array: np.ndarray, width: int, axes: int = 1) -> np.ndarray:
    """With NaN after a model's last coordinate, in each of the last axes."""
    padded = np.full((*array.shape[:-axes], *[width] * axes), np.nan)
    padded[*map(slice, array.shape)] = array
    return padded


def _columns(dimension: str, table: pd.DataFrame) -> xr.Dataset:
    def plain(column: pd.Series) -> np.ndarray:
        if column.dtype == "boolean":
            return column.to_numpy(float, na_value=np.nan)
        return column.to_numpy(None if column.dtype.kind in "biuf" else str)

    return xr.Dataset({name: (dimension, plain(column)) for name, column in table.items()})


def _claims(claims: Claims) -> xr.Dataset:
    repeats = [name for name in ("lower", "upper") if np.array_equal(getattr(claims, name), claims.amount)]
    return claims.to_dataset().drop_vars(repeats).assign_attrs(name=legible(claims.name))


def _optima(study: ModelAverage, width: int) -> xr.Dataset:
    optima, data = [fit.optimum for fit in study.ranking.fits.values()], prepare(common_scale(study.claims))
    rows = [
        (o.model.name, o.status, o.reason, o.nll, " ".join(Coordinates(o.model).names), len(o.rivals))
        for o in optima
    ]
    names = ["model", "status", "reason", "nll", "coordinate_names", "rivals"]
    arrays = {
        "x": (("model", "coordinate"), [_padded(o.x, width) for o in optima]),
        "covariance": (("model", "coordinate", "other"), [_padded(o.covariance, width, 2) for o in optima]),
        "rival_x": (("rival", "coordinate"), np.concatenate([_padded(o.rivals, width) for o in optima])),
    }
    dataset = _columns("model", pd.DataFrame(rows, columns=names)).assign(arrays)
    return dataset.assign_attrs(unit=data.unit, ceiling=data.ceiling)


def _posteriors(posteriors: Sequence[Posterior]) -> xr.Dataset:
    rows = [
        {
            "model": p.model,
            "chains": p.sample.x.shape[0],
            "draws": p.sample.x.shape[1],
            "parts": len(p.sample.parts),
            "statistics": " ".join(p.sample.statistics),
            "compression_error": p.compression_error,
            "trusted": int(p.sample.trusted),
            "tail_score": p.tail_score,
            "terms": len(p.scores.counts),
        }
        for p in posteriors
    ]
    arrays = {
        "loo_pointwise": ("term", np.concatenate([p.scores.pointwise for p in posteriors])),
        "loo_pareto_k": ("term", np.concatenate([p.scores.pareto_k for p in posteriors])),
        "loo_count": ("term", np.concatenate([p.scores.counts for p in posteriors])),
    }
    return _columns("model", pd.DataFrame(rows)).assign(arrays)


def _draws(posteriors: Sequence[Posterior], width: int) -> xr.Dataset:
    ends = np.cumsum([len(p.x) for p in posteriors])
    statistics: dict[str, np.ndarray] = {}
    for posterior, end in zip(posteriors, ends, strict=True):
        for name, values in posterior.sample.statistics.items():
            if name not in statistics:
                statistics[name] = np.full(ends[-1], np.nan if values.dtype.kind == "f" else 0, values.dtype)
            grid = _STATISTIC_GRID.get(name)
            kept = np.round(values / grid) * grid if grid else values
            statistics[name][end - values.size : end] = kept.ravel()
    x = np.concatenate([_padded(p.x, width) for p in posteriors]).T
    return xr.Dataset({"x": (("coordinate", "draw"), x)} | {n: ("draw", v) for n, v in statistics.items()})


def _parts(posteriors: Sequence[Posterior], width: int) -> xr.Dataset:
    parts = [part for posterior in posteriors for part in posterior.sample.parts]
    rows = [(p.mass, p.attempts, *(getattr(p.diagnostics, name) for name in DIAGNOSTICS)) for p in parts]
    dataset = _columns("part", pd.DataFrame(rows, columns=["mass", "attempts", *DIAGNOSTICS]))
    return dataset.assign(centre=(("part", "coordinate"), [_padded(p.centre, width) for p in parts]))


def _weights(weights: Mapping[str, pd.Series]) -> xr.Dataset:
    rows = [(scope, *item) for scope, series in weights.items() for item in series.items()]
    return _columns("row", pd.DataFrame(rows, columns=["scope", "model", "weight"]))


def _encoding(variable: xr.Variable) -> dict[str, object]:
    """Text is stored as characters, since HDF5 neither compresses nor checks strings of varying length."""
    text = {"dtype": "S1"} if variable.dtype.kind in "OU" else {}
    packed = _PACKED if variable.ndim and variable.size else {}
    return {**text, **packed}


def _as_netcdf(groups: Mapping[str, xr.Dataset]) -> bytes:
    """As ``to_netcdf`` does. That would ask any Dask cluster for a lock, which fails for a file in memory."""
    stream = io.BytesIO()
    with h5netcdf.File(stream, "w") as file:
        for path, group in groups.items():
            encoding = {name: _encoding(variable) for name, variable in group.variables.items()}
            group.dump_to_store(xr.backends.H5NetCDFStore(file, path, mode="w"), encoding=encoding)
    return stream.getvalue()


def save(study: ModelAverage, path: PathLike) -> None:
    if study.origin:
        raise InputError(
            "A study from from_pymc or average cannot be saved, since its models are not all in the file's "
            "terms. Save what it was made from (idata.to_netcdf, Study.save), and make it again."
        )
    posteriors, width = list(study.posteriors.values()), max(fit.k for fit in study.ranking.fits.values())
    claims = as_recorded(study.claims)
    attributes = {
        "format": FORMAT,
        "format_version": VERSION,
        "options": json.dumps(asdict(study.options), default=np.generic.item),
        "versions": json.dumps(study.versions),
        "claims_digest": claims.digest(),
        "families": families.to_text(fit.optimum.model for fit in study.ranking.fits.values()),
    }
    groups = {
        "/": xr.Dataset(attrs=attributes),
        "/models": _columns("model", study.table),
        "/risk": _columns("row", study.scope_risk).assign_attrs(monte_carlo_error=study.monte_carlo_error),
        "/diagnostics": _columns("model", study.diagnostics),
        "/claims": _claims(claims),
        "/optima": _optima(study, width),
        "/posteriors": _posteriors(posteriors),
        "/draws": _draws(posteriors, width),
        "/parts": _parts(posteriors, width),
        "/weights": _weights(study.scope_weights),
        "/sampled_weights": _weights(study.sampled_weights),
    }
    if isinstance(study.claims, Adjusted) and study.claims.experience.effects.moves_claims:
        groups["/adjustment"] = to_dataset(study.claims)
    # In memory first: HDF5 does not recover from a full disk.
    try:
        content = _as_netcdf(groups)
        padding = bytes(max(check_written(io.BytesIO(content)) - len(content), 0))
    except ValueError as error:
        raise InputError(f"The study cannot be saved, since it would not open again: {error}.") from error
    with whole(path) as partial, partial.open("wb") as file:
        file.writelines([content, padding, seal([content, padding])])
