"""What a reserve and the open claims share: the figures of a total, for each scope and part."""

from collections.abc import Iterable
from itertools import product

import pandas as pd
from numpy.typing import ArrayLike

from bayesloss.aggregate.caveats import about_totals
from bayesloss.aggregate.section import TotalSection
from bayesloss.aggregate.solver import Solver
from bayesloss.common.checks import one_of
from bayesloss.common.errors import InputError
from bayesloss.common.notes import Note
from bayesloss.common.text import amount
from bayesloss.frequency.forecast import Frequency
from bayesloss.severity.distribution.risk import quiet
from bayesloss.severity.options import check_levels

_EXTREME = 1e-6


def levels_of(levels: ArrayLike | None) -> tuple[float, ...]:
    found = tuple(sorted(set(check_levels((0.99, 0.995) if levels is None else levels).ravel().tolist())))
    if not found:
        raise InputError("Expected at least one level, such as 0.995; got none.")
    if found[0] < _EXTREME or found[-1] > 1 - _EXTREME:
        raise InputError(f"A total's levels must lie between {_EXTREME:f} and {1 - _EXTREME:f}; got {found}.")
    return found


class Figures:
    """``terms`` say what is totalled, and ``assumed`` what that rests on."""

    _section: type[TotalSection]
    frequency: Frequency | None = None

    def __init__(self, solver: Solver, terms: Iterable[Note], assumed: Iterable[Note]) -> None:
        self.solver, self._title, self._assumed = solver, ", ".join(terms), tuple(assumed)
        self.scopes, self.parts, self.levels = solver.scopes, solver.parts, solver.levels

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
        return self.solver.table.copy()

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
        if not (totals := self.solver.solved(scope).totals):
            raise InputError(f"No claim can be as large as those that are counted, in the scope {scope}.")
        amounts, chances = totals[one_of(part, "part", self.parts)].survival()
        return pd.DataFrame({"amount": amounts, "probability": chances})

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
        return self.solver.margins(scope)

    @property
    def notes(self) -> tuple[Note, ...]:
        """What was assumed, and what should make a reader doubt the figures.

        Returns
        -------
        tuple of str
            The study's own doubts come last. A blank margin is explained once ``margins`` has been called.
        """
        return (*self._assumed, *about_totals(self.solver), *self.solver.severities.notes)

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
        totals = self.table[self.table["scope"] == scope]
        curves = {part: self.survival(scope, part) for part in self.solver.solved(scope).totals}
        interval = self.solver.severities.interval
        return self._section.of(self._title, tables, self.notes, totals, curves, self.frequency, interval)

    def __repr__(self) -> str:
        rows = self.table.sort_values("measure", key=lambda name: name != "best_estimate", kind="stable")
        shown = product([scope for scope in self.scopes if not self.solver.repeats(scope)], self.parts)
        rows = pd.concat(rows[(rows["scope"] == scope) & (rows["part"] == part)] for scope, part in shown)
        amounts = ("value", "lower", "upper", "numerical_error", "plug_in")
        styles = {"level": "{:g}".format} | dict.fromkeys(amounts, amount)
        table = rows[["scope", "part", "measure", *styles]].to_string(
            index=False, formatters=styles, na_rep=""
        )
        return "\n".join([self._title, table, *self.notes])
