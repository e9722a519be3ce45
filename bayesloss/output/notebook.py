"""Fits, posteriors, rankings and studies, as a notebook shows them."""

from collections.abc import Sequence
from typing import Any

from bayesloss.bayes.posterior import Posterior
from bayesloss.fitting.estimate import Estimate
from bayesloss.output import tables


def _shown(title: str, shown: Sequence[tables.Table], notes: Sequence[str] = ()) -> str:
    return tables.templates().get_template("notebook.html").render(title=title, tables=shown, notes=notes)


def display(result: Any) -> str:
    if isinstance(result, Posterior):
        summary = result.summary().drop(columns="converged")
        summary.columns = ["median", "5%", "95%"]
        return _shown(result._title(), [tables.labelled(summary)], [repr(result.priors)])
    if isinstance(result, Estimate):
        shown = [] if result.status == "failed" else [tables.labelled(result.summary(), "{:.7g}".format)]
        return _shown(repr(result).splitlines()[0], shown)
    shown = [tables.models(result.table, result.options, brief=True)]
    if hasattr(result, "posteriors"):
        shown.insert(0, tables.risk(result.risk(), result.options.interval))
    return _shown(repr(result).splitlines()[0], shown, result.notes)
