"""Describes the public surface of whichever bayesloss is imported.

public_surface.json is what this prints for the release fb29608, with that checkout on PYTHONPATH, less the
constructors and members that its manual does not show. Never make it again from later code: the old surface
is the test.
"""

import contextlib
import inspect
import json
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pymc as pm
import typer

import bayesloss as bl
from bayesloss.cli import app

MODULES = ("plots", "distributions", "datasets")
COMMANDS = (
    "search book.csv --models lognormal --drop-invalid --jobs 1 --out search",
    "search book.csv --models lognormal --drop-invalid --jobs 1 --by line --out search-by",
    "analyze book.csv --models lognormal --drop-invalid --jobs 1 --draws 100 --by line --out analyze-by",
    "analyze book.csv --models lognormal --drop-invalid --jobs 1 --draws 100 --out analyze",
    "reserve analyze --claims 3 --out reserve",
)


def held():
    """One of each kind of object that users are given, by the name of its class."""
    study = bl.load(Path(__file__).parent / "store" / "version-1.nc")
    fit, posterior = study.best, study.posteriors[study.best.model]
    return {
        "Average": study.predictive(),
        "Claims": study.claims,
        "Distribution": fit.distribution,
        "Empirical": bl.Empirical(study.claims),
        "Fit": fit,
        "Loo": posterior.loo,
        "OpenClaims": study.open_claims([3000.0], 5000.0),
        "Options": study.options,
        "Posterior": posterior,
        "Price": study.price({"layer": [{"limit": 5000, "retention": 5000}]}, claims=1),
        "Priors": posterior.priors,
        "Ranking": study.ranking,
        "Reserve": study.reserve(claims=1),
        "Study": study,
        "Vuong": fit.vuong(study.ranking["pareto"]),
    }


def _members(thing):
    """With None for a plain attribute. What tuples, mappings and PyMC bring is not ours to keep."""
    kind = thing if isinstance(thing, type) else type(thing)
    for name in dir(thing):
        home = next((base for base in kind.__mro__ if name in vars(base)), kind)
        is_ours = home.__module__.startswith("bayesloss") and not name.startswith("rv_")
        if is_ours and not name.startswith("_"):
            found = getattr(kind, name, None)
            yield name, getattr(thing, name) if callable(found) else found


def public(objects):
    """Every public thing, by its dotted name."""
    found = {name: getattr(bl, name) for name in bl.__all__}
    for name in MODULES:
        module = found[name]
        ours = [n for n, v in vars(module).items() if getattr(v, "__module__", "") == module.__name__]
        for member in getattr(module, "__all__", [n for n in ours if not n.startswith("_")]):
            found[f"{name}.{member}"] = getattr(module, member)
    classes = {name: thing for name, thing in found.items() if name.startswith("distributions.")}
    for name, thing in (classes | objects).items():
        found |= {f"{name}.{member}": value for member, value in _members(thing)}
    return found


def arguments(thing):
    """Each as [name, kind], or [name, kind, default]; None unless it is called, with arguments of ours."""
    if not callable(thing) or (isinstance(thing, type) and issubclass(thing, Exception | pm.Distribution)):
        return None
    return [
        [p.name, p.kind.name, *([] if p.default is p.empty else [repr(p.default)])]
        for p in inspect.signature(thing).parameters.values()
        if not p.name.startswith("_")
    ]


def flags():
    group = typer.main.get_command(app)
    return {
        f"{name} {flag}": ["required" if p.required else str(p.default), getattr(p, "is_flag", False)]
        for name, command in {"bayesloss": group, **group.commands}.items()
        for p in command.params
        for flag in (*p.opts, *p.secondary_opts)
    }


def columns(folder):
    """Runs each command, and gives the columns of each file that it writes."""
    losses = np.r_[np.random.default_rng(1).lognormal(7, 1, 60).round(2), 0]
    pd.DataFrame({"loss": losses, "line": "fire"}).to_csv(folder / "book.csv", index=False)
    with contextlib.chdir(folder), contextlib.redirect_stdout(sys.stderr), warnings.catch_warnings():
        warnings.simplefilter("ignore", bl.BayeslossWarning)
        for command in COMMANDS:
            app(command.split(), standalone_mode=False)
    return {
        path.relative_to(folder).as_posix(): list(pd.read_csv(path)) if path.suffix == ".csv" else []
        for path in sorted(folder.glob("*/**/*.*"))
        if path.name != "stamp.json"
    }


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        names = {name: arguments(thing) for name, thing in public(held()).items()}
        parts = {"names": names, "flags": flags(), "columns": columns(Path(scratch))}
    lines = {
        part: ",\n".join(json.dumps({k: v})[1:-1] for k, v in rows.items()) for part, rows in parts.items()
    }
    print("{" + ",\n".join(f'"{part}": {{\n{text}\n}}' for part, text in lines.items()) + "}")
