"""One model's maximum-likelihood fit."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesloss.common.checks import expected
from bayesloss.common.errors import InputError, warn
from bayesloss.common.notes import Note
from bayesloss.common.sections import Summary
from bayesloss.common.tables import labelled
from bayesloss.common.types import Floats
from bayesloss.common.workers import Workers
from bayesloss.experience.assumptions import Columns
from bayesloss.experience.claims.core import Claims
from bayesloss.severity.checking.bootstrap import with_bootstrap
from bayesloss.severity.checking.goodness import goodness
from bayesloss.severity.checking.vuong import Vuong, vuong
from bayesloss.severity.distribution.core import Distribution
from bayesloss.severity.distribution.risk import figures, measured, quiet
from bayesloss.severity.fitting.optimum import Optimum, normal_reach
from bayesloss.severity.fitting.problem import FittingProblem
from bayesloss.severity.posterior import Posterior
from bayesloss.severity.priors import Priors
from bayesloss.severity.regression.adjusted import at_profile
from bayesloss.severity.regression.problem import common_scale, problem_of
from bayesloss.severity.sampling.inference import (
    highest_point,
    sample_one,
)
from bayesloss.severity.sampling.priors import prior_draws
from bayesloss.severity.sampling.stated import check_names
from bayesloss.severity.subject import described_claim
from bayesloss.severity.suites import resolve

if TYPE_CHECKING:
    import pymc as pm


def _best_point(fit: "Fit") -> Floats:
    if fit.status == "failed":
        raise InputError(f"{fit.model} could not be fitted: {fit.reason}.")
    return fit.optimum.x


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """One model's maximum-likelihood fit. It is made by ``fit``, and found in rankings and studies.

    Claims cannot fix a bending tail beyond themselves, so its likelihood is penalised by its default prior.

    Attributes
    ----------
    claims : Claims
        The claims that were fitted.

    Examples
    --------
    >>> import bayesloss as bl
    >>> fit = bl.fit(range(1, 200), "exponential")
    >>> fit.status, round(fit.parameters[0]["theta"], 2)
    ('ok', 100.0)
    """

    claims: Claims
    optimum: Optimum
    label: str = ""  # What a user has called it.

    @cached_property
    def problem(self) -> FittingProblem:
        """:meta private:"""
        return problem_of(self.claims, self.optimum.model)

    def profiled(self, at: Columns | None) -> Claims:
        """The claims that figures for this profile describe.

        :meta private:
        """
        return at_profile(self.claims, at)

    def on(self, claims: Claims) -> "Fit":
        """The same fit, for figures that describe those.

        :meta private:
        """
        return replace(self, claims=claims)

    @property
    def model(self) -> str:
        """The model's name."""
        return self.label or self.optimum.model.name

    @property
    def kind(self) -> str:
        """The model's construction, such as ``single`` or ``mixture``."""
        return self.optimum.model.kind

    @property
    def k(self) -> int:
        """The number of free parameters, a regression's coefficients among them."""
        return len(self.optimum.x)

    @property
    def n(self) -> int:
        """The number of claims."""
        return common_scale(self.claims).n

    @property
    def nll(self) -> float:
        """The negative log likelihood of all the claims. A tail model has none to compare: NaN."""
        return self.optimum.nll

    @property
    def aic(self) -> float:
        """Akaike's criterion, 2 NLL + 2 k."""
        return 2 * self.nll + 2 * self.k

    @property
    def bic(self) -> float:
        """Schwarz's criterion, 2 NLL + k log n."""
        return 2 * self.nll + self.k * float(np.log(self.n))

    @property
    def status(self) -> str:
        """``ok``, ``limit``, ``collapsed``, ``degenerate``, ``failed``, or in a study ``excluded``."""
        return self.optimum.status

    @property
    def reason(self) -> str:
        """Why the status is not ``ok``, and any higher spike that was passed over."""
        return self.optimum.reason

    @cached_property
    def distribution(self) -> Distribution:
        """The fitted distribution of one claim, under the latest year's mix of deductibles."""
        return described_claim(self.problem, _best_point(self))

    @property
    def parameters(self) -> list[dict[str, float]]:
        """The textbook parameters: a dictionary for each family."""
        return [{name: float(value) for name, value in side.items()} for side in self.distribution.parameters]

    @cached_property
    def _around(self) -> Distribution:
        return described_claim(self.problem, self.optimum.around)

    @property
    def standard_errors(self) -> dict[str, float]:
        """By the delta method, which holds only where the status is ``ok``. Elsewhere they are NaN."""
        names, around = self.distribution.quantities(), self._around.quantities()
        return {name: self.optimum.standard_error(around.get(name, np.nan)) for name in names}

    @property
    def notes(self) -> tuple[Note, ...]:
        """How the claims were read."""
        return self.claims.notes

    def summary(self) -> pd.DataFrame:
        """The fit in one table.

        Returns
        -------
        DataFrame
            The ``estimate`` and ``std_error`` of the parameters, threshold, share and tail index; then the
            criteria.
        """
        table = pd.Series(self.distribution.quantities(), dtype=float).to_frame("estimate")
        table["std_error"] = pd.Series(self.standard_errors)
        terms = self.coefficients().set_index("term").rename_axis(None)[table.columns].astype(float)
        criteria = pd.Series({"nll": self.nll, "aic": self.aic, "bic": self.bic}, name="estimate")
        return pd.concat([table, terms, criteria.to_frame()])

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
        reach, rows = normal_reach(interval), []
        around = self.problem.coefficients(self.optimum.around)
        for term, value in self.problem.coefficients(self.optimum.x).items():
            error = self.optimum.standard_error(around[term])
            rows.append((term, float(value), error, value - reach * error, value + reach * error))
        return pd.DataFrame(rows, columns=["term", "estimate", "std_error", "lower", "upper"])

    @quiet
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
        reach, rows = normal_reach(interval), []
        for measure, level in figures(levels):
            value = float(measured(self.distribution, measure, level))
            logs = np.log(measured(self._around, measure, level))
            factor = np.exp(reach * self.optimum.standard_error(logs))
            if self.optimum.model.modelled_from and 1 - level >= self.distribution.share:
                factor = np.nan  # The head has no parameters for the delta method to move.
            rows.append((measure, level, value, value / factor, value * factor))
        return pd.DataFrame(rows, columns=["measure", "level", "estimate", "lower", "upper"])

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
        tested = self.problem.tested(_best_point(self))
        if not bootstrap:
            return goodness(*tested)
        self.problem.refuse_regression("The bootstrap")
        return with_bootstrap(*tested, bootstrap, seed, Workers(jobs))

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
        for fit in (self, expected(other, Fit, "a fit")):
            fit.problem.refuse_regression("Vuong's test")
        if other.claims is not self.claims and other.claims.digest() != self.claims.digest():
            raise InputError(
                "Vuong's test takes two fits to the same claims; these were fitted to different ones."
            )
        first, second = (fit.problem.distribution(_best_point(fit)) for fit in (self, other))
        return vuong(self.claims, first, second, correction)

    def sample(
        self,
        *,
        priors: Priors | None = None,
        draws: int = 1000,
        seed: int = 0,
        levels: ArrayLike | None = None,
        sampler: str = "auto",
    ) -> Posterior:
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
        options = resolve(self.model, sampler=sampler, priors=priors, draws=draws, seed=seed, levels=levels)
        posterior = Posterior(self, options, *sample_one(self.problem, self.optimum, options))
        if not posterior.converged:
            warn(f"The chains of {self.model} did not converge, so its intervals cannot be trusted.")
        return posterior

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
        return described_claim(self.problem, highest_point(self.problem, self.optimum, priors or Priors()))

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
        check_names(priors := priors or Priors(), [self.optimum.model])
        return described_claim(self.problem, prior_draws(self.problem, priors, draws, seed))

    def pymc_model(self, priors: Priors | Mapping[str, object] | str | None = None) -> "pm.Model":
        """This model and these claims in PyMC.

        Parameters
        ----------
        priors
            By default, weak ones. A dictionary such as ``{"alpha": pm.Gamma.dist(2, 1)}`` replaces the
            defaults of those parameters, coordinates or terms, and a number in it fixes one. Under
            ``"flat"``, ``pm.find_MAP`` finds the fit.

        Returns
        -------
        pymc.Model
            It starts at the highest point of the posterior. ``from_pymc`` makes a study of its draws.

        Notes
        -----
        It has a normal for each coordinate, the textbook parameters as deterministics, and the claims
        as the observed ``amount``.

        ``pm.do`` sets a shape, a splice's threshold, and the scales and the share of any other model. What
        follows from those is derived, and setting it is an error. ``priors`` may name a splice's scales in
        place of its threshold and slope. Both scales then keep the fit's root.

        A regression has a variable for each term, and all of them in ``coefficient``. Its other parameters
        are those of the mean risk. A pool has a ``group_effect`` with a free spread, such as ``sd(entity)``.
        A tail model's coefficients are estimated beforehand: they are derived, and rescale its claims.

        It is not always the posterior of ``sample``:

        - It lacks the cuts on spikes, so on heaped claims a mixture's chains can fall into one.
        - ``pm.sample`` may stay near one optimum, and compresses no claims.
        - An amount within its row's bounds, or at its limit, counts as lying anywhere between them. A count
          repeats its row; beyond 100,000 repeats, the row is one observation with the log likelihood of all
          its claims.
        - Of a tail model, ``amount`` holds the claims above the threshold. Their share enters as the
          potential ``share_above``. A bending tail takes those up to its highest heap as groups.

        Examples
        --------
        >>> import bayesloss as bl, pymc as pm
        >>> model = bl.fit(range(1, 200), "gamma").pymc_model({"alpha": pm.Gamma.dist(2, 1)})
        >>> [variable.name for variable in model.free_RVs]
        ['location', 'alpha']
        """
        from bayesloss.severity.pymc.model import pymc_model  # PyMC takes seconds to import.

        return pymc_model(self.problem, self.optimum, priors)

    def tables(self) -> dict[str, pd.DataFrame]:
        """What a workbook or a command writes of this result.

        Returns
        -------
        dict of DataFrame
            By name.
        """
        return {} if self.status == "failed" else {"parameters": self.summary().reset_index(names="name")}

    def section(self) -> Summary:
        """What ``Study.report`` and ``Study.workbook`` show of this result.

        Returns
        -------
        Section
        """
        shown = [] if self.status == "failed" else [labelled(self.summary(), "{:.7g}".format)]
        return Summary.of(self, "fit", self._title(), shown)

    def _title(self) -> str:
        reason = f" ({self.reason})" if self.reason else ""
        return f"{self.model} fitted to {self.claims.n:,} claims: {self.status}{reason}"

    def _repr_html_(self) -> str:
        return self.section().html()

    def __repr__(self) -> str:
        if self.status == "failed":
            return self._title()
        return "\n".join([self._title(), self.summary().to_string(float_format="{:.7g}".format, na_rep="")])
