"""The tables that only a study's report has."""

import numpy as np
import pandas as pd

from bayesloss.common.tables import Formats, FormattedTable, cells, interval_column
from bayesloss.common.text import amount, effect
from bayesloss.severity.averaging.average import ModelAverage
from bayesloss.severity.averaging.ranking import Ranking
from bayesloss.severity.averaging.tables import in_reading_order


def diagnostics(study: ModelAverage) -> FormattedTable:
    rows = study.diagnostics
    rows = rows.assign(verdict=np.where(rows["converged"], "yes", "NO")).sort_values(
        "converged", kind="stable"
    )
    whole, fixed = "{:,.0f}".format, "{:.2f}".format
    columns: Formats = {"model": ("Model", None), "verdict": ("Converged", None)}
    columns |= {"r_hat": ("R-hat", "{:.3f}".format), "ess_bulk": ("Bulk ESS", whole)}
    columns |= {"ess_tail": ("Tail ESS", whole), "divergences": ("Divergences", whole)}
    columns |= {"elpd_loo": ("elpd", fixed), "pareto_k": ("Pareto k", fixed), "sampler": ("Sampler", None)}
    return cells(rows, columns)


def goodness(frame: pd.DataFrame) -> FormattedTable:
    names = {"ks": "Kolmogorov-Smirnov", "cvm": "Cramér-von Mises", "ad": "Anderson-Darling", "chi2": "χ²"}
    columns: Formats = {"name": ("Test", None), "statistic": ("Statistic", amount)}
    columns |= {"p_asymptotic": ("p", lambda p: f"{p:.3f}" if p >= 0.001 else "<0.001")}
    columns |= {"note": ("Note", None)} if frame["note"].any() else {}
    return cells(frame.assign(name=frame.index.map(names)), columns)


def effects(study: Ranking | ModelAverage) -> FormattedTable:
    rows = study.coefficients.query("model == 'all' and term != 'Intercept'")
    shown = [effect(*row) for row in rows[["term", "estimate", "lower", "upper"]].to_numpy()]
    rows = rows.assign(change=[text for text, _ in shown], range=[text for _, text in shown])
    columns: Formats = {"term": ("Term", None), "estimate": ("Coefficient", amount)}
    columns |= {"std_error": ("Standard error", "{:.2g}".format), "change": ("For each unit", None)}
    return cells(rows, columns | {"range": interval_column(study.options.interval)})


def groups(study: ModelAverage) -> FormattedTable:
    columns: Formats = {
        "group": ("Group", None),
        "claims": ("Claims", "{:,.0f}".format),
    }
    columns |= {"figure": ("Figure", None), "estimate": ("Estimate", amount)}
    return cells(
        in_reading_order(study.group_risk), columns | {"lower": ("Lower", amount), "upper": ("Upper", amount)}
    )
