"""A user's process is the same after an analysis, and only the engine knows the compilers' private names."""

import ast
import json
import os
import subprocess
import sys
from pathlib import Path

import bayesloss as bl

PACKAGE = Path(bl.__file__).parent
ANALYSIS = """
import numpy, bayesloss as bl
claims = numpy.random.default_rng(1).lognormal(size=200)
study = bl.analyze(claims, "lognormal,gamma", sampler="nuts", draws=200, jobs=2)
study.save("study.nc")
study.report("report.html")
"""
# Whose is each name in the libraries' modules and in their classes, and how is the process set up?
STATE = """
import gc, json, logging, os, signal, sys
import arviz, matplotlib, numba, nutpie

def origin(value):
    return str(value.__module__ if isinstance(value, (type, type(origin))) else type(value).__module__)

names = {}
for module_name, module in list(sys.modules.items()):
    if module_name.split(".")[0].split("_")[0] in ("arviz", "numba", "nutpie"):
        names[module_name] = origin(module)
        for name, value in list(vars(module).items()):
            names[f"{module_name}:{name}"] = origin(value)
            if isinstance(value, type):
                names |= {f"{module_name}:{name}.{key}": origin(x) for key, x in vars(value).items()}
settings = {
    "environment": dict(os.environ),
    "numba": {name: repr(value) for name, value in vars(numba.config).items() if name.isupper()},
    "arviz": {name: repr(value) for name, value in arviz.rcParams.items()},
    "matplotlib": {key: repr(matplotlib.rcParams[key]) for key in matplotlib.rcParams if key != "backend"},
    "python": [gc.get_threshold(), gc.isenabled(), gc.get_freeze_count(), sys.getrecursionlimit()],
    "handlers": [repr(signal.getsignal(signal.SIGINT)), repr(logging.root.handlers), logging.root.level],
}
print(json.dumps([names, settings]))
"""


def state_after(script, folder):
    kept = {name: value for name, value in os.environ.items() if not name.startswith("KMP_")}  # PyMC sets it.
    kept["PYTHONPATH"] = str(PACKAGE.parent)
    command = [sys.executable, "-c", script + STATE]
    return json.loads(
        subprocess.run(command, cwd=folder, env=kept, stdout=subprocess.PIPE, check=True).stdout
    )


def test_an_analysis_leaves_the_libraries_and_the_environment_as_they_were(tmp_path):
    bl.search(
        list(range(1, 200)), "lognormal,gamma", jobs=1
    )  # Compiling imports PyTensor, which alters Numba.
    plain_names, plain_settings = state_after("", tmp_path)
    names, settings = state_after(ANALYSIS, tmp_path)
    assert [name for name, origin in names.items() if origin.startswith("bayesloss")] == []
    # A name that waited, as None, for the library's first use may now have a value.
    changed = {name for name, origin in plain_names.items() if origin not in ("builtins", names.get(name))}
    assert changed == set()
    assert settings == plain_settings


def imported_by(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_outside_the_engine_only_pytensor_s_public_names_are_imported():
    outside = [path for path in PACKAGE.rglob("*.py") if not path.is_relative_to(PACKAGE / "engine")]
    names = {name for path in outside for name in imported_by(path)}
    compilers = {name for name in names if name.split(".")[0] in ("llvmlite", "numba", "nutpie", "pytensor")}
    assert compilers <= {
        "pytensor",
        "pytensor.compile.SharedVariable",
        "pytensor.graph.basic.Constant",
        "pytensor.graph.replace.graph_replace",
        "pytensor.graph.traversal.ancestors",
        "pytensor.graph.traversal.graph_inputs",
        "pytensor.raise_op.CheckAndRaise",
        "pytensor.tensor",
        "pytensor.tensor.TensorConstant",
        "pytensor.tensor.random.op.RandomVariable",
        "pytensor.tensor.sharedvar.TensorSharedVariable",
        "pytensor.tensor.TensorVariable",
        "pytensor.tensor.random.utils.normalize_size_param",
    }
