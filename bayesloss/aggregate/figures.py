"""What a reserve and the open claims share: the figures of a total, for each scope and part."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import product

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesloss.aggregate.annual import Totals
from bayesloss.aggregate.caveats import about_blanks, about_totals
from bayesloss.aggregate.expected import best_estimate
from bayesloss.aggregate.section import TotalSection
from bayesloss.aggregate.soundness import BLANK, MEAN, Figure, Solved, checked, computed
from bayesloss.aggregate.totals import Aim
from bayesloss.common.checks import one_of
from bayesloss.common.errors import InputError
from bayesloss.common.notes import Note
from bayesloss.common.text import amount
from bayesloss.common.workers import on_few_threads
from bayesloss.frequency.forecast import Frequency
from bayesloss.severity.averaging.draws import Impossible
from bayesloss.severity.averaging.severities import STAGES, Severities
from bayesloss.severity.distribution.risk import quiet
from bayesloss.severity.options import check_levels

_EXTREME = 1e-6
_KEYS = ["scope", "part", "measure", "level"]
_BEST: tuple[Figure, ...] = (("best_estimate", None), ("lower", None), ("upper", None))


def levels_of(levels: ArrayLike | None) -> tuple[float, ...]:
    found = tuple(sorted(set(check_levels((0.99, 0.995) if levels is None else levels).ravel().tolist())))
    if not found:
        raise InputError("Expected at least one level, such as 0.995; got none.")
    if found[0] < _EXTREME or found[-1] > 1 - _EXTREME:
        raise InputError(f"A total's levels must lie between {_EXTREME:f} and {1 - _EXTREME:f}; got {found}.")
    return found


class Figures:
    """The best estimate, mean, VaR and TVaR of totals. Each is computed when it is first needed, and once."""

    _section: type[TotalSection]
    frequency: Frequency | None = None

    def __init__(
        self,
        severities: Severities,
        scopes: tuple[str, ...],
        parts: tuple[str, ...],
        levels: ArrayLike | None,
        terms: Iterable[Note],
        assumed: Iterable[Note],
    ) -> None:
        """``terms`` say what is totalled, and ``assumed`` what that rests on."""
        self.severities, self.scopes, self.parts = severities, scopes, parts
        self.levels = levels_of(levels)
        self._title, self._assumed = ", ".join(terms), tuple(assumed)
        self._tails: list[Figure] = list(product(("var", "tvar"), self.levels))
        self._made: dict[object, Totals] = {}
        self._solved: dict[object, Solved] = {}
        self._margin_blanks: dict[tuple[str, str, Figure], str] = {}

    def _totals(self, scope: str, stage: str, aim: Aim) -> Totals:
        """Of each part, under a stage of ``Severities.draws``."""
        raise NotImplementedError

    def _attempt(self, scope: str, stage: str, median: bool, effort: int) -> Solved:
        severities = self.severities
        draws = severities.identity(scope, stage)
        if (draws, effort) not in self._made:
            aim = Aim(self.levels[-1], severities.seed, effort)
            self._made[draws, effort] = self._totals(scope, stage, aim)
        totals = self._made[draws, effort]
        found = computed(totals, sorted({0.5, *self.levels}) if median else self.levels)
        if not median and any(draws == severities.identity(other, "average") for other in self.scopes):
            rates = self.frequency.rates if self.frequency else None
            for part, total in totals.items():
                best = best_estimate(total, rates, severities.interval)
                found |= {(part, figure): estimate for figure, estimate in zip(_BEST, best, strict=True)}
        return checked(totals, found)

    @quiet
    def solved(self, scope: str, stage: str = "average", median: bool = False) -> Solved:
        """If a figure breaks a rule, all are computed again on finer grids and from more draws.

        :meta private:
        """
        key = self.severities.identity(one_of(scope, "scope", self.scopes), stage), median
        if key in self._solved:
            return self._solved[key]
        try:
            result = self._attempt(scope, stage, median, effort=1)
            if set(result.blanks.values()) - {"beyond_floats"}:
                finer = self._attempt(scope, stage, median, effort=2)
                result = min(finer, result, key=lambda each: len(each.blanks))
        except Impossible:
            keys = list(product(self.parts, (MEAN, ("var", 0.5), *self._tails, *_BEST)))
            result = Solved({}, dict.fromkeys(keys, BLANK), dict.fromkeys(keys, "impossible_claims"))
        return self._solved.setdefault(key, result)

    def _solve_together(self, scopes: Sequence[str], stages: Sequence[str], median: bool = False) -> None:
        """Each has its own random streams, so threads change no figure. The slowest stages go first."""
        tasks = {}
        for stage, scope in product(reversed(stages), scopes):
            tasks[self.severities.identity(scope, stage)] = scope, stage, median
        on_few_threads(self.solved, list(tasks.values()))

    def repeats(self, scope: str) -> bool:
        """Whether a later scope's figures are the first one's, within their numerical errors.

        :meta private:
        """
        ours, first = (np.array(list(self.solved(each).found.values())) for each in (scope, self.scopes[0]))
        if scope == self.scopes[0] or ours.shape != first.shape:
            return False
        room = np.minimum(ours[:, 1] + first[:, 1], 0.05 * first[:, 0])
        return bool(np.isclose(ours[:, 0], first[:, 0], 1e-9, np.nan_to_num(room)).all())

    def _row(self, scope: str, part: str, figure: Figure) -> tuple[object, ...]:
        found, is_best = self.solved(scope).found, figure in _BEST
        alone = self.solved(scope, "plug_in").found[part, MEAN if is_best else figure].value
        unconverged = self.severities.pools[scope].unconverged
        ends = [found[part, end].value if is_best else np.nan for end in _BEST[1:]]
        return scope, part, *figure, *found[part, figure], alone, unconverged, *ends

    @property
    def table(self) -> pd.DataFrame:
        """The rows of ``reserve.csv``: each scope's and part's mean, VaR and TVaR, then the best estimates.

        Returns
        -------
        pandas.DataFrame
            ``value`` with its ``numerical_error``; ``plug_in``, the figure of the scope's best fit alone; and
            ``unconverged_weight``, the weight of the models whose chains did not converge. The
            ``best_estimate`` is the posterior median of the expected total, between ``lower`` and ``upper``.
            A figure that cannot be had is NaN, and ``notes`` says why.
        """
        self._solve_together(self.scopes, ("plug_in", "average"))
        keys = [
            *product(self.scopes, self.parts, (MEAN, *self._tails)),
            *product(self.scopes, self.parts, _BEST[:1]),
        ]
        columns = ["value", "numerical_error", "plug_in", "unconverged_weight", "lower", "upper"]
        return pd.DataFrame([self._row(*key) for key in keys], columns=[*_KEYS, *columns])

    @quiet
    def survival(self, scope: str = "all", part: str = "gross") -> pd.DataFrame:
        """The probability that the total exceeds each amount.

        Parameters
        ----------
        scope : str
            One of ``scopes``.
        part : str
            One of ``parts``.

        Returns
        -------
        pandas.DataFrame
            ``amount``, from zero to beyond the highest VaR, and ``probability``.
        """
        if not (totals := self.solved(scope).totals):
            raise InputError(f"No claim can be as large as those that are counted, in the scope {scope}.")
        amounts, chances = totals[one_of(part, "part", self.parts)].survival()
        return pd.DataFrame({"amount": amounts, "probability": chances})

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
                    self._margin_blanks[scope, part, key] = rule
            steps = values[:3] - values[3:]
            shares = np.diff(steps, prepend=0.0) if np.isfinite(steps).all() else [np.nan] * 3
            yield scope, part, *figure, base, values[-1], steps[-1], *shares, np.nansum(errors)

    def margins(self, scope: str | None = None) -> pd.DataFrame:
        """Each VaR's and TVaR's margin over the mean, and its three sources.

        Parameters
        ----------
        scope : str, optional
            One of ``scopes``. The default is each of them.

        Returns
        -------
        pandas.DataFrame
            The rows of ``margins.csv``. ``process`` is the margin of the best fit, ``parameter`` what that
            model's posterior adds, and ``model`` what averaging over models adds, which may be negative.
            Where the mean is infinite, the ``base`` is the median of the total.
        """
        scopes = self.scopes if scope is None else (one_of(scope, "scope", self.scopes),)
        self._solve_together(scopes, STAGES)
        heavy = [scope for scope in scopes if any(self._has_no_mean(scope, part) for part in self.parts)]
        self._solve_together(heavy, STAGES, median=True)
        rows = [row for scope in scopes for part in self.parts for row in self._margins(scope, part)]
        columns = ["base", "best_estimate", "margin", "process", "parameter", "model", "numerical_error"]
        return pd.DataFrame(rows, columns=[*_KEYS, *columns])

    @property
    def notes(self) -> tuple[Note, ...]:
        """What was assumed, and what should make a reader doubt the figures.

        Returns
        -------
        tuple of str
            The study's own doubts come last. A blank margin is explained once ``margins`` has been called.
        """
        table = self.table  # First, since it shares out the work among threads.
        blanks: dict[tuple[str, str, Figure], str] = {}
        for stage, scope in product(("average", "plug_in"), self.scopes):
            blanks |= {(scope, *key): rule for key, rule in self.solved(scope, stage).blanks.items()}
        distinct = {scope: self.solved(scope) for scope in self.scopes if not self.repeats(scope)}
        own = *about_blanks(blanks | self._margin_blanks), *about_totals(table, distinct, self.levels[-1])
        return (*self._assumed, *own, *self.severities.notes)

    def tables(self) -> dict[str, pd.DataFrame]:
        """What a workbook or a command writes of this result.

        Returns
        -------
        dict of DataFrame
            By name.
        """
        margins = self.margins()  # First, since it shares out among threads all that the table needs too.
        return {"reserve": self.table, "margins": margins}

    def section(self) -> TotalSection:
        """What ``Study.report`` and ``Study.workbook`` show of this result.

        Returns
        -------
        Section
        """
        tables, scope = self.tables(), self.scopes[0]
        totals = tables["reserve"][tables["reserve"]["scope"] == scope]
        curves = {part: self.survival(scope, part) for part in self.solved(scope).totals}
        interval = self.severities.interval
        return self._section.of(self._title, tables, self.notes, totals, curves, self.frequency, interval)

    def __repr__(self) -> str:
        rows = self.table.sort_values("measure", key=lambda name: name != "best_estimate", kind="stable")
        shown = product([scope for scope in self.scopes if not self.repeats(scope)], self.parts)
        rows = pd.concat(rows[(rows["scope"] == scope) & (rows["part"] == part)] for scope, part in shown)
        amounts = ("value", "lower", "upper", "numerical_error", "plug_in")
        styles = {"level": "{:g}".format} | dict.fromkeys(amounts, amount)
        table = rows[["scope", "part", "measure", *styles]].to_string(
            index=False, formatters=styles, na_rep=""
        )
        return "\n".join([self._title, table, *self.notes])
