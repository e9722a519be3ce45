"""Replicate suites: fit their models, and judge each published figure."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import pandas as pd

from bayesloss.common.workers import Workers
from bayesloss.reading.claims import read_claims
from bayesloss.replication.ours import Ours, tolerance
from bayesloss.replication.published import Figure, PublishedTable, tables
from bayesloss.severity import catalogue
from bayesloss.severity.averaging.ranking import Ranking, ranked
from bayesloss.severity.options import Options
from bayesloss.severity.search import fit_all
from bayesloss.severity.suites import Suite, at, load_suite, shipped

VERDICTS = AGREES, BETTER, UNREPRODUCIBLE, DIFFERS = "agrees", "better optimum", "not reproducible", "DIFFERS"
_COLUMNS = ["source", "row", "figure", "published", "ours", "verdict", "note"]
_CRITERIA = ("nll", "aic", "bic")


@dataclass(frozen=True)
class Replication:
    """``figures`` has a row for each published figure. ``findings`` names the models that a ranking lacks."""

    suite: Suite
    figures: pd.DataFrame
    findings: list[str]


def _improved(published: list[PublishedTable], fits: Ranking) -> set[str]:
    """The models whose fit beats every criterion that is printed for them.

    At a limit, any gain counts: the paper's optimiser stopped on the way there.
    """
    gains: dict[str, list[bool]] = {}
    for figure in (figure for table in published for figure in table.figures):
        if figure.is_of_model and figure.name in _CRITERIA and not figure.note:
            fit = fits.fits[figure.row]
            margin = figure.rounding if fit.status == "limit" else tolerance(figure)
            is_gain = fit.optimum.is_usable and getattr(fit, figure.name) < figure.value - margin
            gains.setdefault(figure.row, []).append(is_gain)
    return {name for name, beaten in gains.items() if all(beaten)}


def _verdict(figure: Figure, ours: float, is_improved: bool) -> str:
    if ours == figure.value or abs(ours - figure.value) <= tolerance(figure):
        return AGREES
    if figure.note:
        return UNREPRODUCIBLE
    return BETTER if is_improved and figure.name != "k" else DIFFERS


def _judge(table: PublishedTable, fits: Ranking, value: Ours, improved: set[str]) -> Iterator[tuple]:
    printed = table.models
    order = sorted(printed, key=list(fits.fits).index)
    for figure in table.figures:
        row = figure.row
        if figure.name == "rank" and table.ranks:
            ours = order.index(row) + 1.0
            # A model moves down only if better fits have overtaken it.
            ahead = set(order[: order.index(row)]) - set(printed[: printed.index(row)])
            is_improved = ahead <= improved if ours > figure.value else row in improved
        else:
            ours = value(figure)
            # A gain by one model moves the weights of all.
            is_improved = bool(improved.intersection(printed if figure.name.endswith("_weight") else [row]))
        verdict = _verdict(figure, ours, is_improved)
        note = "" if verdict == AGREES else figure.note
        yield table.source, row, figure.name, figure.printed, ours, verdict, note


def _lacking(table: PublishedTable, candidates: Ranking) -> Iterator[str]:
    printed = table.models
    usable = [candidates.fits[name] for name in candidates.members.get(table.ranks, [])]
    for rank, fit in enumerate(usable[: len(printed)], 1):
        if fit.model not in printed:
            yield (
                f"{fit.model} (NLL {fit.nll:.2f}) is number {rank} by BIC; "
                f"the paper's top {len(printed)} in {table.source} lacks it."
            )


def _replicate(suite: Suite, published: list[PublishedTable], by_data: dict[str, Ranking]) -> Replication:
    if not published:
        return Replication(suite, pd.DataFrame(columns=_COLUMNS), [])
    fits = by_data[suite.data]
    options = Options(tuple(model.name for model in suite.models), window=suite.window, levels=suite.levels)
    candidates = ranked(fits.claims, options, [fits.fits[name].optimum for name in options.models])
    value, improved, rows = Ours(fits, candidates), _improved(published, fits), []
    for table in published:
        with at(f"Suite {suite.name}: key 'published', {table.source}"):
            rows += list(_judge(table, fits, value, improved))
    findings = [finding for table in published for finding in _lacking(table, candidates)]
    return Replication(suite, pd.DataFrame(rows, columns=_COLUMNS), findings)


def papers() -> list[Suite]:
    """The suites that come with the package and speak of a paper."""
    return [suite for suite in map(load_suite, shipped()) if suite.published or suite.notes]


def replicate(suites: Sequence[Suite], workers: Workers) -> list[Replication]:
    """Suites that name the same claims share their fits."""
    published = [(suite, tables(suite)) for suite in suites]
    wanted: dict[str, dict[str, None]] = {}
    for suite, its_tables in published:
        if its_tables:
            names = [model.name for model in suite.models] + [n for table in its_tables for n in table.models]
            wanted.setdefault(suite.data, {}).update(dict.fromkeys(names))
    fits = {}
    for data, models in wanted.items():
        claims = read_claims(data)
        optima = fit_all(claims, [catalogue.model(name) for name in models], workers)
        fits[data] = ranked(claims, Options(tuple(models)), optima)
    return [_replicate(suite, its_tables, fits) for suite, its_tables in published]
