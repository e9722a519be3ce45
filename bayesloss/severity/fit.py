"""One model as users hold it: its fit and its posterior."""

from functools import cached_property
from typing import TYPE_CHECKING

import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from bayesloss.api.face import Face, face, shown
from bayesloss.common.errors import warn
from bayesloss.common.types import Value
from bayesloss.common.workers import Workers
from bayesloss.experience.claims.core import Claims
from bayesloss.results.records import record_of
from bayesloss.severity.checking.bootstrap import with_bootstrap
from bayesloss.severity.checking.goodness import goodness
from bayesloss.severity.checking.vuong import Vuong, vuong
from bayesloss.severity.distribution.average import Average
from bayesloss.severity.distribution.core import Distribution
from bayesloss.severity.estimate import Estimate
from bayesloss.severity.fitting.optimum import Optimum
from bayesloss.severity.priors import Priors
from bayesloss.severity.sampling import idata
from bayesloss.severity.sampling.inference import highest_point, sample_one
from bayesloss.severity.sampling.loo import Loo
from bayesloss.severity.sampling.posterior import Sampled
from bayesloss.severity.sampling.priors import prior_draws
from bayesloss.severity.suites import resolve

if TYPE_CHECKING:
    import pymc as pm


class Fit(Face[Estimate]):
    """One model's maximum-likelihood fit. It is made by ``fit``, and found in rankings and studies.

    Examples
    --------
    >>> import bayesloss as bl
    >>> fit = bl.fit(range(1, 200), "exponential")
    >>> fit.status, round(fit.parameters[0]["theta"], 2)
    ('ok', 100.0)
    """

    model: str = shown(Estimate, "model")
    kind: str = shown(Estimate, "kind")
    k: int = shown(Estimate, "k")
    n: int = shown(Estimate, "n")
    nll: float = shown(Estimate, "nll")
    aic: float = shown(Estimate, "aic")
    bic: float = shown(Estimate, "bic")
    status: str = shown(Estimate, "status")
    reason: str = shown(Estimate, "reason")
    distribution: Distribution = shown(Estimate, "distribution")
    parameters: list[dict[str, float]] = shown(Estimate, "parameters")
    standard_errors: dict[str, float] = shown(Estimate, "standard_errors")

    def __init__(self, claims: Claims, _optimum: Optimum) -> None:
        self.__record__ = Estimate(claims, _optimum)

    @property
    def claims(self) -> Claims:
        """The claims that were fitted."""
        return self.__record__.claims

    def summary(self) -> pd.DataFrame:
        """The fit in one table.

        Returns
        -------
        DataFrame
            The ``estimate`` and ``std_error`` of the parameters, threshold, share and tail index; then the
            criteria.
        """
        return self.__record__.summary()

    def coefficients(self, interval: float = 0.9) -> pd.DataFrame:
        """What each term of a regression adds to the log of a claim.

        Parameters
        ----------
        interval
            The probability of the normal intervals.

        Returns
        -------
        DataFrame
            ``term``, ``estimate``, ``std_error``, ``lower`` and ``upper``. Without a regression it is empty.
        """
        return self.__record__.coefficients(interval)

    def risk(self, levels: ArrayLike = (0.95, 0.99), interval: float = 0.9) -> pd.DataFrame:
        """VaR and TVaR, with delta-method intervals on the log scale, which take the model to be right.

        Parameters
        ----------
        levels
            Of VaR and TVaR.
        interval
            The probability of the intervals.

        Returns
        -------
        DataFrame
            ``measure``, ``level``, ``estimate``, ``lower`` and ``upper``.
        """
        return self.__record__.risk(levels, interval)

    def goodness(self, bootstrap: int = 0, *, seed: int = 0, jobs: int | None = None) -> pd.DataFrame:
        """Tests of fit. Their asymptotic p-values take the parameters as known, and so flatter the fit.

        Parameters
        ----------
        bootstrap
            Simulate this many sets of claims and refit each, for ``p_bootstrap``, which does not flatter.
        seed, jobs
            Of those simulations, and the number of processes for them.

        Returns
        -------
        DataFrame
            The rows ``ks``, ``cvm``, ``ad`` and ``chi2``, with ``statistic``, ``p_asymptotic`` and ``note``.
            A figure that is undefined for these claims is NaN, and the note says why.

        Notes
        -----
        The tests are Kolmogorov-Smirnov, Cramér-von Mises, Anderson-Darling, and Pearson's χ² on ten classes
        that are equally likely under the fit, with nine degrees of freedom. Each claim is judged above its
        own deductible, and a tail model on the claims above its threshold.

        - Anderson-Darling is undefined if a claim equals its deductible.
        - Claims censored at one limit are tested up to it, and χ² gains a class above. Under any other
          censoring the first three use the product-limit estimate, and χ² is undefined. Either way those
          three have only a bootstrap p-value.
        - Grouped claims have only χ², with groups joined until five claims are expected in each, or in ten
          classes if there are more than about 20. Their deductibles must be alike. An interval with a
          probability below 0.04/√n counts as an amount.

        Each simulation keeps the claims' deductibles, limits and groups, and costs one fit. Where a censored
        flag comes without limits, the other claims' limits are drawn from the product-limit estimate of the
        censoring. Bounds that overlap have no bootstrap. There is no p-value if over a tenth of the
        simulations fail. It allows for fitting the model, but not for having picked it from many.
        """
        if bootstrap:
            self.__record__.refuse_regression("The bootstrap")
            return with_bootstrap(*self.__record__.tested, bootstrap, seed, Workers(jobs))
        return goodness(*self.__record__.tested)

    def vuong(self, other: "Fit", correction: str | None = None) -> Vuong:
        """Vuong's test of whether two models lie equally close to the truth.

        Parameters
        ----------
        other
            Another fit to the same claims.
        correction
            ``aic`` or ``bic`` charges for the parameters as that criterion does.

        Returns
        -------
        Vuong
            ``statistic``, which is positive if it favours this fit; the two-sided ``p``; and a ``note``.

        Notes
        -----
        The test is for models that are not nested. Its statistic is not normal when two fits are nearly the
        same distribution. So both figures are NaN if n times the variance of the log-likelihood ratios is
        below the 95% point of χ², with as many degrees of freedom as the two have parameters. Beside a tail
        model, both are censored at its threshold.
        """
        return vuong(self.__record__, record_of(other, Estimate), correction)

    def sample(
        self,
        *,
        priors: Priors | None = None,
        draws: int = 1000,
        seed: int = 0,
        levels: ArrayLike | None = None,
        sampler: str = "auto",
    ) -> "Posterior":
        """Sample the posterior, at every optimum that holds mass.

        Parameters
        ----------
        priors
            By default, weak ones.
        draws, seed
            For each of four chains.
        levels
            Of the posterior's VaR and TVaR. The default is 0.95 and 0.99.
        sampler
            ``auto`` or ``nuts``, as for ``analyze``.

        Returns
        -------
        Posterior
        """
        found = sample_one(
            self.__record__,
            resolve(self.model, None, sampler=sampler, priors=priors, draws=draws, seed=seed, levels=levels),
        )
        if not found.converged:
            warn(f"The chains of {self.model} did not converge, so its intervals cannot be trusted.")
        return face(Posterior, found)

    def map(self, priors: Priors | None = None) -> Distribution:
        """The highest point of the posterior, in the coordinates that are sampled.

        Parameters
        ----------
        priors
            By default, weak ones.

        Returns
        -------
        Distribution
        """
        return self.__record__.at(highest_point(self.__record__, priors or Priors()))

    def prior_predictive(
        self, priors: Priors | None = None, *, draws: int = 2000, seed: int = 0
    ) -> Distribution:
        """Draws from the prior. Of the claims, only the median and the deductible enter.

        Parameters
        ----------
        priors
            By default, weak ones.
        draws, seed
            How many, and which.

        Returns
        -------
        Distribution
            A vector of distributions.
        """
        return self.__record__.at(prior_draws(self.__record__, priors or Priors(), draws, seed))

    def pymc_model(self, priors: Priors | None = None) -> "pm.Model":
        """This model and these claims in PyMC.

        Parameters
        ----------
        priors
            By default, weak ones.

        Returns
        -------
        pymc.Model
            It starts at the highest point of the posterior. Unlike ``sample``, it does not cut out spikes.

        Notes
        -----
        It has a normal for each coordinate, the textbook parameters as deterministics, and the claims
        as the observed ``amount``. It is not always the posterior of ``sample``:

        - It lacks the cuts on spikes, so on heaped claims a mixture's chains can fall into one.
        - ``pm.sample`` may stay near one optimum, and compresses no claims.
        - An amount within its row's bounds, or at its limit, counts as lying anywhere between them. A count
          repeats its row; beyond 100,000 repeats, the row is one observation with the log likelihood of all
          its claims.
        - Of a tail model, ``amount`` holds the claims above the threshold. Their share enters as the
          potential ``share_above``.
        """
        from bayesloss.severity.pymc.model import pymc_model  # PyMC takes seconds to import.

        return pymc_model(self.__record__, priors or Priors())


