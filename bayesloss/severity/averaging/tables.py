"""The tables of risk figures and of models, laid out for the report and for notebooks."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from bayesloss.common.tables import Formats, FormattedTable, cells, chance, interval_column, with_figures
from bayesloss.common.text import amount, figure_name, risk_column, supported
from bayesloss.experience.claims.core import Claims
from bayesloss.severity.averaging.scopes import SCOPES
from bayesloss.severity.distribution.risk import MEASURES
from bayesloss.severity.options import Options


def _weight(share: float) -> str:
    return "0" if not share else f"{share:.3f}" if share >= 0.0005 else "<0.001"


def in_reading_order(frame: pd.DataFrame) -> pd.DataFrame:
    """In the order of reading: by level, and VaR before TVaR."""
    frame = frame.sort_values(["level", "measure"], ascending=[True, False], kind="stable")
    return with_figures(frame)


def risk_cells(frame: pd.DataFrame, interval: float, brief: bool = False) -> FormattedTable:
    """Of the rows of ``risk.csv``. A brief one has the scope ``all`` alone."""
    rows = in_reading_order(frame[frame["scope"] == "all"] if brief else frame)
    is_overall, doubt = rows["scope"] == "all", np.where(rows["unconverged_weight"] > 0, " *", "")
    ends = rows[["lower", "upper", "estimate"]].to_numpy()
    texts = [supported(*row) if brief else list(map(amount, row)) for row in ends]
    lower, upper, estimate = np.transpose(texts)
    estimates = dict(zip(rows["estimate"], estimate.tolist(), strict=True))
    rows = rows.assign(
        figure=rows["figure"] + doubt if brief else rows["figure"].where(is_overall, ""),
        scope=rows["scope"].map(SCOPES) + doubt,
        range=np.where(rows["lower"] == np.inf, "infinite", lower + " to " + upper),
        css=np.where(is_overall & (not brief), "lead", ""),
    )
    columns: Formats = {
        "figure": ("Figure", None),
        "scope": ("Average of", None),
        "estimate": ("Estimate", lambda value: estimates[value]),
        "range": interval_column(interval),
        "p_infinite": ("Infinite", chance),
        "predictive": ("Predictive", amount),
        "point": ("Point", amount),
        "empirical": ("Empirical", amount),
    }
    left_out = ["scope", "predictive", "point"] if brief else []
    left_out += [] if rows["p_infinite"].any() else ["p_infinite"]
    return cells(rows, {name: column for name, column in columns.items() if name not in left_out})


def model_cells(frame: pd.DataFrame, options: Options, brief: bool = False) -> FormattedTable:
    """Of the rows of ``models.csv``, heaviest first."""
    rows = frame.sort_values("weight", ascending=False, kind="stable")
    rows = rows.head(10) if brief else rows.assign(css=np.where(rows["kind_weight"] > 0, "", "weightless"))
    fixed, level = "{:.2f}".format, options.levels[-1]
    columns: Formats = {"model": ("Model", None), "status": ("Status", None)}
    columns |= {"k": ("k", str), "nll": ("NLL", fixed), "aic": ("AIC", fixed), "bic": ("BIC", fixed)}
    columns |= {"weight": ("Weight", _weight)} | ({} if brief else {"kind_weight": ("In kind", _weight)})
    columns |= {risk_column(name, level): (figure_name(name, level), amount) for name in MEASURES}
    columns |= {"tail_index": ("Tail index", lambda index: "light" if index == np.inf else f"{index:.3g}")}
    return cells(rows, columns)


def as_files(claims: Claims, tables: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """Those that have rows. A file that travels alone must still say that rows were left out."""
    left_out = {"rows_left_out": claims.left_out} if claims.left_out else {}
    return {name: table.assign(**left_out) for name, table in tables.items() if len(table)}
