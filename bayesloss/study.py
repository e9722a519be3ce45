"""The result of an analysis, as users hold it."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesloss import store
from bayesloss.aggregate import per_claim
from bayesloss.aggregate.discrete import discretize
from bayesloss.aggregate.losses import one_claim, project
from bayesloss.aggregate.reserve import Reserved
from bayesloss.aggregate.treaty import layer_of
from bayesloss.api.face import Face, face, shown
from bayesloss.api.prices import Price
from bayesloss.api.ranking import Ranking
from bayesloss.api.reserves import OpenClaims, Reserve
from bayesloss.common.notes import texts
from bayesloss.common.types import PathLike
from bayesloss.experience.claims.core import Claims
from bayesloss.frequency.forecast import Asked
from bayesloss.pricing.programme import read_programme
from bayesloss.pricing.sources import from_study
from bayesloss.results.records import notes_on, sound_basis_of
from bayesloss.results.totalled import Sections, Totalled, of_price, of_reserve
from bayesloss.severity.averaging.average import StudyRecord
from bayesloss.severity.averaging.pool import Pool
from bayesloss.severity.averaging.ranking import check_scope
from bayesloss.severity.averaging.severities import Basis
from bayesloss.severity.distribution.average import Average
from bayesloss.severity.fit import Fit, Posterior
from bayesloss.severity.options import Options
from bayesloss.severity.regression.design.profile import read_at

type Weights = Mapping[str, pd.Series]


class Study(Face[StudyRecord]):
    """The fits, the posteriors and their averages. It is made by ``analyze`` or ``load``.

    A scope is one of its averages: ``all``, or a kind of model.

    Examples
    --------
    >>> import bayesloss as bl
    >>> claims = bl.distribution("lognormal", (7, 1)).rvs(400, random_state=1)
    >>> study = bl.analyze(claims, "lognormal,weibull", jobs=1)
    >>> study.best.model
    'lognormal'
    >>> var = study.risk(0.99).iloc[0]
    >>> bool(var["lower"] < var["estimate"] < var["upper"])
    True
    """

    claims: Claims = shown(StudyRecord, "claims")
    options: Options = shown(StudyRecord, "options")
    scopes: tuple[str, ...] = shown(StudyRecord, "scopes")
    table: pd.DataFrame = shown(StudyRecord, "table")
    diagnostics: pd.DataFrame = shown(StudyRecord, "diagnostics")
    coefficients: pd.DataFrame = shown(StudyRecord, "coefficients")

    def __init__(
        self,
        ranking: Ranking,
        posteriors: Mapping[str, Posterior],
        weights: Weights,
        sampled_weights: Weights,
    ) -> None:
        records = {name: posterior.__record__ for name, posterior in posteriors.items()}
        self.__record__ = StudyRecord(ranking.__record__, records, weights, sampled_weights)

    @property
    def ranking(self) -> Ranking:
        """The maximum-likelihood fits of all the models."""
        return face(Ranking, self.__record__.ranking)

    @cached_property
    def posteriors(self) -> dict[str, Posterior]:
        """Of the models that were sampled, by name."""
        return {name: face(Posterior, record) for name, record in self.__record__.posteriors.items()}

    @property
    def best(self) -> Fit:
        """The fit of the model with the most weight."""
        return face(Fit, self.__record__.best)

    @property
    def notes(self) -> tuple[str, ...]:
        """What should make a reader doubt the results."""
        return texts(notes_on(self.__record__))

    def weights(self, scope: str = "all") -> pd.Series:
        """The weights of the models in Occam's window.

        Parameters
        ----------
        scope
            One of ``scopes``.

        Returns
        -------
        Series
            By model, heaviest first.
        """
        return self.__record__.weights[check_scope(scope, self.scopes)].copy()

    def predictive(self, scope: str = "all") -> Average:
        """The distribution of one future claim, averaged over models and their parameters.

        Parameters
        ----------
        scope
            One of ``scopes``.

        Returns
        -------
        Average
            With SciPy's methods, and the risk measures.
        """
        return self.__record__.pools[check_scope(scope, self.scopes)].predictive

    def risk(self, levels: ArrayLike | None = None, interval: float | None = None) -> pd.DataFrame:
        """VaR and TVaR of one claim, for each scope.

        Parameters
        ----------
        levels, interval
            Of the measures, and the probability of their intervals. By default, the study's own.

        Returns
        -------
        DataFrame
            The rows of ``risk.csv``.
        """
        return self.__record__.whole_risk(levels, interval)

    def at(self, profile: object) -> "Study":
        """The same study for other risks. Nothing is fitted again.

        Parameters
        ----------
        profile
            As ``at`` in ``analyze``. None is the book's own mix.

        Returns
        -------
        Study
        """
        return face(Study, self.__record__.at(None if profile is None else read_at(profile)))

    def uncertainty(self, levels: ArrayLike | None = None) -> pd.DataFrame:
        """Where each figure's uncertainty comes from.

        Parameters
        ----------
        levels
            By default, the study's own.

        Returns
        -------
        DataFrame
            The shares of it that lie ``within`` models and ``between`` them.

        Notes
        -----
        This splits the variance of the figure's rank among the pooled draws. A rank is bounded, so the split
        exists when the figure has no variance. More claims narrow the first share; the second asks for
        judgement.
        """
        return self.__record__.each(levels, Pool.sources)

    def prior_sensitivity(self, levels: ArrayLike | None = None) -> pd.DataFrame:
        """How far each estimate leans on the priors.

        Parameters
        ----------
        levels
            By default, the study's own.

        Returns
        -------
        DataFrame
            The estimate with the priors raised to the powers 0.8 and 1.25, and the mass between the two.

        Notes
        -----
        The models' weights are held fixed. Where that mass, the ``shift``, is above about 0.05, the prior
        matters.
        """
        return self.__record__.each(levels, Pool.power_scaled)

    @cached_property
    def _basis(self) -> Basis:
        return sound_basis_of(self.__record__)

    @cached_property
    def _run(self) -> dict[str, Callable[[], Totalled]]:
        """The latest reserve and price, for the report and the workbook."""
        return {}

    def _sections(self) -> Sections:
        return {name: section() for name, section in self._run.items()}

    def _basis_at(self, at: object) -> Basis:
        return self._basis if at is None else sound_basis_of(self.at(at).__record__)

    def reserve(
        self,
        *,
        claims: int | None = None,
        frequency: float | None = None,
        dispersion: float | None = None,
        exposure: float = 1.0,
        observed: Sequence[object] | None = None,
        above: float | None = None,
        inflation: float = 1.0,
        policy_limit: float | None = None,
        limit: float = np.inf,
        retention: float = 0.0,
        aggregate_deductible: float = 0.0,
        aggregate_limit: float = np.inf,
        levels: ArrayLike | None = None,
        exposures: object = None,
        frequency_trend: bool = False,
        unreported: bool = False,
        at: object = None,
        ground_up: bool = False,
    ) -> Reserve:
        """The total of a period's claims, with process, parameter and model uncertainty.

        Parameters
        ----------
        claims, frequency
            The known or the expected number of claims. With neither, it is fitted to the claims' dates. A
            given frequency counts the same claims as the fitted one, and keeps its swing from year to year.
        dispersion
            The variance of a given frequency over its mean: 1 is the Poisson, more the negative binomial.
        exposure
            Multiplies the frequency.
        observed
            The first and last day on which claims were recorded. By default the study's, or the dates decide.
        above
            Count every loss above this amount, before inflation. By default, the claims that the listing
            would hold under its latest mix of deductibles.
        inflation
            A factor, such as 1.05, that multiplies each claim before any limit or retention.
        policy_limit
            Caps each claim's ground-up amount, in place of the latest mix of limits. ``inf`` removes them.
        limit, retention
            A layer on each claim, which adds the parts ``ceded`` and ``net``.
        aggregate_deductible, aggregate_limit
            Apply to the period's loss to that layer. Without a layer they make a stop loss.
        levels
            Of VaR and TVaR. The default is 0.99 and 0.995.
        exposures
            A file or a table of ``year`` and ``exposure``, for the past years and the one ahead. By
            default, the study's.
        frequency_trend
            Fit a log-linear trend to the rate of claims, and carry it on.
        unreported
            Total the claims that have happened and are not yet known, by the study's development pattern.
        at
            Another profile or mix of risks than the study's, as in ``analyze``.
        ground_up
            Take no deductible off the claims, although they were listed net of it.

        Returns
        -------
        Reserve

        Notes
        -----
        A fitted frequency reads the dates thus:

        - Part years count in proportion. The record runs from the first claim to the last, or to the ends of
          those years if the gap is under three times the mean gap between claims. A part of under half a year
          is joined to the year beside it.
        - One date for each week, month, quarter, half, year or fiscal year stands for its whole period,
          whichever day it names. A first or last period with under a quarter of the usual claims is left out
          as incomplete.
        - If the same months are empty in every year, the record is taken as whole years.
        - A placeholder such as 1900-01-01, or a few dates far from the rest, is refused. ``observed`` vouches
          for far dates.
        - Claims without a date are taken to lie in the same period, and raise the rate.

        The aggregate deductible applies before the aggregate limit, which for n free reinstatements is n + 1
        limits. No index or inflation moves a limit or a retention.
        """
        layer = layer_of(limit, retention, aggregate_deductible, aggregate_limit)
        asked = Asked(
            claims, frequency, dispersion, exposure, observed, exposures, frequency_trend, unreported
        )
        losses = project(self._basis_at(at), asked, above, inflation, policy_limit, ground_up)
        result = Reserve(Reserved(losses, layer), levels)
        self._run["reserve"] = partial(of_reserve, result.__record__, losses.frequency)
        return result

    def price(
        self,
        programme: object,
        *,
        claims: int | None = None,
        frequency: float | None = None,
        dispersion: float | None = None,
        exposure: float = 1.0,
        observed: Sequence[object] | None = None,
        exposures: object = None,
        frequency_trend: bool = False,
        above: float | None = None,
        inflation: float = 1.0,
        policy_limit: float | None = None,
        levels: ArrayLike | None = None,
        at: object = None,
        scope: str = "all",
        ground_up: bool = False,
    ) -> Price:
        """Price a programme of excess-of-loss layers for the year ahead, beside their burning cost.

        Parameters
        ----------
        programme
            The path of a TOML file of ``[[layer]]`` tables, or a dictionary of the same shape. A layer has a
            ``limit``, and may have a ``name``, ``retention``, ``aggregate_deductible``, ``reinstatements``
            and ``share``.
        claims, frequency, dispersion, exposure, observed, exposures, frequency_trend
            The number of claims, as for ``reserve``.
        above, inflation, policy_limit, levels, at, ground_up
            As for ``reserve``.
        scope
            The average to use.

        Returns
        -------
        Price
        """
        layers, basis = read_programme(programme), self._basis_at(at)
        asked = Asked(claims, frequency, dispersion, exposure, observed, exposures, frequency_trend)
        losses = project(basis, asked, above, inflation, policy_limit, ground_up)
        self._run["price"] = partial(of_price, priced := from_study(losses, layers, scope, levels))
        return Price(priced)

    def open_claims(
        self,
        paid: ArrayLike | None = None,
        limit: ArrayLike | None = None,
        *,
        scope: str = "all",
        levels: ArrayLike | None = None,
    ) -> OpenClaims:
        """Further payments on claims that are known only to exceed what has been paid.

        Parameters
        ----------
        paid
            The ground-up amounts so far. By default, the study's claims that are censored below their limit.
        limit
            One limit for all, or one for each.
        scope, levels
            The average to use, and the levels of VaR and TVaR: by default 0.99 and 0.995.

        Returns
        -------
        OpenClaims

        Notes
        -----
        An open claim is taken to be like any claim that exceeds what has been paid. Its age and case estimate
        play no part. The cost grows with the number of different claims.
        """
        return OpenClaims(self._basis, paid, limit, scope, levels, self.options.interval)

    def layer(
        self,
        limit: float,
        retention: float = 0.0,
        *,
        inflation: float = 1.0,
        policy_limit: float | None = None,
        ground_up: bool = False,
    ) -> pd.DataFrame:
        """What a layer costs for one claim, as the listing would hold it.

        Parameters
        ----------
        limit, retention
            Its width, and where it begins.
        inflation, policy_limit, ground_up
            As for ``reserve``.

        Returns
        -------
        DataFrame
            For each scope, the posterior of ``expected_loss``, ``p_attach`` and ``p_exhaust``.

        Notes
        -----
        Price with ``predictive``, the figure of the averaged distribution: its layers add up, which medians
        need not. ``empirical`` is the burning cost of one claim.
        """
        layer = layer_of(limit, retention)
        return per_claim.layer(one_claim(self._basis, inflation, policy_limit, ground_up), layer)

    def increased_limit_factors(self, limits: ArrayLike, base: float) -> pd.DataFrame:
        """The limited expected value at each limit, over that at the basic limit.

        Parameters
        ----------
        limits, base
            The limits, and the basic one.

        Returns
        -------
        DataFrame
            For each scope and limit, the posterior of the factor.
        """
        return per_claim.limit_factors(self._basis, limits, base, self.options.interval)

    def return_levels(
        self,
        years: ArrayLike,
        *,
        frequency: float | None = None,
        observed: Sequence[object] | None = None,
        above: float | None = None,
    ) -> pd.DataFrame:
        """The amount that one claim exceeds once in so many years, on average.

        Parameters
        ----------
        years
            The return periods.
        frequency, observed, above
            As for ``reserve``.

        Returns
        -------
        DataFrame
            For each scope and period, the posterior of the amount.
        """
        losses = project(self._basis, Asked(frequency=frequency, observed=observed), above)
        return per_claim.return_levels(losses, years)

    def discretize(self, step: float, limit: float, *, scope: str = "all", draws: int = 0) -> pd.DataFrame:
        """A claim capped at ``limit``, as probabilities on multiples of ``step`` that keep its mean.

        Parameters
        ----------
        step, limit
            The limit must be a whole number of steps.
        scope
            One of ``scopes``.
        draws
            Adds a column for each of this many posterior draws.

        Returns
        -------
        DataFrame
            By amount. The column ``predictive`` averages the posterior.

        Notes
        -----
        Compounding ``predictive`` draws the parameters afresh for each claim, which understates the total's
        spread. Compound each draw, and average the distributions. GEMAct drops the probability at zero, so
        multiply its frequency by one less that probability.
        """
        return discretize(self._basis, step, limit, scope, draws)

    def save(self, path: PathLike) -> None:
        """Write one netCDF file, which ``load`` opens.

        Parameters
        ----------
        path
            It is written whole or not at all.
        """
        store.save(self.__record__, path)

    def report(self, path: PathLike) -> None:
        """Write one HTML file that needs no network. It shows the latest reserve and price, if any.

        Parameters
        ----------
        path
            It is written whole or not at all.
        """
        from bayesloss.report.page import write_report  # Matplotlib is slow to import.

        write_report(self.__record__, path, self._sections())

    def workbook(self, path: PathLike) -> None:
        """Write an Excel workbook of the tables, with the latest reserve and price, if any.

        Parameters
        ----------
        path
            It is written whole or not at all.
        """
        from bayesloss.report.workbook import write_workbook  # openpyxl is slow to import.

        write_workbook(self.__record__, path, self._sections())


def load(path: PathLike) -> Study:
    """Open a saved study. Nothing is fitted, and nothing in the file is run.

    Parameters
    ----------
    path
        The file, or the folder that holds ``study.nc``.

    Returns
    -------
    Study
    """
    return face(Study, store.load(path))


def section_of(study: Study, name: str) -> Totalled:
    """Its latest ``reserve`` or ``price``."""
    return vars(study)["_run"][name]()
