"""Fits, posteriors, rankings and studies, as a prompt and a notebook show them."""

from bayesloss.backtests.result import BacktestRecord
from bayesloss.common.notes import texts
from bayesloss.common.text import plural
from bayesloss.report import tables
from bayesloss.results.records import Record, notes_on
from bayesloss.severity.averaging.average import StudyRecord
from bayesloss.severity.averaging.ranking import RankingRecord
from bayesloss.severity.estimate import Estimate
from bayesloss.severity.sampling.posterior import Sampled


def title(record: Record) -> str:
    match record:
        case Estimate(claims):
            reason = f" ({record.reason})" if record.reason else ""
            return f"{record.model} fitted to {claims.n:,} claims: {record.status}{reason}"
        case Sampled(sample=sample):
            optima = f" from {len(sample.parts)} optima" if len(sample.parts) > 1 else ""
            verdict = "converged" if record.converged else "NOT CONVERGED"
            return f"Posterior of {record.model}: {len(record.x):,} draws{optima}, {verdict}"
        case BacktestRecord(claims, _, split, table):
            count, size = table["sample"].nunique(), table["claims"].max()
            design = (
                f"{plural(count, 'year')}, each from those before"
                if split == "years"
                else f"{plural(count, 'sample')} of {size:,}"
            )
            return f"Back-test on {claims.n:,} claims: {design}"
        case RankingRecord(claims, _, fits):
            return f"{len(fits)} models fitted to {claims.n:,} claims"
    counts = f"{len(record.ranking.fits)} models fitted, {len(record.posteriors)} sampled"
    return f"Study of {record.claims.n:,} claims: {counts}"


def _notes(record: Record) -> tuple[str, ...]:
    if isinstance(record, Estimate | Sampled):
        return (repr(record.priors),) if isinstance(record, Sampled) else ()
    return texts(notes_on(record))


def as_text(record: Record) -> str:
    match record:
        case Estimate(status="failed"):
            return title(record)
        case Estimate():
            table = record.summary().to_string(float_format="{:.7g}".format, na_rep="")
        case Sampled():
            table = record.summary().drop(columns="converged").to_string(float_format="{:.5g}".format)
        case BacktestRecord():
            table = record.summary.to_string(index=False, float_format="{:.4g}".format, na_rep="")
        case RankingRecord(_, options):
            top = record.table[["model", "k", "nll", options.criterion, "status", "weight"]].head(10)
            table = top.to_string(index=False, float_format="{:.3f}".format)
        case _:
            table = record.risk.drop(columns="unconverged_weight").to_string(
                index=False, float_format="{:.5g}".format
            )
    return "\n".join([title(record), table, *_notes(record)])


def as_html(record: Record) -> str:
    match record:
        case Estimate():
            shown = [] if record.status == "failed" else [tables.labelled(record.summary(), "{:.7g}".format)]
        case Sampled():
            shown = [tables.labelled(record.summary().iloc[:, :3].set_axis(["median", "5%", "95%"], axis=1))]
        case BacktestRecord():
            shown = [tables.labelled(record.summary.set_index("measure"))]
        case _:
            shown = (
                [tables.risk(record.risk, record.options.interval)] if isinstance(record, StudyRecord) else []
            )
            shown.append(tables.models(record.table, record.options, brief=True))
    page = tables.templates().get_template("notebook.html")
    return page.render(title=title(record), tables=shown, notes=_notes(record))
