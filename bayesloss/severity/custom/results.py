"""The fit and the posterior of a model that PyMC sampled."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NoReturn, Protocol

import numpy as np
import pandas as pd
import xarray as xr

from bayesloss.common.errors import InputError
from bayesloss.common.notes import Note
from bayesloss.common.types import Floats
from bayesloss.experience.assumptions import Columns
from bayesloss.experience.claims.convert import labels
from bayesloss.experience.claims.core import Claims, changed, noted, with_covariates
from bayesloss.experience.columns.origin import listed
from bayesloss.experience.periods.period import DAY, Period
from bayesloss.experience.periods.span import Uncountable
from bayesloss.experience.seen import Experience
from bayesloss.reading import names
from bayesloss.severity.custom.drawn import DrawnProblem, Risks
from bayesloss.severity.distribution.core import Distribution
from bayesloss.severity.distribution.risk import figures
from bayesloss.severity.fit import Fit
from bayesloss.severity.fitting.problem import FittingProblem
from bayesloss.severity.notes import note
from bayesloss.severity.posterior import Posterior
from bayesloss.severity.regression.adjusted import Adjusted
from bayesloss.severity.regression.design.profile import values_among
from bayesloss.severity.sampling.idata import FIGURES, SAMPLE
from bayesloss.severity.sampling.inference import Figures, thinned
from bayesloss.severity.sampling.loo import Loo, loo_of_rows
from bayesloss.severity.sampling.sampler import Sample
from bayesloss.severity.sampling.summary import summaries
from bayesloss.severity.subject import described_claim

# A user's chains cannot be run again here, and the worst of many variables is judged. So they are refused
# only beyond Stan's limits, and doubted between those and ours.
_MOST_R_HAT, _LEAST_ESS, _MOST_DIVERGENT = 1.05, 100, 0.05
_FEWEST_A_YEAR = 3  # With fewer claims, a column may have one value a year by chance.
_MOST_SHOWN = 60  # Elements of a user's variables, in a table of parameters.


class Source(Protocol):
    """What is left to ask of the PyMC model."""

    @property
    def about_priors(self) -> str: ...

    @property
    def variables(self) -> xr.Dataset:
        """The user's own, along ``sample``."""

    @property
    def log_prior(self) -> Floats: ...

    def prior(self, draws: int, seed: int) -> tuple[FittingProblem, Floats, xr.Dataset]: ...


def flat(variables: xr.Dataset) -> pd.DataFrame:
    """A column for each element of the variables that are small enough to show, named as ArviZ does."""
    columns = {}
    for name, values in variables.items():
        if values.size <= _MOST_SHOWN * variables.sizes[SAMPLE] and values.dtype.kind in "fiu":
            dims = [dim for dim in values.dims if dim != SAMPLE]
            keys = pd.MultiIndex.from_product([values[dim].values for dim in dims]) if dims else [()]
            table = values.transpose(*dims, SAMPLE).values.reshape(len(keys), -1)
            for key, draws in zip(keys, table, strict=True):
                columns[f"{name}[{', '.join(map(str, key))}]" if key else str(name)] = draws
    return pd.DataFrame(columns, range(variables.sizes[SAMPLE]), dtype=float)


def _with_rows(own: pd.DataFrame, ours: pd.DataFrame) -> pd.DataFrame:
    """The rows of a user's variables, and then those of ours that have other names."""
    taken = [name.partition("[")[0] for name in own.index]
    return pd.concat([own, ours[~ours.index.isin(taken)]])


class PymcSample(Sample):
    @property
    def sampler(self) -> str:
        return "nuts" if "energy" in self.statistics else "other"

    @property
    def converged(self) -> bool:
        r_hat, bulk, tail, divergences, draws = self.diagnostics
        return (
            r_hat <= _MOST_R_HAT and min(bulk, tail) >= _LEAST_ESS and divergences <= _MOST_DIVERGENT * draws
        )

    def checked(self, model: str) -> Iterator[Note]:
        """Refuse chains that have failed, and doubt those that are short."""
        r_hat, bulk, tail, divergences, draws = self.diagnostics
        if not self.converged:
            raise InputError(
                f"The chains of {model} have not converged: R-hat is {r_hat:.3g}, there are "
                f"{min(bulk, tail):,.0f} effective draws, and {divergences:,} of {draws:,} diverged. "
                f"Figures need at most {_MOST_R_HAT}, at least {_LEAST_ESS}, and at most "
                f"{_MOST_DIVERGENT:.0%}. Sample for longer, or raise target_accept."
            )
        if not self.diagnostics.converged:
            yield note("short_chains", model=model, r_hat=r_hat, ess=min(bulk, tail), divergences=divergences)


