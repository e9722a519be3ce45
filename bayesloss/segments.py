"""Search or analyse each segment of a book, in a folder of its own, and gather the tables.

Finished segments wait in a hidden folder, and all come into view in one step. A segment's stamp is written
after its other files. A later run keeps the segments whose stamps still match, in either place.
"""

import hashlib
import json
import re
import shutil
import sys
import tempfile
import warnings
from collections.abc import Callable
from dataclasses import asdict, replace
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayesloss.analysis import options_of, run_analysis
from bayesloss.common.errors import BayeslossWarning, InputError, plain_interrupts, warn
from bayesloss.common.files import make_folder, write_bytes
from bayesloss.common.text import risk_column
from bayesloss.common.types import PathLike
from bayesloss.common.workers import AnyExecutor, Workers
from bayesloss.experience.claims.core import Claims, as_claims, with_covariates
from bayesloss.report.folder import RESUME, Run, read_csv, run_files, write_csv, write_run
from bayesloss.severity.averaging.ranking import Ranking
from bayesloss.severity.keywords import dated_alike
from bayesloss.severity.options import Options
from bayesloss.severity.regression.design.matrix import variables_of
from bayesloss.severity.suites import Names
from bayesloss.store.ownership import STAMP, results_in
from bayesloss.store.swap import Step, changing, check_free
from bayesloss.study import Study

type Job = Callable[[Claims, Options, Workers], Ranking | Study]

type Row = dict[str, object]

_GATHERED = ("models.csv", "risk.csv", "diagnostics.csv", "coefficients.csv")


class _Stamp(NamedTuple):
    inputs: dict[str, str]
    row: Row
    files: list[str]


_NO_STAMP = _Stamp({}, {}, [])


def _place(segment: str) -> str:
    """Safe on any file system, and different for names that differ only in case or punctuation."""
    plain = re.sub(r"[^a-z0-9]+", "-", segment.lower()).strip("-")[:40]
    return f"segments/{plain or 'segment'}-{hashlib.sha256(segment.encode()).hexdigest()[:8]}"


def ready_to_split(claims: Claims, options: Options) -> tuple[Claims, Options]:
    """Every part then has the formula's columns, and the whole book's dates."""
    claims = with_covariates(claims, variables_of(options.effects.formula, options.effects.pool))
    return claims, replace(options, effects=dated_alike(claims, options.effects))


def inputs_of(job: Job, claims: Claims, options: Options) -> dict[str, str]:
    chosen = hashlib.sha256(json.dumps([job.__name__, asdict(options)], default=float).encode()).hexdigest()
    return {
        "claims": f"{claims.digest()}-{claims.left_out}",
        "options": chosen,
        "version": version("bayesloss"),
    }


def _stamp(folder: Path) -> _Stamp:
    try:
        stamp = _Stamp(**json.loads((folder / STAMP).read_text()))
        return stamp if all((folder / name).is_file() for name in stamp.files) and stamp.inputs else _NO_STAMP
    except (OSError, ValueError, TypeError):
        return _NO_STAMP


def _run_one(job: Job, claims: Claims, options: Options, workers: Workers) -> tuple[Row, dict[str, bytes]]:
    """The segment's row and its files. They travel as bytes, since a cluster need not share a disk."""
    try:
        with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings(), plain_interrupts():
            warnings.simplefilter("ignore", BayeslossWarning)  # The notes repeat them.
            result = job(claims, options, workers)
            row = {"status": "done", "best_model": result.best.model} | _headline(result)
            step = write_run(result, Path(scratch))
            files = {name: (step.folder / name).read_bytes() for name in step.names}
        return row | {"notes": " ".join([step.trouble, *result.notes]).strip()}, files
    except Exception as error:  # Whatever stops one segment must not stop the rest.
        return _failed(error), {}


def _failed(error: Exception) -> Row:
    return {"status": "failed", "notes": str(error) if isinstance(error, InputError) else repr(error)}


def _headline(result: Ranking | Study) -> Row:
    is_study, overall = isinstance(result, Study), result.risk().query("scope == 'all'")
    columns = {"estimate": "", "lower": "_lower", "upper": "_upper"} if is_study else {"point": ""}
    row = {
        risk_column(figure["measure"], figure["level"]) + end: figure[name]
        for figure in overall.to_dict("records")
        for name, end in columns.items()
    }
    return row | ({"unconverged_weight": overall["unconverged_weight"].iloc[0]} if is_study else {})


def _keep(folder: Path, stamp: _Stamp, files: dict[str, bytes]) -> None:
    """Only a folder that got all its files is stamped, so a later run does the others again."""
    shutil.rmtree(folder, ignore_errors=True)
    for name, content in files.items():
        write_bytes(content, folder / name)
    write_bytes(json.dumps(stamp._asdict()).encode(), folder / STAMP)


