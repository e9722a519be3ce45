"""From a PyMC model and its draws to an average of that one model."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr
from pytensor.tensor import TensorVariable

from bayesloss.common.errors import InputError
from bayesloss.common.types import Floats
from bayesloss.experience.assumptions import Effects
from bayesloss.experience.claims.core import Claims
from bayesloss.experience.seen import Experience
from bayesloss.severity.averaging.average import ModelAverage
from bayesloss.severity.averaging.ranking import Ranking
from bayesloss.severity.custom.drawn import DrawnProblem, Risks
from bayesloss.severity.custom.record import record_of
from bayesloss.severity.custom.results import Book, LikeliestDraw, PymcFit, PymcPosterior, PymcSample, flat
from bayesloss.severity.distribution.core import Distribution
from bayesloss.severity.distribution.risk import quiet
from bayesloss.severity.fit import Fit
from bayesloss.severity.fitting.optimum import Optimum
from bayesloss.severity.fitting.pointwise import some_draws
from bayesloss.severity.fitting.problem import FittingProblem
from bayesloss.severity.notes import note
from bayesloss.severity.options import Options
from bayesloss.severity.pymc.fitted import FittedForm
from bayesloss.severity.pymc.model import SHARE_ABOVE
from bayesloss.severity.pymc.reading import (
    ByClaim,
    Inputs,
    along_sample,
    check_same_data,
    check_same_density,
    fixed_value,
    observed_variable,
)
from bayesloss.severity.pymc.terms import COEFFICIENT
from bayesloss.severity.regression.adjusted import Adjusted, effects_of
from bayesloss.severity.regression.design.functions import MOST_TERMS
from bayesloss.severity.regression.problem import RegressionProblem
from bayesloss.severity.sampling.chains import diagnose
from bayesloss.severity.sampling.idata import DIMS, SAMPLE
from bayesloss.severity.sampling.inference import thinned
from bayesloss.severity.sampling.loo import loo_of_rows, some_rows
from bayesloss.severity.sampling.sampler import Part, with_coefficients
from bayesloss.severity.subject import subject_of

type Located = tuple[FittingProblem, Floats]  # A problem, and some draws in its coordinates.

MOST_KINDS = 125_000
_CELLS, _FEWEST_DRAWS = 10_000_000, 400  # Draws are thinned to keep near so many, times the kinds of risk.
_CANDIDATES = 200  # The draws among which the likeliest is sought.
_STATISTICS = (
    "lp",
    "logp",
    "diverging",
    "energy",
    "tree_depth",
    "depth",
    "n_steps",
    "step_size",
    "acceptance_rate",
)


def _likeliest(problem: FittingProblem, x: Floats) -> Optimum:
    (rows, counts), some = some_rows(problem.observed), some_draws(x, _CANDIDATES)
    if not np.isfinite(logs := counts @ problem.log_likelihoods(some, rows)).all():
        raise InputError("Under some of these draws the claims are impossible. Are they of this model?")
    k = x.shape[1]
    return Optimum(problem.model, "ok", "", np.nan, some[logs.argmax()], np.full((k, k), np.nan), x[:0])


class _Ours:
    """Reads a model that ``Fit.pymc_model`` made. Its draws go back into our coordinates."""

    def __init__(self, model: pm.Model, rv: TensorVariable, seed: int) -> None:
        self.form: FittedForm = rv.owner.op.form
        self.problem, self.seed, k = self.form.problem, seed, self.form.model.k
        terms = [model[model.name_for(COEFFICIENT)]] if len(rv.owner.inputs) > 2 + k else []
        self.inputs = Inputs(model, [*rv.owner.inputs[2 : 2 + k], *terms])
        if not np.array_equal(fixed_value(model.rvs_to_values[rv], "amounts"), self.form.rows.amount):
            raise InputError("The model of a fit has that fit's claims. For other claims, fit those.")

    def located(self, draws: xr.Dataset) -> Located:
        problem, k = self.problem, self.form.model.k
        x = np.array([np.hstack(values) for values in self.inputs.over(self.inputs.points(draws))])
        if isinstance(problem, RegressionProblem) and (normal := problem.data.normal):
            return problem, with_coefficients(x, normal, self.seed, problem.model.name)
        if isinstance(problem, RegressionProblem):
            x[:, k:] = x[:, k:] * problem.regression.standard.scale - problem.regression.pilot.effects
        return problem, x


class _Theirs:
    """Reads a user's own model."""

    def __init__(self, model: pm.Model, rv: TensorVariable, draws: xr.Dataset, claims: Claims | None) -> None:
        self.form, amounts = rv.owner.op.form, fixed_value(model.rvs_to_values[rv], "amounts")
        variables = rv.owner.inputs[2:]
        terms = {key: x for key, x in self.form.read(variables)[1].items() if key != "scale"}
        known: dict[str, Any] = {"amount": amounts, "deductible": 0.0, "limit": np.inf}
        known |= {key: fixed_value(x, f"{key}s") for key, x in terms.items()}
        observed = {key: np.broadcast_to(x, amounts.shape).ravel() for key, x in known.items()}
        self.inputs = ByClaim(model, variables[: len(variables) - len(terms)], amounts.shape)
        self.blanks, points = [np.nan] * len(terms), self.inputs.points(draws)
        self.is_listed = claims is not None
        self.first, self.kind = self.inputs.kinds(points)
        self.groups = self.inputs.groups(points) if len(self.first) > 1 else {}
        self.claims, self.rows = record_of(observed, claims, self.inputs.data | self.groups, rv.name)
        if not np.array_equal(np.repeat(self.kind[self.rows], self.claims.count.astype(int)), self.kind):
            raise InputError("The model tells apart claims that one row of claims= counts together.")
        if len(self.first) > MOST_KINDS:
            raise InputError(f"Expected at most {MOST_KINDS:,} different risks; got {len(self.first):,}.")

    @quiet
    def located(self, draws: xr.Dataset) -> tuple[DrawnProblem, Floats]:
        if (table := self.inputs.table(self.inputs.points(draws), self.first, self.kind)) is None:
            raise InputError("Which claims are alike changes from draw to draw. Sum such latent classes out.")
        given, terms = self.form.read([*table, *self.blanks])
        log_unit = np.log(terms.get("scale", 1.0)) + np.zeros((len(table[0]), 1))
        laws = Distribution(self.form.model, self.form.model.assemble(given), log_unit)
        problem = DrawnProblem(self.claims, self.form.model, Risks(laws), self.kind[self.rows])
        return problem, np.arange(len(table[0]), dtype=float)[:, None]

    def fit(
        self, problem: DrawnProblem, x: Floats, draws: xr.Dataset, effects: Effects, name: str
    ) -> PymcFit:
        optimum = _likeliest(problem, x)
        risks = replace(problem.risks, best=(best := int(optimum.x[0])))
        pools = [dim for dim, each in self.groups.items() if len(np.unique(each)) <= MOST_TERMS]
        effects = replace(effects, own_risks=len(self.first) > 1, pool=next(iter(pools), None))
        shifts = risks.log_quantiles[1, problem.kind] - np.average(risks.log_quantiles[1, self.kind])
        claims = Adjusted(Experience(self.claims, effects, shifts=shifts if effects.own_risks else 0.0))
        free = draws[[rv.name for rv in self.inputs.free]]
        book = Book(
            self.claims,
            risks,
            problem.kind,
            sum(each[0].size for each in free.values()),
            flat(free).iloc[best],
            self.is_listed,
        )
        return PymcFit(claims, optimum, name, book=book, whole=claims)


