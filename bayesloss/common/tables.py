"""Tables as formatted cells, for the report, notebooks and the terminal."""

from collections.abc import Callable
from typing import NamedTuple

import pandas as pd

from bayesloss.common.text import amount, figure_name, percent, supported

type Format = Callable[..., str] | None
type Formats = dict[str, tuple[str, Format]]
"""For each column, its heading and how its numbers are written: None for text."""


class Cell(NamedTuple):
    text: str
    value: str = ""  # What a number is sorted by, in JavaScript's spelling.


class FormattedTable(NamedTuple):
    """``heads`` maps each heading to whether its column holds numbers. A row is a CSS class and its cells."""

    heads: dict[str, bool]
    rows: list[tuple[str, list[Cell]]]


def _cell(value: float | str, style: Format) -> Cell:
    if pd.isna(value):
        return Cell("–" if style else "")
    if style is None:
        return Cell(str(value))
    if isinstance(value, str):
        return Cell(style(value))
    return Cell(style(value), f"{value:.12g}".replace("inf", "Infinity"))


def cells(frame: pd.DataFrame, columns: Formats) -> FormattedTable:
    """A column ``css``, if there is one, has the rows' classes."""
    rows = [
        (row.get("css", ""), [_cell(row[name], style) for name, (_, style) in columns.items()])
        for row in frame.to_dict("records")
    ]
    return FormattedTable({head: style is not None for head, style in columns.values()}, rows)


def labelled(frame: pd.DataFrame, style: Format = amount) -> FormattedTable:
    """A frame with its index as the first column, and its own names as the headings."""
    columns = {name: (name, style if column.dtype.kind in "if" else None) for name, column in frame.items()}
    return cells(frame.assign(_index=frame.index), {"_index": ("", None)} | columns)


def with_figures(frame: pd.DataFrame) -> pd.DataFrame:
    """With the name of each row's measure and level, such as VaR 99%."""
    return frame.assign(figure=list(map(figure_name, frame["measure"], frame["level"])))


def interval_column(mass: float) -> tuple[str, Format]:
    """A column of ranges that are already written out, and are aligned as numbers are."""
    return f"{100 * mass:g}% interval", str


def chance(share: float) -> str:
    return percent(share) if share else "0"


def ranges(lower: pd.Series, upper: pd.Series) -> list[str]:
    return [
        "{} to {}".format(*supported(*ends)) if ends[0] >= 0 else ""
        for ends in zip(lower, upper, strict=True)
    ]
