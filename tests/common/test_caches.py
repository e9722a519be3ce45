"""Damaged caches are rebuilt, stale ones are not used, and unwritable ones move."""

import os
import runpy
import shutil
import stat
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

import numba
import pytensor.tensor as pt
import pytest
from pytensor.link.numba.dispatch.basic import numba_funcify_and_cache_key

import bayesloss as bl
from bayesloss.common import caches, checksums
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
    """A script's output, from a process that takes no folder of a cache from this one."""
    (folder / "script.py").write_text(script)
    placed = (
        ("XDG_", "MPLCONFIGDIR", "PYTENSOR", "NUMBA_CACHE", "BAYESLOSS_CACHE")
        if "HOME" in environment
        else ()
    )
    kept = {name: value for name, value in os.environ.items() if not name.startswith(placed)}
    given = {name: str(value) for name, value in (environment | {"PYTHONPATH": ROOT}).items()}
    done = subprocess.run(
        [sys.executable, "script.py"], cwd=folder, env=kept | given, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done


def double(x):
    return 2 * x


@pytest.fixture
def compile_afresh(tmp_path, monkeypatch):
    """Compiles as a new process would, and tells whether the cache served."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    checksums.guard(tmp_path)

    def compile_afresh():
        function = numba.njit(cache=True)(double)
        assert function(2.5) == 5
        return bool(function.stats.cache_hits)

    return compile_afresh


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("ending", ["nbi", "nbc"])
def test_a_damaged_file_is_rebuilt_once(compile_afresh, tmp_path, ending, damage):
    assert not compile_afresh()
    [path] = tmp_path.rglob(f"*.{ending}")
    path.write_bytes(DAMAGE[damage](path.read_bytes()))
    assert [compile_afresh(), compile_afresh()] == [False, True]


def test_a_cache_that_cannot_be_saved_is_done_without(compile_afresh, tmp_path):
    compile_afresh()
    [path] = tmp_path.rglob("*.nbi")
    path.unlink()
    path.mkdir()
    assert not compile_afresh()


def test_the_kernels_and_the_graphs_survive_truncated_files(tmp_path):
    script = """
import pathlib, pytensor, pytensor.tensor as pt
from bayesloss.engine.kernels import compiling
from bayesloss.engine.ops import vocabulary as v

def double(x):
    return 2 * x

for _ in range(2):
    x = pt.dscalar()
    print(pytensor.function([x], v.log_add(x, -float("inf")), mode="NUMBA")(3.0), compiling.cached(double)(2))
    [ours] = compiling.compiled_folder().glob(f"{pathlib.Path.cwd().name}_*")
    graphs = list(pathlib.Path("pytensor").rglob("*.nb?"))
    assert graphs
    for path in [*graphs, *ours.iterdir()]:
        path.write_bytes(path.read_bytes()[:40])
import shutil; shutil.rmtree(ours)
"""
    done = run(script, tmp_path, PYTENSOR_FLAGS=f"base_compiledir={tmp_path / 'pytensor'}")
    assert done.stdout.split() == ["3.0", "4"] * 2


@pytest.mark.parametrize("name", ["ops/kernel.py", "ops/native.py", "kernels/likelihood.py"])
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
from bayesloss.severity.fitting import graphs

print(bl.fit(list(range(1, 200)), "gamma").nll, "pytensor" in sys.modules)
earlier, graphs._GRAPHS, graphs._source = graphs._GRAPHS, {}, lambda: "edited"
print(bl.fit(list(range(1, 200)), "gamma").nll, "pytensor" in sys.modules)
for path in bl.common.caches.compiled_folder().glob("*/*_edited-*"):
    path.unlink()
"""
    first, was_needed, second, is_needed = run(script, tmp_path).stdout.split()
    assert (was_needed, is_needed, first) == ("False", "True", second)


def test_with_no_home_to_write_in_every_cache_goes_to_one_private_folder(tmp_path):
    (tmp_path / "file").touch()  # Not even root can make a folder in a file.
    (temporary := tmp_path / "a temporary folder").mkdir()
    script = """
import bayesloss, matplotlib
from bayesloss.reading import datasets
from bayesloss.engine.kernels import compiling
from pytensor.link.numba.cache import NUMBA_CACHE_PATH

@compiling.cached
def double(x):
    return 2 * x

assert double(2) == 4
print(double.stats.cache_path, NUMBA_CACHE_PATH, matplotlib.get_cachedir(), datasets._cache(), sep="\\n")
"""
    done = run(script, tmp_path, HOME=tmp_path / "file" / "home", TMPDIR=temporary)
    [private] = temporary.iterdir()
    assert stat.S_IMODE(private.stat().st_mode) == 0o700
    assert [Path(line).is_relative_to(private) for line in done.stdout.splitlines()] == [True] * 4
    assert not done.stderr


def test_only_a_folder_that_is_the_users_alone_is_used_again(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    (tmp_path / "file").touch()
    (tmp_path / "bayesloss-cache-").mkdir()
    (tmp_path / "bayesloss-cache-").chmod(0o777)
    (tmp_path / "elsewhere").mkdir(mode=0o700)
    (tmp_path / "bayesloss-cache-0").symlink_to(tmp_path / "elsewhere")
    assert caches.writable(tmp_path / "new" / "cache") == tmp_path / "new" / "cache"
    moved = caches.writable(tmp_path / "file" / "cache")
    assert moved.parent.name not in ("bayesloss-cache-", "bayesloss-cache-0")
    assert caches.writable(tmp_path / "file" / "cache") == moved
    monkeypatch.setattr(os, "getuid", lambda: moved.parent.stat().st_uid + 1)
    assert caches.writable(tmp_path / "file" / "cache") != moved


def test_folders_that_the_user_chose_stand(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    chosen = {"HOME": str(tmp_path / "file"), "PYTENSOR_FLAGS": "base_compiledir=a", "MPLCONFIGDIR": "b"}
    monkeypatch.setattr(os, "environ", dict(chosen))
    caches.redirect_libraries()
    assert os.environ == chosen


def test_libraries_whose_private_names_we_use_have_an_upper_bound():
    needs = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    assert {need.split(">")[0] for need in needs if "<" in need} >= {"numba", "pymc", "pytensor"}