@dataclass(frozen=True, eq=False)
class _Source:
    model: pm.Model
    posterior: xr.Dataset
    located: Callable[[xr.Dataset], Located]

    @property
    def about_priors(self) -> str:
        lines = [pm.printing.str_for_dist(rv) for rv in self.model.free_RVs]
        return "; ".join([*lines, *(f"the potential {x.name}" for x in self.model.potentials)])

    @cached_property
    def variables(self) -> xr.Dataset:
        return along_sample(self.posterior)

    @cached_property
    def log_prior(self) -> Floats:
        tree = xr.DataTree.from_dict({"posterior": self.posterior})
        logs = pm.stats.compute_log_prior(
            tree, model=self.model, extend_inferencedata=False, progressbar=False
        )
        return np.sum(
            [x.values.reshape(x.sizes[SAMPLE], -1).sum(axis=1) for x in along_sample(logs).values()], axis=0
        )

    def prior(self, draws: int, seed: int) -> tuple[FittingProblem, Floats, xr.Dataset]:
        if potentials := [x.name for x in self.model.potentials if x.name != SHARE_ABOVE]:
            raise InputError(f"PyMC cannot draw from a prior with a potential, such as {potentials[0]}.")
        known = [x for x in self.model.unobserved_RVs if x.name in self.variables]
        try:  # Of one draw alone, PyMC drops the axis.
            values = pm.draw(known, draws + 1, random_seed=seed)
        except NotImplementedError as error:
            raise InputError("PyMC cannot draw from a prior that is flat.") from error
        each = {x.name: (self.variables[x.name].dims, own[1:]) for x, own in zip(known, values, strict=True)}
        own = xr.Dataset(each, self.variables.drop_dims(SAMPLE).coords)
        return *self.located(own), own