class Posterior(Face[Sampled]):
    """Draws from every optimum that holds mass, in proportion to it. It is made by ``Fit.sample``.

    Examples
    --------
    >>> import bayesloss as bl
    >>> posterior = bl.fit(range(1, 200), "exponential").sample(draws=500)
    >>> posterior.converged, round(float(posterior.summary().loc["theta", "estimate"]), -1)
    (True, 100.0)
    """

    model: str = shown(Sampled, "model")
    distribution: Distribution = shown(Sampled, "distribution")
    predictive: Average = shown(Sampled, "predictive")
    converged: bool = shown(Sampled, "converged")
    diagnostics: dict[str, object] = shown(Sampled, "diagnostics")
    optima: pd.DataFrame = shown(Sampled, "optima")

    def __init__(self, fit: Fit, priors: Priors, loo: Loo, compression_error: float, *draws: Value) -> None:
        self.__record__ = Sampled(fit.__record__, priors, loo, compression_error, *draws)

    @property
    def fit(self) -> Fit:
        """The same model's maximum-likelihood fit."""
        return face(Fit, self.__record__.fit)

    @property
    def priors(self) -> Priors:
        """The priors that it was sampled under."""
        return self.__record__.priors

    @property
    def loo(self) -> Loo:
        """Leave-one-out scores: ``elpd``, ``se``, and ``pointwise``, ``pareto_k`` and ``counts`` by claim."""
        return self.__record__.loo

    @property
    def compression_error(self) -> float:
        """In a large book, a bound on the shift of any posterior mean, in posterior standard deviations."""
        return self.__record__.compression_error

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
        return self.__record__.risk(levels, interval)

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
        return self.__record__.summary(interval)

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
        return idata.tree(self.__record__)

    def add_log_likelihood(self) -> xr.DataTree:
        """Add each claim's log likelihood to ``idata``, for ``az.loo`` and ``az.compare``.

        Returns
        -------
        DataTree
            ``idata`` itself.
        """
        return idata.add_log_likelihood(self.idata, self.__record__)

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
        return idata.add_predictive(self.idata, self.__record__, draws)
