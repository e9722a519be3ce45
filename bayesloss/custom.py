"""Studies of users' own models: one from PyMC's draws, and an average of several."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import xarray as xr
from numpy.typing import ArrayLike

from bayesloss.experience.claims.core import Claims
from bayesloss.severity.custom.joining import averaged
from bayesloss.severity.keywords import read_effects
from bayesloss.severity.options import Options
from bayesloss.severity.posterior import Posterior
from bayesloss.study import Study, as_study

if TYPE_CHECKING:
    import pymc as pm


def from_pymc(
    idata: xr.DataTree,
    model: "pm.Model",
    *,
    claims: Claims | None = None,
    var_name: str | None = None,
    name: str | None = None,
    at: object = None,
    above: float | None = None,
    levels: ArrayLike | None = None,
    interval: float = 0.9,
    seed: int = 0,
) -> Study:
    """A study of your own posterior, with its risk figures, plots, reserves, prices and report.

    Parameters
    ----------
    idata, model
        What ``pm.sample`` gave, and the model. It observes one of ``bayesloss.distributions``, or comes from
        ``Fit.pymc_model``. The amounts, the scale, the deductible and the limit are read from it.
    claims
        The same claims in the same order, with what the model does not hold: dates for a fitted frequency,
        columns for ``at``, which censored claims are open, and whether amounts were net.
    var_name
        The observed variable, if there are several.
    name
        What tables call the model. By default, its families.
    at
        Picks the claims of a group, such as ``{"entity": "School"}``: by a dimension of the model, a
        ``pm.Data``, or a column of ``claims``. Totals then count that group's claims alone, in its own years
        if the column has one value a year.
    above, levels, interval, seed
        As for ``analyze``.

    Returns
    -------
    Study
        Where parameters vary by claim, its figures are for the book's latest mix, and ``risk`` has rows for
        the groups of the first such dimension. Where they move with the dates of ``claims``, that is the mix
        of the last year, or of as many as hold 20 claims, and no trend is carried on. It cannot be saved.

    Notes
    -----
    Chains are refused with an R-hat over 1.05, under 100 effective draws, or over 5% of divergences. The
    study's ``best`` fit is the likeliest of 200 draws.

    Without ``claims``, where all claims below their limit have the same one, a lower limit is read as the
    flag of an open claim, and caps no other. Among several limits, one that only censored claims have needs
    ``claims``.

    Up to 125,000 different risks are taken, and with many the draws are thinned, to no fewer than 400. Where
    over 64 differ in more than their scale, each draw's mix is a stratified sample of 64.

    Examples
    --------
    >>> import bayesloss as bl, pymc as pm
    >>> losses = bl.distribution("lognormal", (7, 1)).above(500).rvs(400, random_state=1)
    >>> with pm.Model() as model:
    ...     mu, sigma = pm.Normal("mu", 7, 2), pm.HalfNormal("sigma", 2)
    ...     _ = bl.distributions.Lognormal("loss", mu, sigma, deductible=500, observed=losses)
    ...     idata = pm.sample(random_seed=1, quiet=True)
    >>> round(float(bl.from_pymc(idata, model).risk(0.99)["estimate"][0]), -4)
    10000.0
    """
    from bayesloss.severity.custom.sampled import imported  # PyMC takes seconds to import.

    given: dict[str, Any] = {"interval": interval, "seed": seed} | (
        {} if levels is None else {"levels": levels}
    )
    options = Options((), "loo", effects=read_effects(claims, above=above), **given)
    study = as_study(imported(idata, model, var_name, claims, name, options))
    return study if at is None else study.at(at)


def average(
    members: Mapping[str, Study | Posterior],
    weights: str = "loo",
    *,
    window: float | None = None,
    levels: ArrayLike | None = None,
    interval: float | None = None,
    seed: int | None = None,
) -> Study:
    """Weigh studies and posteriors of the same claims against each other, in one Occam's window.

    Parameters
    ----------
    members
        By name, up to 100. A study competes as its own average, and its models, named ``study/model``, share
        what it wins as they did before.
    weights
        ``loo`` (pseudo-BMA with the Bayesian bootstrap) or ``stacking``, on the leave-one-out score of all
        the claims. Beside a tail model, and under ``tail``, it is on the tail score.
    window, levels, interval, seed
        As for ``analyze``. By default, the first member's.

    Returns
    -------
    Study
        ``compare`` gives the scores. It cannot be saved.

    Notes
    -----
    The members may have different risk factors. They must agree on any index, trend, pattern and ``above``.
    Of over 8,000 different claims, the extremes and an even sample are scored.

    Examples
    --------
    >>> import bayesloss as bl
    >>> claims = bl.distribution("pareto", (1.5, 1000)).rvs(500, random_state=1)
    >>> both = {name: bl.fit(claims, name).sample(draws=200) for name in ("gamma", "pareto")}
    >>> bl.average(both).weights().to_dict()
    {'pareto': 1.0}
    """
    return as_study(averaged(members, weights, window=window, levels=levels, interval=interval, seed=seed))
