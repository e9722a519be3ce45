"""One model's posterior."""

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
from bayesloss.severity.distribution.risk import figures, measured
from bayesloss.severity.notes import note
from bayesloss.severity.options import Options, check_interval
from bayesloss.severity.priors import Priors
from bayesloss.severity.sampling import idata
from bayesloss.severity.sampling.inference import (
    MOST_COMPRESSION_ERROR,
    Figures,
)
from bayesloss.severity.sampling.loo import Loo
from bayesloss.severity.sampling.priors import log_prior
from bayesloss.severity.sampling.sampler import Sample, generator_for
from bayesloss.severity.sampling.summary import predictive_figure, summarise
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
    loo : Loo
        Leave-one-out scores: ``elpd``, ``se``, and ``pointwise``, ``pareto_k`` and ``counts`` by claim.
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
    loo: Loo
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
        return self.sample.x.reshape(-1, self.fit.k)

    @cached_property
    def distribution(self) -> Distribution:
        """A vector of distributions, one for each draw, chain after chain."""
        laws = described_claim(self.fit.problem, self.x)
        return subject_of(self.fit.claims).with_zeros(laws, generator_for(self.options.seed, "zeros"))

    @cached_property
    def predictive(self) -> Average:
        """The distribution of one future claim."""
        return Average([self.distribution], [1.0])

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
            "elpd_loo": self.loo.elpd,
            "pareto_k": float(self.loo.pareto_k.max()),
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
        return (note("priors", priors=repr(self.priors)), *self.fit.notes)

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
        rows = [summarise(np.atleast_1d(values), None, check_interval(interval)) for _, values in draws]
        table = pd.DataFrame(rows, [name for name, _ in draws])
        return table.drop(columns="p_infinite").assign(converged=self.converged)

    @cached_property
    def idata(self) -> xr.DataTree:
        """For ArviZ. ``add_log_likelihood`` and ``add_predictive`` add the large groups.

        Notes
        -----
        - ``posterior``: the textbook parameters, ``threshold``, ``share`` and ``tail_index``; and
          ``value_at_risk`` and ``tvar`` by ``level``. A figure with infinite draws is a coordinate and not a
          variable, or it would make ``az.loo`` NaN.
        - ``unconstrained_posterior`` and ``log_prior``: the coordinates that were sampled, and their prior.
        - ``sample_stats``: the sampler's statistics, and the ``optimum`` of each draw.
        - ``observed_data``: ``amount``, with a row for each claim that a count stands for.

        A tail model's log likelihood knows of a claim below the threshold only that it lies there. Compare it
        only with models of the same threshold.
        """
        problem, sample = self.fit.problem, self.sample
        risks = {figure: self.values(*figure) for figure in figures(self.options.levels)}
        draws = idata.posterior_group(problem, sample, self.distribution, risks)
        draws.attrs = {"model": self.model, "converged": int(self.converged), "priors": repr(self.priors)}
        groups = {"posterior": draws} | idata.other_groups(problem, sample, self.log_prior())
        return xr.DataTree.from_dict(groups)

    def add_log_likelihood(self) -> xr.DataTree:
        """Add each claim's log likelihood to ``idata``, for ``az.loo`` and ``az.compare``.

        Returns
        -------
        DataTree
            ``idata`` itself.
        """
        self.idata["log_likelihood"] = idata.log_likelihood_group(self.fit.problem, self.sample)
        return self.add_predictive() if "posterior_predictive" in self.idata else self.idata

    def add_predictive(self, draws: int = 100) -> xr.DataTree:
        """Add replicas of the claims, with their deductibles and limits, to ``idata``.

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
        sample = self.sample
        draws = sample.x.shape[1] if "log_likelihood" in self.idata else draws
        replicas = idata.predictive_group(self.fit.problem, sample, draws, self.options.seed)
        self.idata["posterior_predictive"] = replicas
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
        return "\n".join([self._title(), table, repr(self.priors)])