@dataclass(frozen=True, eq=False)
class Book:
    """The claims of a user's model, each row's ``kind`` of risk, and its variables at the best draw.

    Unless it ``is_listed``, the claims were read from the model, which knows nothing of dates or net amounts.
    """

    claims: Claims
    risks: Risks
    kind: np.ndarray
    size: int
    best: pd.Series
    is_listed: bool


class Group(Adjusted):
    """Some ``rows`` of a book, which are all that ``seen`` holds."""

    rows: np.ndarray

    def __init__(self, seen: Experience, rows: np.ndarray) -> None:
        super().__init__(seen)
        vars(self).update(rows=rows)

    def __reduce__(self) -> tuple[object, ...]:
        return Group, (replace(self.experience), self.rows)


def _kinds_of(claims: Claims, kind: np.ndarray) -> np.ndarray:
    """From those of the whole book."""
    return kind[claims.rows] if isinstance(claims, Group) else kind


def _columns(claims: Claims, at: Columns) -> dict[str, np.ndarray]:
    own = {names.key(name): name for name in claims.covariates}
    try:
        claims = with_covariates(claims, [own.get(names.key(title), title) for title in at])
    except InputError as error:
        known = listed(list(claims.covariates), 20) or "none"
        raise InputError(
            f"at picks claims by a dimension of the model, by its pm.Data, or by a column of from_pymc's "
            f"claims=. Here those are: {known}; got {listed(list(at))}."
        ) from error
    return {title: claims.covariates[own.get(names.key(title), title)] for title in at}


def _having(columns: dict[str, np.ndarray], wanted: dict[str, np.ndarray]) -> np.ndarray:
    """The claims that have, in these columns, the values of any row of a table."""
    rows = list(zip(*(wanted[title] for title in columns), strict=True))
    return pd.MultiIndex.from_arrays(list(columns.values())).isin(rows)


def _observed(seen: Experience, columns: dict[str, np.ndarray], wanted: dict[str, np.ndarray]) -> list[str]:
    """As long as the whole book was; but a column with one value for each year picks years."""
    span, calendar = seen.span, seen.calendar
    assert calendar
    dated = ~np.isnat(calendar.dates)
    years, start, end = calendar.years(calendar.dates[dated]), span.start, span.end
    yearly = {
        title: values[dated]
        for title, values in columns.items()
        if len(np.unique(values)) > 1 and pd.Series(values[dated]).groupby(years).nunique().max() == 1
    }
    if yearly and len(years) > _FEWEST_A_YEAR * len(np.unique(years)):
        own = years[is_picked := _having(yearly, wanted)]
        if np.any(~is_picked & (own.min() < years) & (years < own.max())):
            raise InputError("at must pick years that follow one another.")
        first, last = (Period.year(int(year), span.anchor) for year in (own.min(), own.max()))
        start, end = max(start, first.start), min(end, last.end)
    return [str(start), str(end - DAY)]


def group_of(whole: Claims, listing: Claims, at: Columns) -> Group:
    """``listing`` may have more columns to give."""
    seen = whole.experience if isinstance(whole, Adjusted) else Experience(whole)
    columns, effects = _columns(listing, at), replace(seen.effects, pool=None)
    wanted = {title: values_among(title, at[title], values, True) for title, values in columns.items()}
    words = [f"{title} {' or '.join(np.unique(labels(values)))}" for title, values in wanted.items()]
    if seen.claims.zeros or effects.exposures:
        raise InputError(
            "Kept zeros and exposures are those of the whole book, so at cannot pick a group of it."
        )
    mask = _having(columns, wanted)
    try:
        claims = changed(seen.claims, mask)
    except InputError as error:
        raise InputError(
            f"The claims with {listed(words)} are too few for a study: {mask.sum()}. bl.distribution and "
            "bl.price take the draws of any group."
        ) from error
    with suppress(Uncountable):
        effects = replace(effects, observed=_observed(seen, columns, wanted))
    claims = noted(claims, note("group", claims=claims.n, values=words))
    return Group(Experience(claims, effects, shifts=np.broadcast_to(seen.shifts, mask.shape)[mask]), mask)


