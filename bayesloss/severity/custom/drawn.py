"""A user's model, known by the distribution that each of its draws gives each claim."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from bayesloss.common.errors import InputError
from bayesloss.common.types import Floats
from bayesloss.engine.ops.operand import Operand
from bayesloss.experience.claims.core import Claims, changed
from bayesloss.severity.constructions import Single
from bayesloss.severity.distribution.core import Distribution, seen_above
from bayesloss.severity.distribution.risk import quiet
from bayesloss.severity.families.pieces import Pieces
from bayesloss.severity.fitting.pointwise import log_likelihoods
from bayesloss.severity.fitting.problem import FittingProblem
from bayesloss.severity.regression.data import mixed
from bayesloss.severity.regression.design.profile import evenly_spread

_MOST_EXACT = 64  # Kinds of risk in a mix. Of more, each draw takes so many.
_PROBES = 16
_ALIKE = 1e-9


@dataclass(frozen=True)
class _Blend(Single):
    """Kinds of risk that differ in more than their scale. It has all their pieces, and no parameters."""

    title_of_one: str = ""
    labels = ()

    @property
    def name(self) -> str:
        return f"a mix of {self.title_of_one}"

    def parameters(self, pieces: Pieces[Operand], log_unit: Operand) -> list[dict[str, Operand]]:
        return []

    def peak(self, pieces: Pieces, floor: float) -> float:
        raise InputError("A mix of risks has no one mode. Pick one group with at.")


@dataclass(frozen=True, eq=False)
class Risks:
    """``laws`` are ground-up, and run over draws and kinds of risk. ``best`` is the likeliest draw."""

    laws: Distribution
    best: int = 0

    @cached_property
    @quiet
    def are_shifts(self) -> bool:
        """Whether the kinds differ only in scale."""
        pieces = self.laws[:: max(self.laws.shape[0] // _PROBES, 1)].pieces
        centred = (piece.shifted(-pieces[0].location, 0.0) for piece in pieces)
        fields = [np.atleast_1d(field) for piece in centred for field in piece]
        return all(np.allclose(x, x[..., :1], _ALIKE, _ALIKE, equal_nan=True) for x in fields)

    @cached_property
    @quiet
    def log_quantiles(self) -> Floats:
        """Each kind's 5%, 50% and 95% points, under the best draw."""
        return np.log(self.laws[self.best].ppf(np.array([[0.05], [0.5], [0.95]])))

    def _shifted(self, draws: np.ndarray, kinds: np.ndarray, weights: Floats, floor: float) -> Distribution:
        laws, each = (
            self.laws,
            np.broadcast_to(self.laws.pieces[0].location + self.laws.log_unit, self.laws.shape),
        )
        shifts, first = (
            each[draws[..., None], kinds] - each[draws, kinds[0]][..., None],
            laws[draws, kinds[0]],
        )
        low, middle, high = self.log_quantiles[:, kinds]
        variance = weights @ (middle - weights @ middle) ** 2
        ratio = ((high[0] - low[0]) / 3.3) ** 2 / (variance + 1e-12)
        return mixed(
            replace(first, log_unit=first.log_unit + shifts @ weights), shifts, weights, ratio, floor
        )

    def _sampled(
        self, draws: np.ndarray, kinds: np.ndarray, weights: Floats, floor: float
    ) -> tuple[np.ndarray, Floats]:
        """For each draw, a systematic sample in the order of the kinds' tails. It favours the heavy."""
        high = max(np.exp(weights @ self.log_quantiles[2, kinds] + 1), 3 * floor)
        tails = np.nan_to_num(seen_above(self.laws[draws[..., None], kinds], floor).sf(high)) + 1e-300
        chances = weights * (1 + tails / (tails @ weights)[..., None]) / 2
        order = np.argsort(tails, axis=-1)
        # So many of the points lie under the end of each kind's stretch; a kind takes those in its own.
        start = evenly_spread(self.laws.shape[0])[draws][..., None]
        passed = np.ceil(_MOST_EXACT * np.cumsum(np.take_along_axis(chances, order, -1), axis=-1) - start)
        passed[..., -1] = _MOST_EXACT
        times = np.diff(passed.clip(0, _MOST_EXACT), prepend=0).astype(int)
        picked = np.repeat(order.ravel(), times.ravel()).reshape(*draws.shape, _MOST_EXACT)
        return kinds[picked], np.take_along_axis(weights / chances, picked, -1)

    def _blended(self, draws: np.ndarray, kinds: np.ndarray, weights: Floats, floor: float) -> Distribution:
        if len(kinds) > _MOST_EXACT:
            kinds, weights = self._sampled(draws, kinds, weights, floor)
        laws = [self.laws[draws, each] for each in np.moveaxis(kinds, -1, 0)]
        logs = np.moveaxis(np.log(weights), -1, 0)
        logs = np.array([log - law.logsf(floor) for log, law in zip(logs, laws, strict=True)])
        pairs = zip(laws, logs - np.logaddexp.reduce(logs), strict=True)
        pieces = Pieces(piece.shifted(law.log_unit, log) for law, log in pairs for piece in law.pieces)
        return Distribution(_Blend(self.laws.model.families[:1], self.laws.model.name), pieces)

    @quiet
    def mix(self, draws: np.ndarray, kinds: np.ndarray, counts: Floats, floor: float) -> Distribution:
        """The ground-up loss of the risks behind so many claims of these kinds, all above a floor."""
        weights = np.bincount(kinds, counts)
        kinds, weights = np.flatnonzero(weights), weights[weights > 0] / weights.sum()
        if len(kinds) == 1:
            return self.laws[draws, kinds[0]]
        return (self._shifted if self.are_shifts else self._blended)(draws, kinds, weights, floor)


