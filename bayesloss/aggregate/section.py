"""A total's part of the report, the workbook and the folder."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import ClassVar, Self

import numpy as np
import pandas as pd

from bayesloss.common.notes import Note
from bayesloss.common.sections import Block, Doubts, Gallery, Paragraph, Picture, Section, of_severity
from bayesloss.common.tables import Formats, FormattedTable, cells, interval_column, ranges, with_figures
from bayesloss.common.text import amount
from bayesloss.frequency.forecast import Frequency

_MOST_POINTS = 4000  # Of a curve. The report needs far fewer than the grids have.

INTERVAL = "The posterior median and its equal-tailed interval."
UNCONVERGED = {"unconverged_weight": "The weight of the models whose chains did not converge."}
ERROR = {"numerical_error": "A bound on the error from sampling and from the grids."}
_PART = {"part": "gross; or with reinsurance also ceded and net."}
_SCOPE = {"scope": "The average: all, a kind of model, or bic."}
LEVEL = {"level": "Of VaR or TVaR."}
TOTAL = {"measure": "best_estimate (the posterior median of the expected total), mean, var or tvar."}
TOTAL |= LEVEL | {"value": "The figure for the period's total."} | ERROR
TOTAL |= {"lower upper": "The interval of the best estimate."}


def by_part(frame: pd.DataFrame) -> pd.DataFrame:
    """In the order of reading, with each part's best estimate first, and with the name of each figure."""
    rows = frame.sort_values("measure", key=lambda name: name != "best_estimate", kind="stable")
    rows = rows.sort_values("part", key=lambda part: part.map(list(frame["part"]).index), kind="stable")
    return with_figures(rows)


def rough(error: float) -> str:
    return amount(float(f"{error:.2g}"))


def total_cells(frame: pd.DataFrame, interval: float) -> FormattedTable:
    rows = by_part(frame)
    rows = rows.assign(
        range=ranges(rows["lower"], rows["upper"]), css=np.where(rows["part"].duplicated(), "", "lead")
    )
    columns: Formats = {"part": ("Part", None), "figure": ("Figure", None)}
    columns |= {"value": ("Value", amount), "range": interval_column(interval)}
    return cells(rows, columns | {"numerical_error": ("Numerical error", rough)})


@dataclass(frozen=True, eq=False, kw_only=True)
class TotalSection(Section):
    """``totals`` has each part's mean, VaR and TVaR for all models, and ``curves`` its survival function.

    One of its tables has the yearly counts with their fit, and ``ahead`` is next year's count beside those.
    """

    totals: pd.DataFrame
    curves: pd.DataFrame
    ahead: float
    interval: float

    @classmethod
    def of(
        cls,
        title: str,
        tables: Mapping[str, pd.DataFrame],
        notes: Sequence[Note],
        totals: pd.DataFrame,
        curves: Mapping[str, pd.DataFrame],
        frequency: Frequency | None,
        interval: float,
    ) -> Self:
        years = frequency.fit.reset_index() if frequency and frequency.fit is not None else pd.DataFrame()
        points = [
            curve[:: 1 + len(curve) // _MOST_POINTS].assign(part=part) for part, curve in curves.items()
        ]
        return cls(
            title=title,
            tables={**tables, f"{cls.name}_years": years},
            doubts=of_severity(notes, "doubt"),
            assumptions=of_severity(notes, "info"),
            totals=totals,
            curves=pd.concat(points, ignore_index=True) if points else pd.DataFrame(),
            ahead=frequency.counted if frequency else 0.0,
            interval=interval,
        )

    def total_picture(self) -> Picture:
        from bayesloss.aggregate.charts import parts  # Matplotlib is slow to import.

        caption = "Over models, parameters, the frequency and chance."
        return Picture("The total.", caption, partial(parts, self.curves, self.totals))

    def count_pictures(self) -> Iterator[Picture]:
        from bayesloss.frequency.charts import yearly_counts

        if len(years := self.tables[f"{self.name}_years"]):
            draw = partial(yearly_counts, years.set_index("year"), self.ahead)
            yield Picture("Counts and their fit.", "The frequency that these figures use.", draw, "counts")

    def total_rows(self) -> pd.DataFrame:
        return with_figures(self.totals)[["part", "figure", "value", "lower", "upper"]]


class ReserveSection(TotalSection):
    name = "reserve"
    files: ClassVar = {
        "reserve": {
            **_SCOPE,
            **_PART,
            **TOTAL,
            "plug_in": "The same under the scope's best maximum-likelihood fit alone.",
            **UNCONVERGED,
        },
        "margins": {
            **_SCOPE,
            **_PART,
            "measure": "var or tvar.",
            **LEVEL,
            "base best_estimate": "What the margin is taken over, and its value: the mean, or the median "
            "if the mean is infinite.",
            "margin": "The figure less that base.",
            "process": "The margin of the best fit, with its parameters taken as known.",
            "parameter": "What the posteriors of that model and of the frequency add.",
            "model": "What averaging adds. It is negative where the other models are lighter than the best.",
            **ERROR,
        },
    }

    def heading(self) -> str:
        return "The reserve"

    def blocks(self) -> Iterator[Block]:
        from bayesloss.aggregate.charts import sources

        caption = "Chance under the best fit, then what doubt about its parameters and about the model adds."
        margins = Picture("The margin by source.", caption, partial(sources, self.tables["margins"]))
        yield Paragraph(f"{self.title}.")
        yield total_cells(self.totals, self.interval)
        yield Doubts()
        yield Gallery([self.total_picture(), margins, *self.count_pictures()])

    def headlines(self) -> Iterator[tuple[str, pd.DataFrame]]:
        yield f"{self.name.replace('_', ' ').capitalize()}: {self.title}", self.total_rows()
