"""The groups of a DataTree that have a value for each claim: observed, replicated, and its likelihood."""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.special import logsumexp

from bayesloss.common.errors import InputError, warn
from bayesloss.common.types import Floats
from bayesloss.experience.claims.core import changed
from bayesloss.severity.checking.replicas import recorded, shown
from bayesloss.severity.distribution.risk import quiet
from bayesloss.severity.fitting.problem import FittingProblem
from bayesloss.severity.fitting.tails import is_above
from bayesloss.severity.sampling.idata import DIMS, SAMPLE, dataset, in_chains
from bayesloss.severity.sampling.sampler import generator_for

MOST_CELLS = 250_000_000
PRIOR_DRAWS = 1000
_BLOCK = 1 << 20  # Replicas that are worked on at once.
_PRIOR_CELLS, _PRIOR_REPLICAS = 500_000, (50, 200)  # The draws with replicas keep near the first.
MOST_CLAIMS = 250_000  # Beyond it, replicas are made only when they are asked for.


class Picked(NamedTuple):
    """Some draws of one model, and their places among a group's, chain after chain."""

    problem: FittingProblem
    x: Floats
    places: np.ndarray


def _with_logs(dims: tuple[str, ...], amounts: Floats) -> xr.Dataset:
    with np.errstate(divide="ignore"):
        return dataset({"amount": (dims, amounts), "log_amount": (dims, np.log(amounts))})


@quiet
def _level_out(logs: Floats, picks: Sequence[Picked], is_small: np.ndarray) -> None:
    """Tail weights owe nothing to a small claim's density, so leaving one out must not move them.

    Each model's draws are shifted to give it the density that the average does.
    """
    own = np.array([logsumexp(logs[places], axis=0) for *_, places in picks])
    whole = logsumexp(own, axis=0) - np.log(len(logs))
    for (*_, places), total in zip(picks, own, strict=True):
        shifted = np.where(total > -np.inf, logs[places] - total + np.log(len(places)), 0.0) + whole
        logs[places] = np.where(is_small, shifted, logs[places])


class Pointwise:
    """A count repeats its row, since ArviZ knows nothing of counts.

    A tail model's head is the claims themselves, and would pass any check. So the claims that are checked
    are those above the threshold of every model, and their replicas are drawn above it too.
    """

    def __init__(self, problems: Sequence[FittingProblem]) -> None:
        self.claims = self.checked = claims = problems[0].observed
        self.rows, self.dim = np.arange(len(claims.count)), "claim"
        if np.any(floors := reduce(np.maximum, (problem.floors for problem in problems))):
            raised = {name: np.maximum(getattr(claims, name), floors) for name in ("lower", "deductible")}
            kept = is_above(claims, floors) & (claims.upper > floors)
            self.checked, self.rows, self.dim = (
                changed(claims, kept, **raised),
                self.rows[kept],
                "large_claim",
            )

    def _repeated(self, counts: Floats, draws: int) -> np.ndarray:
        if counts.sum() * draws > MOST_CELLS:
            raise InputError(
                f"{counts.sum():,.0f} claims under {draws:,} draws are more than {MOST_CELLS:,} numbers. "
                "Ask for fewer draws; posterior.loo needs no such matrix."
            )
        return np.repeat(np.arange(len(counts)), counts.astype(int))

    def first_groups(
        self, prior: Callable[[], tuple[list[Picked], xr.Dataset]], seed: int
    ) -> dict[str, xr.Dataset]:
        """The observed data and the prior's two groups, as far as they can be had."""
        groups, claims = {}, self.checked.n
        if claims <= MOST_CELLS // 10:
            own = self._repeated(self.checked.count, 1)
            groups["observed_data"] = _with_logs((self.dim,), shown(self.checked)[own])
        try:
            picks, draws = prior()
        except InputError as error:
            warn(f"There are no draws from the prior. {error}")
            return groups
        groups["prior"] = in_chains(draws, np.arange(size := draws.sizes[SAMPLE])[None])
        if claims <= MOST_CLAIMS:
            step = max(size // int(np.clip(_PRIOR_CELLS // claims, *_PRIOR_REPLICAS)), 1)
            some = [Picked(p, x[at % step == 0], at[at % step == 0] // step) for p, x, at in picks]
            replicas = self.replicas(some, (1, len(kept := np.arange(0, size, step))), seed)
            groups["prior_predictive"] = replicas.assign_coords(draw=kept)
        return groups

    @quiet
    def replicas(self, picks: Sequence[Picked], shape: tuple[int, int], seed: int) -> xr.Dataset:
        own = self._repeated(self.checked.count, draws := shape[0] * shape[1])
        amounts, floors = np.empty((draws, len(own))), self.checked.deductible[own]
        generator, step = generator_for(seed, "predictive"), max(_BLOCK // len(own), 1)
        for problem, x, places in picks:
            for block in (slice(start, start + step) for start in range(0, len(x), step)):
                laws = problem.of_rows(x[block], self.rows[own])
                laws = (
                    laws
                    if self.checked is self.claims
                    else laws.above(floors if np.ptp(floors) else floors[0])
                )
                losses = np.maximum(laws.rvs((len(x[block]), len(own)), generator), floors)
                amounts[places[block]] = recorded(losses, self.checked, own, generator)
        return _with_logs((*DIMS, self.dim), amounts.reshape(*shape, -1))

    def log_likelihood(self, picks: Sequence[Picked], shape: tuple[int, int]) -> xr.Dataset:
        """Its one variable is of all the claims, since ``az.loo`` and ``az.compare`` want no more.

        ``az.loo_pit`` looks for each observed variable's name, so the others stand beside it as coordinates.
        """
        rows = self._repeated(self.claims.count, draws := shape[0] * shape[1])
        logs = np.empty((draws, len(rows)))
        for problem, x, places in picks:
            logs[places] = problem.log_likelihoods(x, rows).T
        is_checked = np.isin(rows, self.rows)
        if len(picks) > 1 and not is_checked.all():
            _level_out(logs, picks, ~is_checked)
        every = dataset({"amount": ((*DIMS, "claim"), logs.reshape(*shape, -1))})
        if self.checked is self.claims:
            return every.assign_coords(log_amount=every["amount"].variable)
        large = dataset({"amount": ((*DIMS, self.dim), every["amount"].values[..., is_checked])})
        large = large.assign(log_amount=large["amount"])
        return large.set_coords(list(large)).assign(all_amounts=every["amount"])
