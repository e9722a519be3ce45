"""What a programme can be priced from: a study, a fit, or a distribution."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from bayesloss.aggregate.layer import Programme, refuse_low_layers
from bayesloss.aggregate.losses import Losses, count_note
from bayesloss.common.checks import number
from bayesloss.common.errors import InputError
from bayesloss.experience.describing import about_amounts, about_claims
from bayesloss.experience.target import ClaimTerms, inflation_factor
from bayesloss.frequency.forecast import CountOptions, Frequency
from bayesloss.frequency.given import without_record
from bayesloss.pricing.book import about_book, count_of, read_book
from bayesloss.pricing.burning import Record
from bayesloss.pricing.price import Price, YearAhead
from bayesloss.pricing.programme import read_programme
from bayesloss.severity.averaging.draws import BLOCKS, Draws
from bayesloss.severity.distribution.average import Average
from bayesloss.severity.distribution.core import Distribution
from bayesloss.severity.distribution.covered import Book, Covered
from bayesloss.severity.distribution.labelled import Labelled
from bayesloss.severity.distribution.listed import scaled
from bayesloss.severity.distribution.risk import quiet
from bayesloss.severity.fit import Fit
from bayesloss.severity.subject import subject_of
from bayesloss.severity.thinning import Thinning


def price_study(losses: Losses, programme: Programme, scope: str, levels: ArrayLike | None) -> Price:
    refuse_low_layers(programme, losses.target.threshold)
    ahead = YearAhead(
        draws=losses.draws(scope),
        frequency=losses.frequency,
        cap=losses.cap,
        terms=(count_note(losses.frequency), *losses.terms()),
        assumed=(*losses.assumed(), *losses.inherited),
        record=Record(losses, scope),
        interval=losses.severities.interval,
        seed=losses.severities.seed,
    )
    return Price(programme, ahead, levels)


def _of_fit(fit: Fit, programme: Programme, frequency: Frequency, terms: ClaimTerms) -> YearAhead:
    """Under the policies of its own claims."""
    subject, paid = subject_of(fit.claims), fit.distribution.paid
    target = subject.next_year(subject.seen).with_terms(terms)
    refuse_low_layers(programme, target.threshold)
    thinning = Thinning(subject.seen, target, subject.laws(fit.problem, fit.optimum.x))
    claim = thinning.covered(paid if target.counts_zeros else 1.0)
    draws = Draws.known(claim).allowing(terms.above or 0.0)
    assumed = *about_claims(target), *about_amounts(target)
    return YearAhead(draws, frequency, float(claim.caps[-1]), (count_note(frequency),), assumed)


def _draws(severity: object) -> Draws:
    if isinstance(severity, Distribution) and not severity.shape:
        return Draws.known(severity)
    average = Average([severity], [1.0]) if isinstance(severity, Distribution) else severity
    shapes = [part.shape for part in average.parts] if isinstance(average, Average) else []
    if isinstance(average, Average) and all(len(shape) == 1 and shape[0] >= BLOCKS for shape in shapes):
        return Draws.of_average(average)
    if any(len(shape) > 1 for shape in shapes):
        raise InputError(
            f"Expected a vector of draws; got {severity!r:.60}. To tell draws from groups, label the "
            "parameters: give DataArrays with the dimensions chain and draw."
        )
    raise InputError(
        f"Expected one distribution, or a vector or an average of at least {BLOCKS} draws; got "
        f"{severity!r:.60}."
    )


def _cap(terms: ClaimTerms) -> float:
    return np.inf if terms.policy_limit is None else number(terms.policy_limit, "policy limit", infinite=True)


def _counted(law: Distribution, terms: ClaimTerms) -> Distribution:
    """The claims that a frequency counts, after inflation."""
    above, shift = terms.above or 0.0, np.log(inflation_factor(terms.inflation))
    return scaled(law.above(above) if np.any(above > law.deductible) else law, shift)


@quiet
def _of_distribution(
    severity: object, programme: Programme, frequency: Frequency, terms: ClaimTerms
) -> YearAhead:
    cap, draws = _cap(terms), _draws(severity).allowing(terms.above or 0.0)
    laws = [_counted(law, terms) for law in draws.parts]
    refuse_low_layers(programme, min(float(np.min(law.deductible)) for law in laws))
    draws = draws.of_others([Covered.plain(law, cap) for law in laws])
    return YearAhead(draws, frequency, cap, (count_note(frequency),))


@quiet
def _of_book(severity: Labelled, programme: Programme, options: CountOptions, terms: ClaimTerms) -> YearAhead:
    """Under each draw, a claim falls in a group by that group's share of the claims."""
    laws, numbers = read_book(severity, options)
    laws, totals, cap = [_counted(law, terms) for law in laws], numbers.sum(axis=0), _cap(terms)
    # Below the highest deductible, some group's losses are not counted.
    refuse_low_layers(programme, max(float(np.max(law.deductible)) for law in laws))
    book = Book.of(laws, numbers / totals, cap)
    draws, frequency = _draws(laws[0]).of_others([book]), count_of(totals, options)
    scales, chance = np.atleast_1d(totals / totals.mean()), float(np.mean(book.tail_index <= 1))
    draws = replace(draws, scales=scales, p_infinite=chance).allowing(terms.above or 0.0)
    return YearAhead(draws, frequency, cap, (count_note(frequency),), about_book(len(laws), frequency))


