"""How analyses of parts of a book fared on the rest."""

from collections.abc import Iterator, Mapping
from functools import partial

import numpy as np
import pandas as pd
import scipy

from bayesloss.backtests.notes import note
from bayesloss.common.notes import Note
from bayesloss.common.sections import Picture, Summary
from bayesloss.common.tables import labelled
from bayesloss.common.text import figure_name, plural
from bayesloss.experience.claims.core import Claims
from bayesloss.severity.distribution.risk import figures
from bayesloss.severity.options import Options

_UNLIKELY = 0.02  # So many misses that an honest interval would have them this rarely.


class Backtest:
    """How analyses of parts of a book fared on the rest. It is made by ``backtest``.

    Attributes
    ----------
    claims, options
        The whole book, and the choices of each analysis.
    split : str
        ``random`` or ``years``.
    failures : dict
        Why any sample could not be analysed, by its number or its year.
    """

    def __init__(
        self, claims: Claims, options: Options, split: str, table: pd.DataFrame, failures: Mapping[int, str]
    ) -> None:
        self.claims, self.options, self.split, self.failures = claims, options, split, failures
        self._table = table

    @property
    def table(self) -> pd.DataFrame:
        """The rows of ``backtest.csv``: one for each sample and figure."""
        return self._table.copy()

    @property
    def notes(self) -> tuple[Note, ...]:
        """Which intervals failed, and what could not be tested."""
        return tuple(self._notes())

    def summary(self) -> pd.DataFrame:
        """Each figure over all the samples.

        Returns
        -------
        DataFrame
            The shares ``inside``, ``covered`` and ``counts_in_range``; the median ``ratio`` of the estimate
            to the figure left out; and the numbers of claims ``above`` VaR and ``expected`` there.
        """
        rows = self._table.astype({"inside": float, "covered": float})
        in_range = rows["above"].between(rows["expected_lower"], rows["expected_upper"])
        rows["in_range"] = in_range.astype(float).where(rows["above"].notna())
        rows["ratio"] = rows["estimate"] / rows["left_out"]
        groups = rows.groupby(["level", "measure"], sort=False)
        table = groups.agg(
            samples=("covered", "count"),
            inside=("inside", "mean"),
            covered=("covered", "mean"),
            ratio=("ratio", "median"),
            counts_in_range=("in_range", "mean"),
        ).join(groups[["above", "expected"]].sum(min_count=1))
        return table.reset_index().sort_values("level", kind="stable", ignore_index=True)

    def tables(self) -> dict[str, pd.DataFrame]:
        """What a workbook or a command writes of this result.

        Returns
        -------
        dict of DataFrame
            By name.
        """
        return {"backtest": self.table}

    def section(self) -> Summary:
        """What ``Study.report`` and ``Study.workbook`` show of this result.

        Returns
        -------
        Section
        """
        from bayesloss.backtests.charts import intervals  # Matplotlib is slow to import.

        pictures = []
        for measure, level in figures(self.options.levels):
            rows = self._table[(self._table["measure"] == measure) & (self._table["level"] == level)]
            draw = partial(intervals, rows, self.split, self.options.interval)
            caption = "Each sample's estimate and interval, beside the figure of the claims that it left out."
            pictures.append(Picture(f"{figure_name(measure, level)}.", caption, draw))
        shown = [labelled(self.summary().set_index("measure"))]
        return Summary.of(self, "backtest", self._title(), shown, pictures)

    def _notes(self) -> Iterator[Note]:
        mass = self.options.interval
        for row in self.summary().itertuples():
            figure = row.measure, row.level
            if not row.samples:
                yield note("untested", figure=figure)
                continue
            hits = round(row.covered * row.samples)
            if scipy.stats.binom.cdf(hits, row.samples, mass) < _UNLIKELY:
                yield note("undercovered", figure=figure, hits=hits, samples=row.samples, ratio=row.ratio)
        if self.split == "years":
            dates = self.claims.date
            yield note("by_years")
            if dates is not None and (undated := self.claims.count[np.isnat(dates)].sum()):
                yield note("undated_untested", count=undated)
        for name, reason in list(self.failures.items())[:1]:
            yield note("failed_samples", count=len(self.failures), name=name, reason=reason)

    def _title(self) -> str:
        count, size = self._table["sample"].nunique(), self._table["claims"].max()
        if self.split == "years":
            return f"Back-test on {self.claims.n:,} claims: {plural(count, 'year')}, each from those before"
        return f"Back-test on {self.claims.n:,} claims: {plural(count, 'sample')} of {size:,}"

    def _repr_html_(self) -> str:
        return self.section().html()

    def __repr__(self) -> str:
        table = self.summary().to_string(index=False, float_format="{:.4g}".format, na_rep="")
        return "\n".join([self._title(), table, *self.notes])