def _sample(x: Floats, free: xr.Dataset, statistics: xr.Dataset, picked: np.ndarray) -> PymcSample:
    """The diagnostics are of every draw of the free variables. One chain is judged by its halves."""
    chains, length = free.sizes["chain"], free.sizes["draw"]
    known = {name: statistics[name].transpose(*DIMS).values for name in _STATISTICS if name in statistics}
    known.setdefault("diverging", np.zeros((chains, length), bool))
    values = np.concatenate(
        [each.transpose(*DIMS, ...).values.reshape(chains, length, -1) for each in free.values()], -1
    )
    values, diverging = (
        values[..., np.ptp(values, axis=(0, 1)) > 0] if values.std() else values,
        known["diverging"],
    )
    if chains == 1:
        values = values[0, : length // 2 * 2].reshape(2, length // 2, -1)
    diagnostics = diagnose(values, {"logp": values[..., 0], "diverging": diverging})
    kept = {name: each[:, picked] for name, each in known.items()} | {
        "optimum": np.zeros((chains, len(picked)), "i1")
    }
    return PymcSample(x.reshape(chains, len(picked), -1), kept, [Part(x[0], 1.0, diagnostics, 1)])


def _posterior(idata: Any) -> xr.Dataset:
    if not (isinstance(idata, xr.DataTree) and "posterior" in idata.children):
        raise InputError(f"Expected the DataTree that pm.sample gives, with a posterior; got {idata!r:.80}.")
    posterior = idata["posterior"].to_dataset()
    if not set(DIMS) <= set(posterior.dims):
        raise InputError("Expected a posterior with the dimensions chain and draw.")
    return posterior


def imported(
    idata: Any, model: Any, var_name: str | None, claims: Claims | None, name: str | None, options: Options
) -> ModelAverage:
    rv, posterior = observed_variable(model, var_name), _posterior(idata)
    chains, length = (posterior.sizes[dim] for dim in DIMS)
    reader: _Ours | _Theirs
    if isinstance(form := rv.owner.op.form, FittedForm):
        if claims is not None or options.effects.in_use:
            raise InputError(
                "The model of a fit has that fit's claims, so it takes no claims= and no above=."
            )
        reader, kinds = _Ours(model, rv, options.seed), 1
    else:
        reader = _Theirs(model, rv, along_sample(posterior), claims)
        kinds = len(reader.first)
    check_same_data(model, rv, idata, reader.inputs.graph)
    statistics = idata["sample_stats"].to_dataset() if "sample_stats" in idata.children else xr.Dataset()
    check_same_density(model, posterior, statistics)
    step = max(chains * length // max(_CELLS // kinds, _FEWEST_DRAWS), 1)
    source = _Source(model, posterior.isel(draw=(picked := np.arange(0, length, step))), reader.located)
    problem, x = reader.located(source.variables)
    name = name or form.model.name
    sample = _sample(x, posterior[[each.name for each in reader.inputs.free]], statistics, picked)
    origin = [*sample.checked(name), *([note("thinned", draws=len(x))] if step > 1 else [])]
    if isinstance(reader, _Theirs) and isinstance(problem, DrawnProblem):
        fit: Fit = reader.fit(problem, x, source.variables, options.effects, name)
    else:
        fit = LikeliestDraw(problem.claims, _likeliest(problem, x), name)
    subject_of(fit.claims).check()
    options = replace(options, models=(name,), effects=effects_of(fit.claims), draws=max(len(picked), 100))
    result = PymcPosterior(
        fit, options, sample, loo_of_rows(fit.problem, thinned(x)), 0.0, np.nan, {}, source
    )
    weights = {"all": pd.Series({name: 1.0}, name="weight").rename_axis("model")}
    ranking = Ranking(fit.claims, options, {name: fit})
    return ModelAverage(ranking, {name: result}, weights, weights, origin=(note("from_pymc"), *origin))
