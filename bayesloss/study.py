"""A study: one claim's averaged figures, and the ways from them to totals, prices and files."""

from collections.abc import Iterable, Sequence
from dataclasses import fields
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesloss.aggregate import per_claim
from bayesloss.aggregate.layer import layer_of
from bayesloss.aggregate.losses import one_claim, project
from bayesloss.aggregate.reserve import Reserve
from bayesloss.common.errors import InputError
from bayesloss.common.sections import Result, Section
from bayesloss.common.types import PathLike
from bayesloss.experience.target import ClaimTerms
from bayesloss.frequency.forecast import CountOptions
from bayesloss.pricing.price import Price
from bayesloss.pricing.programme import read_programme
from bayesloss.pricing.sources import price_study
from bayesloss.reserving.open_claims import OpenClaims
from bayesloss.severity.averaging.average import ModelAverage
from bayesloss.severity.averaging.caveats import check_converged
from bayesloss.severity.averaging.severities import Severities
from bayesloss.store import reading
from bayesloss.store.writing import save


class Study(ModelAverage):
    """The fits, the posteriors and their averages. It is made by ``analyze`` or ``load``.

    A scope is one of its averages: ``all``, or a kind of model.

    Attributes
    ----------
    ranking : Ranking
        The maximum-likelihood fits of all the models.
    posteriors : dict of Posterior
        Of the models that were sampled, by name.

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

    @cached_property
    def _latest(self) -> dict[str, Result]:
        """The latest reserve and price, which the report and the workbook show by default."""
        return {}

    def _severities(self, at: object = None) -> Severities:
        """A saved study may rest on chains for which an analysis would be refused."""
        check_converged(self.pools["all"])
        return (self if at is None else self.at(at)).severities

    def _sections(self, results: Iterable[Result] | None) -> list[Section]:
        if results is None:
            results = [result for _, result in sorted(self._latest.items())]
        is_many = isinstance(results, Iterable) and not isinstance(results, Result)  # A ranking is both.
        given: list[Any] = list(results) if is_many else [results]
        for other in (each for each in given if not isinstance(each, Result)):
            raise InputError(f"Expected results, such as a reserve or a price; got {type(other).__name__}.")
        return [result.section() for result in given]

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
        count = CountOptions(
            claims, frequency, dispersion, exposure, observed, exposures, frequency_trend, unreported
        )
        losses = project(self._severities(at), count, ClaimTerms(above, inflation, policy_limit, ground_up))
        self._latest["reserve"] = result = Reserve(losses, layer, levels)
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
        layers = read_programme(programme)
        count = CountOptions(claims, frequency, dispersion, exposure, observed, exposures, frequency_trend)
        losses = project(self._severities(at), count, ClaimTerms(above, inflation, policy_limit, ground_up))
        self._latest["price"] = result = price_study(losses, layers, scope, levels)
        return result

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
        return OpenClaims(self._severities(), paid, limit, scope, levels)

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
        layer, terms = layer_of(limit, retention), ClaimTerms(None, inflation, policy_limit, ground_up)
        return per_claim.layer(one_claim(self._severities(), terms), layer)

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
        return per_claim.limit_factors(self._severities(), limits, base)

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
        losses = project(
            self._severities(), CountOptions(frequency=frequency, observed=observed), ClaimTerms(above)
        )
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
        return per_claim.discretize(self._severities(), step, limit, scope, draws)

    def save(self, path: PathLike) -> None:
        """Write one netCDF file, which ``load`` opens.

        Parameters
        ----------
        path
            It is written whole or not at all.
        """
        save(self, path)

    def report(self, path: PathLike, results: Iterable[Result] | None = None) -> None:
        """Write one HTML file that needs no network.

        Parameters
        ----------
        path
            It is written whole or not at all.
        results
            Each gets a section, in this order: reserves, prices, open claims, back-tests, fits, posteriors,
            rankings or other studies. The default is this study's latest price and reserve, if any.
        """
        from bayesloss.report.page import write_report  # Matplotlib is slow to import.

        write_report(self, path, self._sections(results))

    def workbook(self, path: PathLike, results: Iterable[Result] | None = None) -> None:
        """Write an Excel workbook of the tables.

        Parameters
        ----------
        path
            It is written whole or not at all.
        results
            As for ``report``.
        """
        from bayesloss.report.workbook import write_workbook  # openpyxl is slow to import.

        write_workbook(self, path, self._sections(results))


def as_study(average: ModelAverage) -> Study:
    return Study(**{each.name: getattr(average, each.name) for each in fields(average)})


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
    return as_study(reading.load(path))