@dataclass(frozen=True, eq=False, repr=False)
class LikeliestDraw(Fit):
    """Of a model that PyMC sampled. It has no maximum to compare, and no standard errors.

    :meta private:
    """

    def goodness(self, bootstrap: int = 0, *, seed: int = 0, jobs: int | None = None) -> pd.DataFrame:
        return self._refuse() if bootstrap else super().goodness()

    def _refuse(self, *_: object, **__: object) -> NoReturn:
        raise InputError(
            f"{self.model} is a PyMC model of your own, so only PyMC can fit or sample it again."
        )

    sample = map = prior_predictive = pymc_model = vuong = _refuse


@dataclass(frozen=True, eq=False, repr=False)
class PymcFit(LikeliestDraw):
    """Of a user's own model, whose one coordinate is the number of the draw.

    :meta private:
    """

    book: Book = field(kw_only=True)
    whole: Claims = field(kw_only=True)  # Its claims, before any group was picked.

    @cached_property
    def problem(self) -> FittingProblem:
        kind = _kinds_of(self.claims, self.book.kind)
        return DrawnProblem(self.claims, self.optimum.model, self.book.risks, kind)

    def profiled(self, at: Columns | None) -> Claims:
        return self.whole if at is None else group_of(self.whole, self.book.claims, at)

    def on(self, claims: Claims) -> Fit:
        return replace(self, claims=claims, whole=self.whole if isinstance(claims, Group) else claims)

    @property
    def k(self) -> int:
        return self.book.size

    @cached_property
    def _around(self) -> Distribution:
        return described_claim(self.problem, np.array([[self.optimum.x]] * 2))

    def summary(self) -> pd.DataFrame:
        return _with_rows(self.book.best.to_frame("estimate"), super().summary())


@dataclass(frozen=True, eq=False, repr=False)
class PymcPosterior(Posterior):
    """Its priors are those of its ``source``, and its scores are of all the claims.

    :meta private:
    """

    source: Source

    @cached_property
    def _elpd(self) -> float:
        return self.scores.elpd

    @cached_property
    def loo(self) -> Loo:
        if not isinstance(self.fit.claims, Group):
            return self.scores
        return loo_of_rows(self.fit.problem, thinned(self.x))

    def log_prior(self) -> Floats:
        return self.source.log_prior

    @property
    def priors(self) -> NoReturn:
        raise InputError(f"The priors of {self.model} are those of its PyMC model: {self.about_priors}")

    @property
    def about_priors(self) -> str:
        return self.source.about_priors

    @property
    def no_energy(self) -> str:
        return "the posterior that from_pymc was given has none."

    def _with_own(self, own: xr.Dataset, ours: xr.Dataset) -> xr.Dataset:
        """Ours that the model does not name alike; but the figures are always ours."""
        own = own.drop_dims("level", errors="ignore").drop_vars(FIGURES, errors="ignore")
        return own.assign(
            {name: x for name, x in ours.items() if name not in own.variables and name not in own.dims}
        )

    @cached_property
    def variables(self) -> xr.Dataset:
        risks: Figures = {figure: self.values(*figure) for figure in figures(self.options.levels)}
        return self._with_own(
            self.source.variables, self._variables(self.fit.problem, self.x, self.distribution, risks)
        )

    def prior(self, draws: int) -> tuple[FittingProblem, Floats, xr.Dataset]:
        problem, x, own = self.source.prior(draws, self.options.seed)
        if isinstance(problem, DrawnProblem):
            problem = replace(problem, claims=self.fit.claims, kind=_kinds_of(self.fit.claims, problem.kind))
        else:
            problem = self.fit.problem
        return problem, x, self._with_own(own, self._figured(problem, x))

    def _other_groups(self) -> dict[str, xr.Dataset]:
        return {}

    def summary(self, interval: float = 0.9) -> pd.DataFrame:
        own = summaries(list(flat(self.source.variables).items()), interval).assign(converged=self.converged)
        return _with_rows(own, super().summary(interval))
