"""Read a study. Nothing is fitted, and nothing in the file is run."""

import json
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import BinaryIO

import h5py
import numpy as np
import pandas as pd
import xarray as xr

from bayesloss.common.errors import InputError
from bayesloss.common.files import as_path
from bayesloss.common.types import PathLike
from bayesloss.experience.assumptions import Effects
from bayesloss.experience.claims.core import Claims
from bayesloss.severity import catalogue
from bayesloss.severity.averaging.average import ModelAverage
from bayesloss.severity.averaging.ranking import Ranking, ranked
from bayesloss.severity.coordinates import Coordinates
from bayesloss.severity.families.table import standing_in
from bayesloss.severity.fitting.data import prepare
from bayesloss.severity.fitting.optimum import Optimum
from bayesloss.severity.options import Options
from bayesloss.severity.posterior import Posterior
from bayesloss.severity.priors import Priors
from bayesloss.severity.regression.adjusted import regression_of
from bayesloss.severity.regression.problem import common_scale
from bayesloss.severity.sampling.chains import Diagnostics
from bayesloss.severity.sampling.loo import Loo
from bayesloss.severity.sampling.sampler import Part, Sample
from bayesloss.store import families
from bayesloss.store.adjustment import from_dataset
from bayesloss.store.consistency import check_counts, claims_in
from bayesloss.store.contents import read_groups
from bayesloss.store.hdf5 import attribute, check_attribute_lengths, check_self_contained
from bayesloss.store.layout import DIAGNOSTICS, FORMAT, VERSION, Groups, is_broken, require
from bayesloss.store.migrations import migrated
from bayesloss.store.ownership import STUDY

_HDF5 = b"\x89HDF"
_NO_STUDY = f"is not a study: expected the {STUDY} that bayesloss analyze writes."


def _table(dataset: xr.Dataset, dimension: str) -> pd.DataFrame:
    """The variables that run along this dimension alone; its own comes first."""
    names = sorted(dataset.variables, key=lambda name: name != dimension)
    return pd.DataFrame({name: dataset[name].values for name in names if dataset[name].dims == (dimension,)})


def _options(text: str) -> Options:
    given = json.loads(text)
    given["models"], given["priors"] = tuple(given["models"]), Priors(**given["priors"])
    return Options(**given | {"effects": Effects.stored(given.get("effects"))})


def _optima(stored: xr.Dataset, claims: Claims) -> Iterator[Optimum]:
    data, table = prepare(common_scale(claims)), _table(stored, "model")
    terms = len(regression.design.terms) if (regression := regression_of(claims)) else 0
    gaps = data.unit / stored.attrs["unit"] - 1, data.ceiling - stored.attrs["ceiling"]
    require(np.all(np.abs(gaps) < 1e-9), "its coordinates refer to other claims")
    rivals = np.split(stored["rival_x"].values, table["rivals"].cumsum())
    arrays = stored["x"].values, stored["covariance"].values, rivals[:-1]
    for row, x, covariance, others in zip(table.itertuples(), *arrays, strict=True):
        model = catalogue.model(row.model)
        is_known = row.coordinate_names.split() == Coordinates(model).names
        require(is_known, f"the coordinates of {row.model} are unknown")
        k = model.k + terms
        require(k <= min(len(x), *covariance.shape), f"{row.model} lacks coordinates")
        yield Optimum(model, row.status, row.reason, row.nll, x[:k], covariance[:k, :k], others[:, :k])


def _parts(stored: xr.Dataset) -> Iterator[Part]:
    for row, centre in zip(_table(stored, "part").to_dict("records"), stored["centre"].values, strict=True):
        diagnostics = Diagnostics(**{name: row[name] for name in DIAGNOSTICS})
        yield Part(centre[~np.isnan(centre)], row["mass"], diagnostics, row["attempts"])