def _draws(x: Floats) -> np.ndarray:
    return np.asarray(x[..., 0], dtype=int)


@dataclass(frozen=True, eq=False)
class DrawnProblem(FittingProblem):
    """Its one coordinate is the number of a draw. ``kind`` is that of each row of the claims."""

    risks: Risks
    kind: np.ndarray

    @property
    def kinds(self) -> np.ndarray:
        return self.kind

    def of_risks(self, x: Floats, rows: Any, threshold: float = 0.0) -> Distribution:
        least = float(self.claims.deductible.min())
        law = self.risks.mix(_draws(x), self.kind[rows], self.claims.count[rows], max(least, threshold))
        return seen_above(law, least)

    def distribution(self, x: Floats) -> Distribution:
        return self.of_risks(x, slice(None))

    def of_rows(self, x: Floats, rows: np.ndarray) -> Distribution:
        laws, deductibles = self.risks.laws, self.claims.deductible[rows]
        kinds = self.kind[rows] if laws.shape[1] > 1 else np.zeros(1, int)
        return seen_above(
            laws[_draws(x)[..., None], kinds], deductibles if np.ptp(deductibles) else deductibles[0]
        )

    def log_likelihoods(self, x: Floats, rows: np.ndarray) -> Floats:
        """The chance of exceeding a deductible is costly, so each kind's is worked out once for each."""
        claims, draws = self.claims, _draws(x)[:, None]
        (kinds, floors), which = np.unique(
            [self.kind[rows], claims.deductible[rows]], axis=1, return_inverse=True
        )
        seen = self.risks.laws[draws, kinds.astype(int)].log_probability(floors, np.inf)
        return (
            log_likelihoods(self.risks.laws[draws, self.kind[rows]], claims, rows) - np.transpose(seen)[which]
        )

    @quiet
    def tested(self, x: Floats) -> tuple[Distribution, Claims]:
        """Every claim is first moved to the amount that is as rare for the first claim's kind of risk."""
        own, common = (self.risks.laws[_draws(x), kinds] for kinds in (self.kind, self.kind[0]))
        if not np.ptp(self.kind):
            return seen_above(common, float(self.claims.deductible.min())), self.claims
        fields: Sequence[str] = ("amount", "lower", "upper", "deductible", "limit")
        tails = {name: (own.logcdf(x), own.logsf(x)) for name in fields for x in [getattr(self.claims, name)]}
        return common, changed(
            self.claims, **{name: np.exp(common.logs.quantile(*x)) for name, x in tails.items()}
        )
