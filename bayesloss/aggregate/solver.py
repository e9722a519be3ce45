"""Works out the figures of a period's total, for each scope, part and stage, and each only once."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayesloss.aggregate.annual import Totals
from bayesloss.aggregate.expected import best_estimate
from bayesloss.aggregate.soundness import BLANK, MEAN, Figure, Found, checked, computed
from bayesloss.aggregate.totals import Aim
from bayesloss.common.checks import one_of
from bayesloss.common.workers import on_few_threads
from bayesloss.severity.averaging.draws import Impossible
from bayesloss.severity.averaging.severities import STAGES, Severities
from bayesloss.severity.distribution.risk import quiet

_KEYS = ["scope", "part", "measure", "level"]
_BEST: tuple[Figure, ...] = (("best_estimate", None), ("lower", None), ("upper", None))


class Solved(NamedTuple):
    """The figures under one set of draws, and for each blank one the code of the note that says why."""

    totals: Totals
    found: Found
    blanks: dict[tuple[str, Figure], str]


@dataclass(frozen=True, eq=False)
class Solver:
    """The best estimate, mean, VaR and TVaR of totals. They are computed when they are first needed.

    ``make`` gives the total of each part, for a scope and a stage of ``Severities.draws``. ``rates`` is the
    posterior of a fitted frequency. ``margin_blanks`` has the blank figures that ``margins`` has met.
    """

    severities: Severities
    scopes: tuple[str, ...]
    parts: tuple[str, ...]
    levels: tuple[float, ...]
    make: Callable[[str, str, Aim], Totals]
    rates: np.ndarray | None = None
    margin_blanks: dict[tuple[str, str, Figure], str] = field(default_factory=dict)
    _totals: dict[object, Totals] = field(default_factory=dict)
    _solved: dict[object, Solved] = field(default_factory=dict)

    @property
    def _tails(self) -> list[Figure]:
        return list(product(("var", "tvar"), self.levels))

    def _is_average(self, scope: str, stage: str) -> bool:
        """Whether some scope's average has these draws, and so needs their best estimate."""
        return self.severities.identity(scope, stage) in (
            self.severities.identity(s, "average") for s in self.scopes
        )

    def _attempt(self, scope: str, stage: str, levels: list[float] | None, effort: int) -> Solved:
        if (key := (self.severities.identity(scope, stage), effort)) not in self._totals:
            self._totals[key] = self.make(scope, stage, Aim(self.levels[-1], self.severities.seed, effort))
        totals = self._totals[key]
        found = computed(totals, levels or self.levels)
        for part, total in totals.items() if self._is_average(scope, stage) and not levels else ():
            best = best_estimate(total, self.rates, self.severities.interval)
            found |= {(part, figure): estimate for figure, estimate in zip(_BEST, best, strict=True)}
        return Solved(totals, *checked(totals, found))

    @quiet
    def solved(self, scope: str, stage: str = "average", median: bool = False) -> Solved:
        """If a figure breaks a rule, all are computed again on finer grids and from more draws."""
        if (
            key := (self.severities.identity(one_of(scope, "scope", self.scopes), stage), median)
        ) in self._solved:
            return self._solved[key]
        levels = sorted({0.5, *self.levels}) if median else None
        try:
            result = self._attempt(scope, stage, levels, 1)
            if set(result.blanks.values()) - {"beyond_floats"}:
                result = min(
                    self._attempt(scope, stage, levels, 2), result, key=lambda each: len(each.blanks)
                )
        except Impossible:
            keys = list(product(self.parts, (MEAN, ("var", 0.5), *self._tails, *_BEST)))
            result = Solved({}, dict.fromkeys(keys, BLANK), dict.fromkeys(keys, "impossible_claims"))
        return self._solved.setdefault(key, result)

    def _solve_together(self, scopes: Sequence[str], stages: Sequence[str], median: bool = False) -> None:
        """Each has its own random streams, so threads change no figure. The slowest stages go first."""
        tasks = {
            self.severities.identity(one_of(s, "scope", self.scopes), at): (s, at, median)
            for at in reversed(stages)
            for s in scopes
        }
        on_few_threads(self.solved, list(tasks.values()))

    def _row(self, scope: str, part: str, figure: Figure) -> tuple[object, ...]:
        found, is_best = self.solved(scope).found, figure in _BEST
        alone = self.solved(scope, "plug_in").found[part, MEAN if is_best else figure].value
        ends = [found[part, end].value if is_best else np.nan for end in _BEST[1:]]
        return (
            scope,
            part,
            *figure,
            *found[part, figure],
            alone,
            self.severities.pools[scope].unconverged,
            *ends,
        )

    @cached_property
    def table(self) -> pd.DataFrame:
        """The best estimates come last."""
        self._solve_together(self.scopes, ("plug_in", "average"))
        keys = [
            *product(self.scopes, self.parts, (MEAN, *self._tails)),
            *product(self.scopes, self.parts, _BEST[:1]),
        ]
        columns = ["value", "numerical_error", "plug_in", "unconverged_weight", "lower", "upper"]
        return pd.DataFrame([self._row(*key) for key in keys], columns=[*_KEYS, *columns])

    def repeats(self, scope: str) -> bool:
        """Whether a later scope's figures are the first one's, within their numerical errors."""
        ours, first = (np.array(list(self.solved(each).found.values())) for each in (scope, self.scopes[0]))
        if scope == self.scopes[0] or ours.shape != first.shape:
            return False
        room = np.minimum(ours[:, 1] + first[:, 1], 0.05 * first[:, 0])
        return bool(np.isclose(ours[:, 0], first[:, 0], 1e-9, np.nan_to_num(room)).all())

    def _has_no_mean(self, scope: str, part: str) -> bool:
        return any(self.solved(scope, stage).found[part, MEAN].value == np.inf for stage in STAGES)

    def _margins(self, scope: str, part: str) -> Iterator[tuple[object, ...]]:
        stages = [self.solved(scope, stage) for stage in STAGES]
        is_infinite = self._has_no_mean(scope, part)
        base, centre = ("median", ("var", 0.5)) if is_infinite else ("mean", MEAN)
        bases = [self.solved(scope, stage, is_infinite) for stage in STAGES]
        for figure in self._tails:
            used = [(stage, key) for group, key in ((stages, figure), (bases, centre)) for stage in group]
            values, errors = np.array([stage.found[part, key] for stage, key in used]).T
            for stage, key in used:
                if rule := stage.blanks.get((part, key)):
                    self.margin_blanks[scope, part, key] = rule
            steps = values[:3] - values[3:]
            shares = np.diff(steps, prepend=0.0) if np.isfinite(steps).all() else [np.nan] * 3
            yield scope, part, *figure, base, values[-1], steps[-1], *shares, np.nansum(errors)

    def margins(self, scope: str | None) -> pd.DataFrame:
        scopes = self.scopes if scope is None else (scope,)
        self._solve_together(scopes, STAGES)
        heavy = [scope for scope in scopes if any(self._has_no_mean(scope, part) for part in self.parts)]
        self._solve_together(heavy, STAGES, median=True)
        rows = [row for scope in scopes for part in self.parts for row in self._margins(scope, part)]
        columns = ["base", "best_estimate", "margin", "process", "parameter", "model", "numerical_error"]
        return pd.DataFrame(rows, columns=[*_KEYS, *columns])
