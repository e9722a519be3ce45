"""The back-test: analyse parts of a book, and hold each answer against the claims left out."""

import hashlib
import json
import warnings
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import pandas as pd
from numpy.typing import ArrayLike

from bayesloss.analysis import claims_for, options_of, run_analysis
from bayesloss.backtests.folds import Fold, chosen_split, effects_of, folds, part
from bayesloss.backtests.judging import COLUMNS, judged, without_light_samples
from bayesloss.backtests.result import Backtest
from bayesloss.common.errors import BayeslossWarning, InputError
from bayesloss.common.files import leftovers
from bayesloss.common.types import PathLike
from bayesloss.common.workers import AnyExecutor, Workers
from bayesloss.experience.claims.core import Claims
from bayesloss.report.folder import RESUME, Run, claims_in, prepared, read_csv, write_csv
from bayesloss.segments import inputs_of, ready_to_split
from bayesloss.severity.options import Options
from bayesloss.severity.regression.adjusted import adjusted
from bayesloss.severity.suites import Names
from bayesloss.store.ownership import results_in
from bayesloss.store.swap import Step, changing

FILES = ("backtest.csv", "backtest.png")


def _one(book: Claims, fold: Fold, split: str, options: Options, workers: Workers) -> pd.DataFrame | str:
    """The fold's rows, or why it has none."""
    try:
        with warnings.catch_warnings(action="ignore", category=BayeslossWarning):
            seen, unseen = effects_of(fold, split, options.effects)
            study = run_analysis(part(book, fold.seen), replace(options, effects=seen), workers)
            rows = judged(study, adjusted(part(book, fold.unseen), unseen))
    except InputError as error:
        return str(error)
    return rows.assign(sample=fold.name, claims=fold.seen.sum(), claims_left_out=fold.unseen.sum())


def run_backtest(
    book: Claims,
    options: Options,
    workers: Workers,
    out: Path | None,
    split: str | None,
    claims: int | None,
    samples: int | None,
) -> Backtest:
    """Each sample's rows are kept in ``out``, under a name that changes with all that decides them."""
    if book.segment is not None:
        raise InputError(
            "A back-test takes one book, not segments. Leave out --by, or test each segment's claims."
        )
    book, options = ready_to_split(book, options)
    split = chosen_split(book, options.effects, split, claims, samples)
    every = list(folds(book, split, claims, samples, options.seed, options.effects))
    inputs = json.dumps([inputs_of(run_analysis, book, options), split, claims])
    kept = out / RESUME / hashlib.sha256(inputs.encode()).hexdigest()[:16] if out else None
    results: dict[int, pd.DataFrame | str] = {}
    if kept:
        for fold in every:
            with suppress(OSError, ValueError, KeyError):
                results[fold.name] = read_csv(kept / f"{fold.name}.csv")[COLUMNS]
    waiting = [fold for fold in every if fold.name not in results]
    tasks = [(book, fold, split, options) for fold in waiting]
    for i, rows in workers.remaining(_one, tasks, "Samples", len(results), len(every)):
        results[waiting[i].name] = rows
        if kept and isinstance(rows, pd.DataFrame):
            with suppress(InputError):  # Then the sample is only done again, if the run is stopped.
                write_csv(rows, kept / f"{waiting[i].name}.csv")
    failures = {name: reason for name, reason in sorted(results.items()) if isinstance(reason, str)}
    if len(failures) == len(every):
        raise InputError(f"No sample could be analysed. The first: {next(iter(failures.values()))}")
    table = pd.concat([results[fold.name] for fold in every if fold.name not in failures], ignore_index=True)
    kinds = dict.fromkeys(COLUMNS[4:], "float64") | dict.fromkeys(("inside", "covered"), "boolean")
    return Backtest(book, options, split, without_light_samples(table).astype(kinds), failures)


def write_backtest(result: Backtest, out: Path) -> Step:
    """It joins the results of the same claims, and takes the folder from those of any others."""
    from bayesloss.backtests.charts import write_picture  # Matplotlib is slow to import.

    table, picture = FILES
    with changing(out) as step:
        write_csv(result.table, step.new / table)
        with step.without(picture):
            write_picture(result.section().pictures, step.new / picture)
        if (run := Run.of("", result.claims)).claims == claims_in(out):
            step.swap(replaced=FILES)
        else:
            run.write(step.new)
            step.swap(earlier=results_in(out))
        for kept in out.glob(f"{RESUME}/*/"):
            for path in leftovers(kept, ["*.csv"]):
                path.unlink(missing_ok=True)
    return step


def backtest(
    book: Claims | ArrayLike,
    models: Names = None,
    *,
    claims: int | None = None,
    samples: int | None = None,
    split: str | None = None,
    out: PathLike | None = None,
    suite: PathLike | None = None,
    jobs: int | None = None,
    executor: AnyExecutor | None = None,
    progress: bool | None = None,
    **options: object,
) -> Backtest:
    """Analyse parts of a book, and check the intervals and the counts above VaR against the claims left out.

    Parameters
    ----------
    book
        ``Claims``, or an array or Series of amounts.
    claims
        How many claims each analysis sees. At random, the default is a third of the book, and at most 1,000.
    samples
        How many analyses. The default is 10 at random, or every year that can be tested.
    split
        ``random``, or ``years``: each year is predicted from those before it. The default is ``years`` where
        the dates allow it and ``claims`` is not given.
    out
        A folder for ``backtest.csv`` and ``backtest.png``. A second call does only what remains.
    models, suite, jobs, executor, progress, **options
        As for ``analyze``.

    Returns
    -------
    Backtest

    Examples
    --------
    >>> import bayesloss as bl
    >>> book = bl.distribution("pareto", (2, 1000)).rvs(5000, random_state=1)
    >>> result = bl.backtest(book, "tail:gpd:0.8", claims=500, samples=2, draws=200, jobs=1)
    >>> result.summary()["samples"].tolist()
    [2, 2, 2, 2]
    """
    chosen, workers = options_of(book, models, suite, options), Workers(jobs, executor, progress)
    folder = None if out is None else prepared(out, FILES)
    result = run_backtest(claims_for(book, chosen), chosen, workers, folder, split, claims, samples)
    if folder:
        write_backtest(result, folder).check()
    return result
