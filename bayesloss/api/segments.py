"""Search or analyse each segment of a book, in a folder of its own, and gather the tables.

A segment's stamp is written after its other files. A later run keeps the segments whose stamps still match.
"""

import hashlib
import io
import json
import re
import sys
import tempfile
import warnings
from collections.abc import Callable, Mapping
from dataclasses import asdict, replace
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayesloss.claims import Claims
from bayesloss.claims.core import with_covariates
from bayesloss.claims.design.matrix import variables_of
from bayesloss.common.errors import BayeslossWarning, InputError, plain_interrupts, warn
from bayesloss.common.files import write_bytes
from bayesloss.common.notes import texts
from bayesloss.common.options import Options
from bayesloss.common.text import risk_column
from bayesloss.common.workers import Workers
from bayesloss.experience.options import dated_alike
from bayesloss.output.folder import Written, left_over, write_csv, write_results
from bayesloss.results.records import Ranked, notes_on
from bayesloss.results.study import StudyRecord

type Job = Callable[[Claims, Options, Workers], Ranked]

type Row = dict[str, object]

type Tables = Mapping[str, Path | io.BytesIO]  # A segment's files, by name.

_STAMP = "stamp.json"
_GATHERED = ("models.csv", "risk.csv", "diagnostics.csv", "coefficients.csv")


class _Stamp(NamedTuple):
    inputs: dict[str, str]
    row: Row
    files: list[str]


_NO_STAMP = _Stamp({}, {}, [])


def _folder_name(segment: str) -> str:
    """Safe on any file system, and different for names that differ only in case or punctuation."""
    plain = re.sub(r"[^a-z0-9]+", "-", segment.lower()).strip("-")[:40]
    return f"{plain or 'segment'}-{hashlib.sha256(segment.encode()).hexdigest()[:8]}"


def inputs_of(job: Job, claims: Claims, options: Options) -> dict[str, str]:
    chosen = hashlib.sha256(json.dumps([job.__name__, asdict(options)], default=float).encode()).hexdigest()
    return {
        "claims": f"{claims.digest()}-{claims.left_out}",
        "options": chosen,
        "version": version("bayesloss"),
    }


def _stamp(folder: Path) -> _Stamp:
    try:
        stamp = _Stamp(**json.loads((folder / _STAMP).read_text()))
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
            written = write_results(result, Path(scratch))
            written.check()
            files = {path.name: path.read_bytes() for path in written.paths}
        return row | {"notes": " ".join(texts(notes_on(result)))}, files
    except Exception as error:  # Whatever stops one segment must not stop the rest.
        return _failed(error), {}


def _failed(error: Exception) -> Row:
    return {"status": "failed", "notes": str(error) if isinstance(error, InputError) else repr(error)}


def _headline(result: Ranked) -> Row:
    is_study = isinstance(result, StudyRecord)
    overall = (result.risk if isinstance(result, StudyRecord) else result.risk()).query("scope == 'all'")
    columns = {"estimate": "", "lower": "_lower", "upper": "_upper"} if is_study else {"point": ""}
    row = {
        risk_column(figure["measure"], figure["level"]) + end: figure[name]
        for figure in overall.to_dict("records")
        for name, end in columns.items()
    }
    return row | ({"unconverged_weight": overall["unconverged_weight"].iloc[0]} if is_study else {})


def _keep(folder: Path, stamp: _Stamp, files: dict[str, bytes], written: Written) -> None:
    """Only a folder that got all its files is stamped, so a later run does the others again."""
    if (folder / _STAMP).is_file() and not written.write(write_bytes, b"", folder / _STAMP):
        return  # The old stamp would vouch for the new files.
    kept = [written.write(write_bytes, content, folder / name) for name, content in files.items()]
    if all(kept):
        written.write(write_bytes, json.dumps(stamp._asdict()).encode(), folder / _STAMP)


def _gather(out: Path, tables: dict[str, Tables], written: Written) -> list[str]:
    """Gives the names of the files that this run should leave in ``out``."""
    names = [name for name in _GATHERED if any(name in own for own in tables.values())]
    for name in names:
        parts = {s: pd.read_csv(own[name]) for s, own in tables.items() if name in own}
        written.write(write_csv, pd.concat(parts, names=["segment", None]).reset_index("segment"), out / name)
    return ["segments.csv", *names]


def run_segments(
    job: Job, claims: Claims, options: Options, workers: Workers, out: Path
) -> tuple[pd.DataFrame, Written]:
    """The rows of ``segments.csv``, and what could be written."""
    if claims.segment is None:
        raise InputError(f"{claims.name}: the claims have no segments. Name their column with by= or --by.")
    claims = with_covariates(claims, variables_of(options.effects.formula, options.effects.pool))
    options = replace(options, effects=dated_alike(claims, options.effects))
    codes, names = pd.factorize(claims.segment, sort=True)
    counts, names = np.bincount(codes, claims.count).astype(int), [str(name) for name in names]
    folders = {name: out / "segments" / _folder_name(name) for name in names}
    rows: dict[str, Row] = {}
    tables: dict[str, Tables] = {}
    waiting, changed, written = [], set(), Written()
    for code, name in enumerate(names):
        try:
            part = claims.subset(codes == code, name=f"{claims.name}, segment {name}")
        except InputError as error:
            rows[name] = _failed(error)
            continue
        inputs, stamp = inputs_of(job, part, options), _stamp(folders[name])
        if stamp.inputs == inputs:
            rows[name], tables[name] = stamp.row, {file: folders[name] / file for file in stamp.files}
            continue
        changed |= {key for key in inputs if stamp.inputs.get(key, inputs[key]) != inputs[key]}
        waiting.append((name, part, inputs))
    if workers.progress is not False and changed:
        print(
            f"Changed since the last run here: the {' and the '.join(sorted(changed))}. Redoing "
            "what they affect.",
            file=sys.stderr,
        )
    if workers.progress is not False and (kept := sum(row["status"] == "done" for row in rows.values())):
        print(f"Resuming: {kept} of {len(names)} segments are done already.", file=sys.stderr)
    outer, inner = workers.nested(len(waiting))
    tasks = [(job, part, options, inner) for _, part, _ in waiting]
    for i, (row, files) in outer.each(_run_one, tasks, "Segments") if tasks else ():
        name, _, inputs = waiting[i]
        rows[name] = row
        if files:
            tables[name] = {file: io.BytesIO(files[file] if file in _GATHERED else b"") for file in files}
            _keep(folders[name], _Stamp(inputs, row, list(files)), files, written)
    done = {name: folders[name] for name in names if rows[name]["status"] == "done"}
    old = left_over(out, _gather(out, {name: tables[name] for name in done}, written))
    current = {folder: tables[name] for name, folder in done.items()}
    for folder in sorted(out.glob("segments/*/")):
        old += [f"segments/{folder.name}/{name}" for name in left_over(folder, current.get(folder, ()))]
    if old:
        warn(f"Left from an earlier run, and NOT updated: {', '.join(old[:6])}{', ...' if old[6:] else ''}")
    table = pd.DataFrame(
        [{"segment": name, "claims": n, **rows[name]} for name, n in zip(names, counts, strict=True)]
    )
    table["folder"] = [done[name].relative_to(out).as_posix() if name in done else "" for name in names]
    table["notes"] = table.pop("notes")
    written.write(write_csv, table, out / "segments.csv")
    return table, written