def _run_all(
    job: Job, parts: dict[str, Claims], options: Options, workers: Workers, out: Path, total: int
) -> tuple[dict[str, Row], dict[str, Path]]:
    """Each segment's row, and the folder in which the files of a finished one lie."""
    rows: dict[str, Row] = {}
    folders: dict[str, Path] = {}
    waiting, changed = [], set()
    for name, part in parts.items():
        inputs = inputs_of(job, part, options)
        stamps = {path: _stamp(path) for path in (out / _place(name), out / RESUME / _place(name))}
        if found := [path for path, stamp in stamps.items() if stamp.inputs == inputs]:
            rows[name], folders[name] = stamps[found[0]].row, found[0]
            continue
        changed |= {
            key for old in stamps.values() for key in old.inputs if old.inputs[key] != inputs.get(key)
        }
        waiting.append((name, part, inputs))
    if workers.progress is not False and changed:
        what = " and the ".join(sorted(changed))
        print(f"Changed since the last run here: the {what}. Redoing what they affect.", file=sys.stderr)
    tasks = [(job, part, options) for _, part, _ in waiting]
    for i, (row, files) in workers.remaining(_run_one, tasks, "Segments", len(rows), total):
        name, _, inputs = waiting[i]
        rows[name] = row
        if files:
            folders[name] = out / RESUME / _place(name)
            (out / RESUME / "segments").mkdir(0o700, parents=True, exist_ok=True)
            _keep(folders[name], _Stamp(inputs, row, sorted(files)), files)
    return rows, dict(sorted(folders.items()))


def _put_in_view(step: Step, claims: Claims, table: pd.DataFrame, folders: dict[str, Path]) -> None:
    """A segment that has not changed stays where it is, with any reserve that was made of it."""
    out, stamps = step.folder, {name: _stamp(folder) for name, folder in folders.items()}
    staying = {_place(name) for name, folder in folders.items() if folder == out / _place(name)}
    for name in (name for name in folders if _place(name) not in staying):
        shutil.copytree(folders[name], step.new / _place(name))
    for file in _GATHERED:
        if parts := {name: read_csv(folders[name] / file) for name in folders if file in stamps[name].files}:
            write_csv(pd.concat(parts, names=["segment", None]).reset_index("segment"), step.new / file)
    write_csv(table, step.new / "segments.csv")
    inputs = json.dumps({name: stamp.inputs for name, stamp in stamps.items()})
    (run := Run.of(hashlib.sha256(inputs.encode()).hexdigest(), claims)).write(step.new)
    leaving = [name for name in results_in(out) if name.rpartition("/")[0] not in staying]
    step.swap(earlier=() if run == Run.found_in(out) and len(staying) == len(folders) else leaving)
    shutil.rmtree(out / RESUME, ignore_errors=True)


def run_segments(
    job: Job, claims: Claims, options: Options, workers: Workers, out: PathLike
) -> tuple[pd.DataFrame, Step]:
    """The rows of ``segments.csv``, and what was written."""
    if claims.segment is None:
        raise InputError(f"{claims.name}: the claims have no segments. Name their column with by= or --by.")
    claims, options = ready_to_split(claims, options)
    codes, names = pd.factorize(claims.segment, sort=True)
    counts, names = np.bincount(codes, claims.count).astype(int), [str(name) for name in names]
    parts, refused = {}, {}
    for code, name in enumerate(names):
        try:
            parts[name] = claims.subset(codes == code, name=f"{claims.name}, segment {name}")
        except InputError as error:
            refused[name] = _failed(error)
    files = run_files(options, is_study=job is run_analysis)
    with changing(out := make_folder(out)) as step:  # Throughout, so that two runs never share what waits.
        check_free(out, ["segments.csv", *(file for file in files if file in _GATHERED)])
        check_free(out, (f"{_place(name)}/{file}" for name in parts for file in files))
        rows, folders = _run_all(job, parts, options, workers, out, len(names))
        rows |= refused
        table = pd.DataFrame(
            [{"segment": name, "claims": n, **rows[name]} for name, n in zip(names, counts, strict=True)]
        )
        table["folder"] = [_place(name) if name in folders else "" for name in names]
        table["notes"] = table.pop("notes")
        if not folders:
            raise InputError(f"All {len(table):,} segments failed. The first: {table['notes'].iloc[0]}")
        _put_in_view(step, claims, table, folders)
    return table, step


def analyze_segments(
    claims: Claims,
    out: PathLike,
    models: Names = None,
    *,
    suite: PathLike | None = None,
    jobs: int | None = None,
    executor: AnyExecutor | None = None,
    progress: bool | None = None,
    **options: object,
) -> pd.DataFrame:
    """Analyse each segment of the claims. A second call does only what remains or has changed.

    Parameters
    ----------
    claims
        ``Claims`` with segments.
    out
        The folder for the results.
    models, suite, jobs, executor, progress, **options
        As for ``analyze``.

    Returns
    -------
    DataFrame
        The rows of ``segments.csv``.
    """
    chosen, workers = options_of(claims, models, suite, options), Workers(jobs, executor, progress)
    table, _ = run_segments(run_analysis, as_claims(claims), chosen, workers, out)
    if len(failed := table.loc[table["status"] == "failed", "segment"]):
        warn(
            f"{len(failed)} of {len(table)} segments failed, such as {failed.iloc[0]!r}; the "
            "table's notes say why."
        )
    return table