def _posteriors(groups: Groups, ranking: Ranking) -> Iterator[Posterior]:
    stored, options = groups["/posteriors"], ranking.options
    draws = {name: variable.values for name, variable in groups["/draws"].items()}
    parts, end, table = _parts(groups["/parts"]), 0, _table(stored, "model")
    loos = (
        np.split(stored[f"loo_{name}"].values, table["terms"].cumsum())
        for name in ("pointwise", "pareto_k", "count")
    )
    for row, loo in zip(table.itertuples(), map(Loo, *loos), strict=False):
        fit, shape = ranking.fits[row.model], (row.chains, row.draws)
        mine = slice(end, end := end + row.chains * row.draws)
        require(np.isfinite(draws["x"][: fit.k, mine]).all(), f"a draw of {row.model} is not finite")
        sample = Sample(
            np.ascontiguousarray(draws["x"][: fit.k, mine].T).reshape(*shape, fit.k),
            {name: draws[name][mine].reshape(shape) for name in row.statistics.split()},
            list(islice(parts, row.parts)),
            bool(row.trusted),
        )
        yield Posterior(fit, options, sample, loo, row.compression_error, row.tail_score, {})


def _weights(stored: xr.Dataset) -> dict[str, pd.Series]:
    table = _table(stored, "row").set_index("model")
    return {scope: rows["weight"] for scope, rows in table.groupby("scope", sort=False)}


def _study(groups: Groups) -> ModelAverage:
    root = groups["/"].attrs
    check_counts(groups, options := _options(root["options"]))
    claims = from_dataset(groups.get("/adjustment"), claims_in(groups), options.effects)
    with standing_in(families.from_text(root.get("families", "{}"))):
        ranking = ranked(claims, options, _optima(groups["/optima"], claims))
    # The tables that were handed out are not worked out again, so they stay the same to the last digit.
    ranking = replace(ranking, stored=_table(groups["/models"], "model").drop(columns="converged"))
    posteriors = {posterior.model: posterior for posterior in _posteriors(groups, ranking)}
    weights = _weights(groups["/weights"]), _weights(groups["/sampled_weights"])
    risk, error = _table(groups["/risk"], "row"), groups["/risk"].attrs.get("monte_carlo_error")
    error = None if error is None else float(error)
    return ModelAverage(ranking, posteriors, *weights, json.loads(root["versions"]), risk, error)


def _read(stream: BinaryIO) -> ModelAverage | str:
    """The study, or why a sound file is not one that can be read."""
    require(not is_broken(stream), "it does not match its checksum")
    check_attribute_lengths(stream)
    with h5py.File(stream) as file:
        if "format" not in file.attrs or attribute(file, "format") != FORMAT:
            return "is a netCDF file, but not a study saved by bayesloss."
        if (version := int(attribute(file, "format_version"))) > VERSION:
            return (
                f"has format version {version}, and this release of bayesloss reads up to version {VERSION}. "
                "Upgrade bayesloss to open it."
            )
        check_self_contained(file)
        groups = read_groups(file, stream, version)
    return _study(migrated(groups, version))


def file_in(path: PathLike) -> Path:
    """The file itself, or the study in the folder."""
    return given / STUDY if (given := as_path(path)).is_dir() else given


def load(path: PathLike) -> ModelAverage:
    file = file_in(path)
    try:
        stream = file.open("rb")
    except OSError as error:
        raise InputError(
            f"Cannot open the study {file}: {error.strerror}. bayesloss analyze writes one."
        ) from error
    try:
        with stream:
            result = _read(stream) if stream.read(4) == _HDF5 else _NO_STUDY
    except MemoryError:
        raise
    except Exception as error:  # HDF5 reports damage by almost every class of exception.
        cause = f"it lacks {error}" if isinstance(error, KeyError) and len(str(error)) < 30 else str(error)
        raise InputError(
            f"The study {file} is damaged or unsafe ({cause:.300}). "
            "Restore it from a copy, or run the analysis again."
        ) from error
    if isinstance(result, str):
        raise InputError(f"{file} {result}")
    return result
