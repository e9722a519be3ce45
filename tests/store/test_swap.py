"""Real processes that are killed at every step of a swap, or that swap at once."""

import json
import os
import signal
import subprocess
import sys
from itertools import count

import pytest

import bayesloss as bl
from bayesloss.store.ownership import results_in
from bayesloss.store.swap import STAGE, changing, locked

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")

FILES = {
    "study.nc": "\x89HDF bayesloss study",
    "models.csv": "model,kind,k,",
    "risk.csv": "scope,measure,level,",
}
# It writes a run for each name. It kills itself before the given number of changes to the disk.
CHILD = f"""
import os, signal, sys
from pathlib import Path
from bayesloss.common.files import write_bytes
from bayesloss.store.ownership import results_in
from bayesloss.store.swap import changing

folder, left = Path(sys.argv[1]), int(sys.argv[2])

def watch(event, _):
    global left
    if event in ("os.rename", "os.remove", "os.rmdir", "os.mkdir") and (left := left - 1) == 0:
        os.kill(os.getpid(), signal.SIGKILL)

sys.addaudithook(watch)
for run in sys.argv[3:]:
    with changing(folder) as step:
        for name, start in {FILES!r}.items():
            write_bytes(f"{{start}}|{{run}}".encode("latin-1"), step.new / name)
        step.swap(earlier=results_in(folder))
"""


def start(folder, steps, *runs):
    return subprocess.Popen(
        [sys.executable, "-c", CHILD, folder, str(steps), *runs], stderr=subprocess.DEVNULL
    )


def runs_in(folder):
    return [
        (folder / name).read_bytes().split(b"|")[1].decode() for name in FILES if (folder / name).exists()
    ]


def put(folder, run):
    with changing(folder) as step:
        for name, start in FILES.items():
            (step.new / name).write_bytes(f"{start}|{run}".encode("latin-1"))
        step.swap(earlier=results_in(folder))


def test_a_kill_at_any_point_leaves_one_whole_run_and_loses_none(tmp_path):
    seen = set()
    for steps in count(1):
        put(folder := tmp_path / str(steps), "first")
        put(folder, "second")
        code = start(folder, steps, "third").wait()
        assert code in (0, -signal.SIGKILL)
        assert len(set(runs_in(folder))) <= 1
        assert len(runs_in(folder)) == len(FILES) or not (folder / "study.nc").exists()
        with locked(folder):
            seen.add(shown := tuple(runs_in(folder) + runs_in(folder / "previous")))
        assert shown in (("second",) * 3 + ("first",) * 3, ("third",) * 3 + ("second",) * 3)
        assert {"first", "second"} <= {runs_in(path.parent)[0] for path in folder.rglob("study.nc")}
        assert not [*folder.rglob("*.partial"), *folder.rglob(STAGE)]
        if code == 0:
            break
    assert len(seen) == 2


def test_runs_at_once_take_turns(tmp_path):
    children = [start(tmp_path, 0, *(f"{name}{i}" for i in range(20))) for name in "abc"]
    assert [child.wait() for child in children] == [0, 0, 0]
    runs = [runs_in(path.parent) for path in tmp_path.rglob("study.nc")]
    assert all(run == run[:1] * len(FILES) for run in runs)
    assert len({run[0] for run in runs}) == 60


def test_a_list_of_moves_cannot_reach_outside_its_folder(tmp_path):
    (stage := tmp_path / "results" / STAGE).mkdir(parents=True)
    (mine := tmp_path / "mine").write_text("mine")
    (stage / "moves.json").write_text(json.dumps([["taken", "../mine"]]))
    with pytest.raises(bl.InputError, match="damaged"), locked(stage.parent):
        pass
    assert mine.exists()