def price(
    distribution: object,
    programme: object,
    *,
    claims: int | Mapping[Any, int] | ArrayLike | None = None,
    frequency: float | Mapping[Any, float] | ArrayLike | None = None,
    dispersion: float | None = None,
    exposure: float = 1.0,
    above: float = 0.0,
    inflation: float = 1.0,
    policy_limit: float | None = None,
    levels: ArrayLike | None = None,
) -> Price:
    """Price a programme of layers from a given distribution. ``Study.price`` adds the doubt about that.

    Parameters
    ----------
    distribution
        Of one claim: a distribution or a fit, or a vector or an average of posterior draws. A fit has
        the limits of its claims, and is net if they were. Labelled draws lie along ``chain`` and ``draw``,
        or ``sample``. Their other dimensions are groups, up to 5,000, and the whole book is priced.
    programme
        The path of a TOML file of ``[[layer]]`` tables, or a dictionary of the same shape.
    claims, frequency
        The known or the expected number of claims. With groups, one for each: a ``DataArray``, a Series or
        a dictionary by label. Each counts its group's claims above both its deductible and ``above``. The
        book's count is their sum, and a claim falls in a group by its share. A frequency may also have
        labelled draws, which are paired with the distribution's.
    dispersion, exposure, above, inflation, policy_limit, levels
        As for ``Study.reserve``, and for the whole book.

    Returns
    -------
    Price

    Examples
    --------
    >>> import bayesloss as bl
    >>> programme = {"layer": [{"limit": 100, "retention": 0, "reinstatements": [1.0]}]}
    >>> table = bl.price(bl.distribution("pareto", (1.2, 100)), programme, frequency=0.5).table
    >>> table.set_index("measure")["predictive"][["expected_loss", "premium"]].round(2).tolist()
    [31.94, 24.98]
    >>> import xarray as xr
    >>> scale = xr.DataArray([1.0, 3.0], coords={"line": ["home", "shop"]})
    >>> book = bl.distribution("pareto", (1.2, 100), scale=scale)
    >>> bl.price(book, programme, frequency={"home": 0.5, "shop": 0.25}).expected_claims
    0.75
    """
    layers = read_programme(programme)
    if claims is None and frequency is None:
        raise InputError(
            "A distribution has no dates to fit a frequency to. Give the frequency or the claims."
        )
    above = number(above, "amount that claims are above", zero=True)
    terms = ClaimTerms(above or None, inflation, policy_limit)
    numbers: tuple[Any, Any] = claims, frequency
    options = CountOptions(*numbers, dispersion, exposure)
    if isinstance(frequency, xr.DataArray) and type(distribution) is Distribution and not distribution.shape:
        distribution = Labelled(distribution, xr.DataArray(0))
    if isinstance(distribution, Labelled):
        return Price(layers, _of_book(distribution, layers, options, terms), levels)
    if any(isinstance(given, Mapping) or np.ndim(given) for given in numbers):
        raise InputError(
            "A frequency or a number of claims by group or by draw needs a distribution with labelled "
            "parameters. Give DataArrays to `distribution`, or one number here."
        )
    count = without_record(options)
    if isinstance(distribution, Fit):
        return Price(layers, _of_fit(distribution, layers, count, terms), levels)
    return Price(layers, _of_distribution(distribution, layers, count, terms), levels)
