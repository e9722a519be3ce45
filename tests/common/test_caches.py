"""Damaged and unwritable caches are named, and stale ones are not used."""

import os
import runpy
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytensor.tensor as pt
import pytest
from llvmlite import binding
from pytensor.link.numba.dispatch.basic import numba_funcify_and_cache_key

import bayesloss as bl
from bayesloss.common.errors import CacheError
from bayesloss.engine.kernels import caching, compiling
from bayesloss.engine.ops import kernel
from bayesloss.engine.ops import vocabulary as v

ROOT = Path(__file__).resolve().parents[2]
DAMAGE = {
    "empty": lambda content: b"",
    "truncated": lambda content: content[: len(content) // 2],
    "garbled": lambda content: content[::-1],
    "one bit": lambda content: content[:99] + bytes([content[99] ^ 1]) + content[100:],
}


def run(script, folder, **environment):
    (folder / "script.py").write_text(script)
    given = {name: str(value) for name, value in (environment | {"PYTHONPATH": ROOT}).items()}
    return subprocess.run(
        [sys.executable, "script.py"], cwd=folder, env=os.environ | given, capture_output=True, text=True
    )


def double(x):
    return 2 * x


def is_found(function=double, x=2.5, expected=5):
    """Compiles as a new process would, and tells whether the cache served."""
    compiled = compiling.cached(function)
    assert compiled(x) == expected
    return bool(compiled.stats.cache_hits)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty cache."""
    monkeypatch.setenv("BAYESLOSS_CACHE", str(tmp_path / "cache"))
    caching.compiled_folder.cache_clear()
    yield caching.compiled_folder()
    caching.compiled_folder.cache_clear()


def test_each_signature_is_kept_in_a_folder_that_names_the_processor(folder, tmp_path):
    assert [is_found(), is_found(), is_found(x=3, expected=6), is_found()] == [False, True, False, True]
    assert len(list(folder.iterdir())) == 2
    assert folder.is_relative_to(tmp_path)
    assert folder.name.startswith(binding.get_host_cpu_name())


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_cache_is_named_and_deleting_it_is_the_cure(folder, damage):
    is_found()
    [path] = folder.iterdir()
    path.write_bytes(DAMAGE[damage](path.read_bytes()))
    with pytest.raises(CacheError, match="Delete that folder") as caught:
        is_found()
    assert str(folder) in str(caught.value)
    shutil.rmtree(folder)
    assert [is_found(), is_found()] == [False, True]


def test_an_edit_to_a_function_s_own_file_is_seen(folder, tmp_path):
    for factor in (2, 3):
        (tmp_path / "own.py").write_text(f"def scale(x):\n    return {factor} * x\n")
        assert not is_found(runpy.run_path(str(tmp_path / "own.py"))["scale"], 1, factor)


def test_an_edit_to_any_kernel_gives_another_folder(tmp_path):
    shutil.copytree(ROOT / "bayesloss", tmp_path / "bayesloss", ignore=shutil.ignore_patterns("__pycache__"))
    script = "from bayesloss.engine.kernels.caching import compiled_folder; print(compiled_folder())"
    assert run(script, tmp_path).stdout == f"{caching.compiled_folder()}\n"
    with (tmp_path / "bayesloss/engine/kernels/special.py").open("a") as file:
        file.write("\n")
    assert run(script, tmp_path).stdout not in ("", f"{caching.compiled_folder()}\n")


@pytest.mark.parametrize("variable", ["BAYESLOSS_CACHE", "PYTENSOR_FLAGS"])
def test_a_cache_that_cannot_be_written_ends_the_command_with_one_line(book, tmp_path, variable):
    script = """
import sys
from bayesloss import cli
from bayesloss.common import caches
digest = caches.source_digest  # The graphs' alone is changed, so that one must be written.
caches.source_digest = lambda *names: "absent" if "severity" in names else digest(*names)
sys.argv = "bayesloss search book.csv --models gamma --jobs 1".split()
cli.main()
"""
    setting = "base_compiledir=" if variable == "PYTENSOR_FLAGS" else ""
    done = run(script, tmp_path, **{variable: f"{setting}{book / 'cache'}"})  # No folder can be in a file.
    assert done.returncode == 2
    assert variable in done.stderr.splitlines()[-1]
    assert "Traceback" not in done.stderr


def test_a_damaged_file_of_pytensor_s_is_named(tmp_path):
    script = """
import pathlib
from bayesloss.engine.ops.derived import derived

for _ in range(2):
    print(len(derived(lambda z, a, b: -z * z, lambda z, a, b: -z)))
    for path in pathlib.Path("pytensor").rglob("*.nb?"):
        path.write_bytes(path.read_bytes()[:40])
"""
    done = run(script, tmp_path, PYTENSOR_FLAGS=f"base_compiledir={tmp_path / 'pytensor'}")
    assert done.stdout == "3\n"
    assert f"CacheError: The compiled code in {tmp_path / 'pytensor' / 'numba'}" in done.stderr


@pytest.mark.parametrize("name", ["ops/kernel.py", "ops/derived.py", "kernels/likelihood.py"])
def test_the_graphs_key_changes_with_the_source_of_a_wrapper(tmp_path, name):
    for package in ("common", "engine"):
        shutil.copytree(ROOT / "bayesloss" / package, tmp_path / package)
    digest = runpy.run_path(tmp_path / "common" / "caches.py")["source_digest"]
    assert digest("engine/kernels", "engine/ops") == kernel.SOURCE_KEY
    (tmp_path / "engine" / name).write_text((tmp_path / "engine" / name).read_text() + "\n")
    assert digest("engine/kernels", "engine/ops") != kernel.SOURCE_KEY


def test_an_op_has_that_key_in_its_own(monkeypatch):
    node = v.log_add(pt.dvector(), 1.0).owner
    before = numba_funcify_and_cache_key(node.op, node=node)[1]
    monkeypatch.setattr(kernel, "SOURCE_KEY", "edited")
    assert numba_funcify_and_cache_key(node.op, node=node)[1] not in (before, None)


def test_a_graph_on_disk_needs_no_pytensor_until_the_source_changes(tmp_path):
    bl.fit(list(range(1, 200)), "gamma")
    script = """
import sys, bayesloss as bl
from bayesloss.engine.kernels.caching import compiled_folder
from bayesloss.severity.fitting import graphs

print(bl.fit(list(range(1, 200)), "gamma").nll, "pytensor" in sys.modules)
earlier, graphs._GRAPHS, graphs.source_digest = graphs._GRAPHS, {}, lambda *_: "edited"
print(bl.fit(list(range(1, 200)), "gamma").nll, "pytensor" in sys.modules)
for path in compiled_folder().glob("*_edited_*"):
    path.unlink()
"""
    first, was_needed, second, is_needed = run(script, tmp_path).stdout.split()
    assert (was_needed, is_needed, first) == ("False", "True", second)


def test_libraries_whose_private_names_we_use_have_an_upper_bound():
    needs = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    assert {need.split(">")[0] for need in needs if "<" in need} >= {"numba", "nutpie", "pymc", "pytensor"}
