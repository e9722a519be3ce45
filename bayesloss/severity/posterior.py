"""One model's posterior."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from bayesloss.common.errors import InputError
from bayesloss.common.notes import Note
from bayesloss.common.sections import Summary
from bayesloss.common.tables import labelled
from bayesloss.common.types import Floats
from bayesloss.severity.distribution.average import Average
from bayesloss.severity.distribution.core import Distribution
from bayesloss.severity.distribution.risk import figures, measured, quiet
from bayesloss.severity.fitting.problem import FittingProblem
from bayesloss.severity.notes import note
from bayesloss.severity.options import Options, check_interval
from bayesloss.severity.priors import Priors
from bayesloss.severity.sampling.by_claim import PRIOR_DRAWS, Picked, Pointwise
from bayesloss.severity.sampling.idata import (
    DIMS,
    SAMPLE,
    dataset,
    figure_draws,
    fixed,
    in_chains,
    statistics_group,
)
from bayesloss.severity.sampling.inference import (
    MOST_COMPRESSION_ERROR,
    Figures,
    thinned,
)
from bayesloss.severity.sampling.loo import Loo, loo_of_rows
from bayesloss.severity.sampling.priors import log_prior, prior_draws
from bayesloss.severity.sampling.sampler import Sample, generator_for
from bayesloss.severity.sampling.summary import predictive_figure, summaries, summarise
from bayesloss.severity.subject import described_claim, subject_of

if TYPE_CHECKING:
    from bayesloss.severity.fit import Fit


@dataclass(frozen=True, eq=False, repr=False)
class Posterior:
    """Draws from every optimum that holds mass, in proportion to it. It is made by ``Fit.sample``.

    Attributes
    ----------
    fit : Fit
        The same model's maximum-likelihood fit.
    compression_error : float
        In a large book, a bound on the shift of any posterior mean, in posterior standard deviations.

    Examples
    --------
    >>> import bayesloss as bl
    >>> posterior = bl.fit(range(1, 200), "exponential").sample(draws=500)
    >>> posterior.converged, round(float(posterior.summary().loc["theta", "estimate"]), -1)
    (True, 100.0)
    """

    fit: "Fit"
    options: Options
    sample: Sample
    scores: Loo  # Of the terms that were sampled.
    compression_error: float
    tail_score: float
    known: Figures  # Risk measures under each draw.

    @property
    def model(self) -> str:
        """The model's name."""
        return self.fit.model

    @property
    def x(self) -> Floats:
        """:meta private:"""
        return self.sample.x.reshape(-1, self.sample.x.shape[-1])

    @cached_property
    def distribution(self) -> Distribution:
        """A vector of distributions, one for each draw, chain after chain."""
        laws = described_claim(self.fit.problem, self.x)
        return subject_of(self.fit.claims).with_zeros(laws, generator_for(self.options.seed, "zeros"))

    @cached_property
    def predictive(self) -> Average:
        """The distribution of one future claim."""
        return Average([self.distribution], [1.0])

    @cached_property
    def _elpd(self) -> float:
        return self.scores.elpd + self.fit.problem.beyond_terms(self.x)

    @cached_property
    def loo(self) -> Loo:
        """Leave-one-out scores: ``elpd``, ``se``, and ``pointwise``, ``pareto_k`` and ``counts`` by claim.

        They are of all the claims, so any two models' compare. A tail model scores each claim below its
        threshold by a histogram of the others.
        """
        if not self.fit.problem.model.modelled_from:
            return self.scores
        each = loo_of_rows(self.fit.problem, thinned(self.x))
        return each.raised(self._elpd - each.elpd)

    @property
    def converged(self) -> bool:
        """Whether the chains mixed without diverging, on claims that were compressed finely enough."""
        return self.sample.converged and self.compression_error <= MOST_COMPRESSION_ERROR

    @property
    def diagnostics(self) -> dict[str, object]:
        """The worst of each over the coordinates and the optima; divergences and draws are totals."""
        chains = self.sample.diagnostics._asdict()
        draws = chains.pop("draws")
        return chains | {
            "elpd_loo": self._elpd,
            "pareto_k": float(self.scores.pareto_k.max()),
            "converged": self.converged,
            "sampler": self.sample.sampler,
            "draws": draws,
            "optima": len(self.sample.parts),
            "attempts": max(part.attempts for part in self.sample.parts),
            "compression_error": self.compression_error,
            **({} if np.isnan(self.tail_score) else {"tail_score": self.tail_score}),
        }

    @property
    def optima(self) -> pd.DataFrame:
        """Each optimum's share of the posterior, its median risk figures and its own diagnostics."""
        draws = pd.DataFrame(
            {f"{name}_{p:g}": self.values(name, p) for name, p in figures(self.options.levels)}
        )
        rows = []
        for i, part in enumerate(self.sample.parts):
            medians = draws[self.sample.statistics["optimum"].ravel() == i].median()
            chains = part.diagnostics._asdict() | {"converged": part.diagnostics.converged}
            rows.append({"mass": part.mass, **medians, **chains})
        return pd.DataFrame(rows).rename_axis("optimum")

    def values(self, measure: str, level: float) -> Floats:
        """A risk measure under each draw.

        :meta private:
        """
        if (measure, level) not in self.known:
            self.known[measure, level] = measured(self.distribution, measure, level)
        # A quantile is never infinite, though under a tail index near 0 it can overflow.
        return np.minimum(self.known[measure, level], np.finfo(float).max if measure == "var" else np.inf)

    def log_prior(self) -> Floats:
        """:meta private:"""
        return log_prior(self.fit.problem, self.priors, self.x)

    @property
    def notes(self) -> tuple[Note, ...]:
        """The priors, and how the claims were read."""
        return (note("priors", priors=self.about_priors), *self.fit.notes)

    @property
    def no_energy(self) -> str:
        """Why its draws have none, if they do not.

        :meta private:
        """
        return "an independence sampler drew them. Ask for sampler='nuts' to see how NUTS fares."

    @property
    def about_priors(self) -> str:
        """:meta private:"""
        return repr(self.priors)

    @property
    def priors(self) -> Priors:
        """The priors that it was sampled under."""
        return self.options.priors

    def risk(self, levels: ArrayLike | None = None, interval: float = 0.9) -> pd.DataFrame:
        """The posterior of VaR and TVaR.

        Parameters
        ----------
        levels
            By default, those that it was sampled for.
        interval
            The probability of the equal-tailed intervals.

        Returns
        -------
        DataFrame
            The median ``estimate``, ``lower``, ``upper``, ``p_infinite``, ``predictive`` and ``converged``.
        """
        rows = []
        for measure, level in figures(self.options.levels if levels is None else levels):
            row = summarise(self.values(measure, level), None, check_interval(interval))
            row["predictive"] = predictive_figure(self.predictive, self.predictive, measure, level, row)
            rows.append({"measure": measure, "level": level} | row)
        return pd.DataFrame(rows).assign(converged=self.converged)

    def summary(self, interval: float = 0.9) -> pd.DataFrame:
        """The posterior of each parameter, the threshold, the share and the tail index.

        Parameters
        ----------
        interval
            The probability of the equal-tailed intervals.

        Returns
        -------
        DataFrame
            The median ``estimate``, ``lower``, ``upper`` and ``converged``.
        """
        draws = [*self.distribution.quantities().items(), *self.fit.problem.coefficients(self.x).items()]
        return summaries(draws, interval).assign(converged=self.converged)

    def _variables(
        self, problem: FittingProblem, x: Floats, laws: Distribution, risks: Figures
    ) -> xr.Dataset:
        own = {name: (SAMPLE, np.broadcast_to(values, len(x))) for name, values in laws.quantities().items()}
        draws = xr.Dataset(own).assign(figure_draws(risks, laws.tail_index))
        if terms := problem.coefficients(x):
            values = np.stack(list(terms.values()), axis=-1)
            draws["coefficient"] = xr.DataArray(values, {"term": list(terms)}, (SAMPLE, "term"))
        return draws

    @cached_property
    def variables(self) -> xr.Dataset:
        """The draws of the parameters and the figures, along ``sample``.

        :meta private:
        """
        risks = {figure: self.values(*figure) for figure in figures(self.options.levels)}
        return self._variables(self.fit.problem, self.x, self.distribution, risks)

    @quiet
    def _figured(self, problem: FittingProblem, x: Floats) -> xr.Dataset:
        laws = described_claim(problem, x)
        risks = {figure: measured(laws, *figure) for figure in figures(self.options.levels)}
        return self._variables(problem, x, laws, risks)

    def prior(self, draws: int) -> tuple[FittingProblem, Floats, xr.Dataset]:
        """So many draws from the prior, with their ``variables``. An ``InputError`` says why there are none.

        :meta private:
        """
        problem, generator = self.fit.problem, generator_for(self.options.seed, f"{self.model} prior")
        x = prior_draws(problem, self.priors, draws, generator)
        return problem, x, self._figured(problem, x)

    def _prior(self, names: list[Hashable]) -> tuple[list[Picked], xr.Dataset]:
        problem, x, variables = self.prior(PRIOR_DRAWS)
        return [Picked(problem, x, np.arange(len(x)))], variables[
            [name for name in names if name in variables]
        ]

    @cached_property
    def _pointwise(self) -> Pointwise:
        return Pointwise([self.fit.problem])

    def _other_groups(self) -> dict[str, xr.Dataset]:
        names = self.fit.problem.coordinates.names
        coordinates = {name: (DIMS, self.sample.x[..., i]) for i, name in enumerate(names)}
        return {"unconstrained_posterior": dataset(coordinates)}

    @cached_property
    def idata(self) -> xr.DataTree:
        """For ArviZ. ``add_log_likelihood`` and ``add_predictive`` add the large groups.

        Notes
        -----
        - ``posterior`` and ``prior``: the textbook parameters, ``threshold``, ``share`` and ``tail_index``;
          and ``value_at_risk`` and ``tvar`` by ``level``. What the model holds fixed is left out. TVaR and
          the tail index may be infinite.
        - ``unconstrained_posterior`` and ``log_prior``: the coordinates that were sampled, and their prior.
        - ``sample_stats``: the sampler's statistics, and the ``optimum`` of each draw. Only NUTS has an
          energy.
        - ``observed_data`` and ``prior_predictive``: ``amount`` and ``log_amount``, with a row for each claim
          that a count stands for. Of a tail model they are the claims above its threshold, since the rest
          would pass any check. Its log likelihood has all the claims, as ``all_amounts``.
        """
        places = np.arange(len(self.x)).reshape(self.sample.x.shape[:2])
        draws = in_chains(self.variables.drop_vars(fixed(self.variables)), places)
        draws.attrs = {"model": self.model, "converged": int(self.converged), "priors": self.about_priors}
        groups = {
            "posterior": draws,
            "sample_stats": statistics_group(self.sample.statistics, self.no_energy),
            **self._other_groups(),
            **self._pointwise.first_groups(lambda: self._prior(list(draws)), self.options.seed),
            "log_prior": dataset({"coordinates": (DIMS, self.log_prior().reshape(places.shape))}),
        }
        return xr.DataTree.from_dict(groups)

    def _picked(self, draws: np.ndarray) -> tuple[list[Picked], tuple[int, int]]:
        """Those draws of each chain."""
        x = self.sample.x[:, draws]
        flat = x.reshape(-1, x.shape[-1])
        return [Picked(self.fit.problem, flat, np.arange(len(flat)))], x.shape[:2]

    def add_log_likelihood(self) -> xr.DataTree:
        """Add each claim's log likelihood to ``idata``, for ``az.loo`` and ``az.compare``.

        Returns
        -------
        DataTree
            ``idata`` itself.
        """
        every = np.arange(self.sample.x.shape[1])
        self.idata["log_likelihood"] = self._pointwise.log_likelihood(*self._picked(every))
        return self.add_predictive() if "posterior_predictive" in self.idata else self.idata

    def add_predictive(self, draws: int = 100) -> xr.DataTree:
        """Add replicas of the claims, cut, censored and grouped as those were, to ``idata``.

        Parameters
        ----------
        draws
            For how many draws of each chain. Beside the log likelihood all have one, for ``az.loo_pit``.

        Returns
        -------
        DataTree
            ``idata`` itself.
        """
        if draws < 1:
            raise InputError(f"The number of draws must be 1 or more; got {draws}.")
        length = self.sample.x.shape[1]
        draws = length if "log_likelihood" in self.idata else min(draws, length)
        picked = np.linspace(0, length - 1, draws).round().astype(int)
        replicas = self._pointwise.replicas(*self._picked(picked), self.options.seed)
        self.idata["posterior_predictive"] = replicas.assign_coords(draw=picked)
        return self.idata

    def tables(self) -> dict[str, pd.DataFrame]:
        """What a workbook or a command writes of this result.

        Returns
        -------
        dict of DataFrame
            By name.
        """
        return {"parameters": self.summary().reset_index(names="name")}

    def section(self) -> Summary:
        """What ``Study.report`` and ``Study.workbook`` show of this result.

        Returns
        -------
        Section
        """
        shown = labelled(self.summary().iloc[:, :3].set_axis(["median", "5%", "95%"], axis=1))
        return Summary.of(self, "posterior", self._title(), [shown])

    def _title(self) -> str:
        optima = len(self.sample.parts)
        source = f" from {optima} optima" if optima > 1 else ""
        verdict = "converged" if self.converged else "NOT CONVERGED"
        return f"Posterior of {self.model}: {len(self.x):,} draws{source}, {verdict}"

    def _repr_html_(self) -> str:
        return self.section().html()

    def __repr__(self) -> str:
        table = self.summary().drop(columns="converged").to_string(float_format="{:.5g}".format)
        return "\n".join([self._title(), table, self.about_priors])
