"""Local processes and Dask give the tables of a run in one process."""

import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
import warnings
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import psutil
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import bayesloss as bl
from bayesloss.common.workers import Workers, aside

MODELS = "burr,inverse_burr,log_moyal,mode:*:burr,mode:*:inverse_weibull,mode:*:weibull,tail:*:0.9"
OPTIONS = {"window": 6, "draws": 500, "seed": 7}


def tables(study):
    return study.table, study.risk(), study.diagnostics


@pytest.fixture(scope="module")
def expected(simulated):
    return tables(bl.analyze(simulated, MODELS, **OPTIONS, jobs=1))


def assert_same(found, expected):
    for one, two in zip(found, expected, strict=True):
        pd.testing.assert_frame_equal(one, two, check_exact=True)


def test_a_script_with_no_main_guard_gets_the_same_tables_from_two_workers(simulated, expected, tmp_path):
    (tmp_path / "claims").write_bytes(pickle.dumps(simulated))
    (tmp_path / "script.py").write_text(
        "import pickle, bayesloss as bl\n"
        f"s = bl.analyze(pickle.load(open('claims', 'rb')), {MODELS!r}, **{OPTIONS}, jobs=2)\n"
        "pickle.dump((s.table, s.risk(), s.diagnostics), open('tables', 'wb'))\n"
    )
    subprocess.run([sys.executable, "script.py"], cwd=tmp_path, check=True)
    assert len(expected[2]) > 8
    assert set(expected[2]["sampler"]) == {"nuts", "jumps"}
    assert_same(pickle.loads((tmp_path / "tables").read_bytes()), expected)


def test_overlapping_tasks_have_one_blas_thread_and_give_the_others_back():
    both, first_ended = threading.Barrier(2), threading.Event()

    def threads():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    def task(is_last):
        both.wait()
        assert not is_last or first_ended.wait(60)
        return threads()

    with threadpool_limits(2, "blas"), ThreadPoolExecutor(2) as executor:
        for _, during in Workers(executor=executor, progress=False).each(task, [(False,), (True,)], ""):
            first_ended.set()
            assert during == {1}
        assert threads() == {2}


def test_dask_gives_the_same_tables_even_if_a_worker_is_killed(simulated, expected, command, book):
    from distributed import Client, LocalCluster

    with (
        LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        pids, killed = client.run(os.getpid), []

        def kill_one_at_work():
            while not killed:
                for address, tasks in client.processing().items():
                    if not killed and any("infer" in str(task) for task in tasks):
                        os.kill(pids[address], signal.SIGKILL)
                        killed.append(address)
                time.sleep(0.02)

        threading.Thread(target=kill_one_at_work, daemon=True).start()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ResourceWarning)  # The killed worker's sockets.
            study = bl.analyze(simulated, MODELS, **OPTIONS, executor=client)
        assert killed
        assert_same(tables(study), expected)
        assert Workers(executor=client.get_executor(pure=False)).run(abs, [(-1,), (-1,)], "") == [1, 1]
        with Client(cluster):  # xarray takes its locks from Dask's default.
            study.save("study.nc")
        assert_same(tables(bl.load("study.nc")), expected)
        assert command("search", book, "--models", MODELS, "--scheduler", cluster.scheduler_address)[0] == 0
    found, known = (
        table.set_index("model")["nll"] for table in (pd.read_csv("results/models.csv"), expected[0])
    )
    pd.testing.assert_series_equal(found, known, check_like=True)


def test_an_interrupt_leaves_no_worker_behind(book, tmp_path):
    arguments = [sys.executable, "-m", "bayesloss", "analyze", book, "--jobs", "2", "--draws", "200000"]
    with subprocess.Popen(
        [*arguments, "--models", "burr,mode:*:burr"], cwd=tmp_path, stderr=subprocess.PIPE, text=True
    ) as run:
        assert any("Sampling" in line for line in run.stderr)
        while sum(child.cpu_times().user > 1 for child in psutil.Process(run.pid).children()) < 1:
            time.sleep(0.1)
        children = psutil.Process(run.pid).children(recursive=True)
        run.send_signal(signal.SIGINT)
        assert "Traceback" not in run.stderr.read()
    assert run.returncode == 130
    alive = psutil.wait_procs(children, timeout=10)[1]
    assert not [child for child in alive if child.status() != psutil.STATUS_ZOMBIE]
    assert {path.name for path in (tmp_path / "results").iterdir()} <= {".bayesloss.lock"}


@pytest.mark.parametrize(
    ("cause", "raised"), [(KeyboardInterrupt, KeyboardInterrupt), (OSError, SystemError)]
)
def test_an_interrupt_that_numba_wraps_is_still_an_interrupt(cause, raised):
    def task():
        error, inner = SystemError("returned a result with an exception set"), SystemError()
        error.__context__, inner.__context__ = inner, cause()
        raise error

    with pytest.raises(raised):
        Workers(1).run(task, [()], "Fitting")


def dying(tmp_path, deaths):
    """A task that doubles its number. Number 3 kills its own worker the first so many times."""

    def task(number):
        if number == 3 and len(earlier := list(tmp_path.glob("death*"))) < deaths:
            (tmp_path / f"death{len(earlier)}").touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return 2 * number

    return task


def test_the_tasks_of_a_killed_worker_are_tried_again(tmp_path):
    found = Workers(2, progress=False).each(dying(tmp_path, 1), [(i,) for i in range(8)], "")
    assert sorted(found) == [(i, 2 * i) for i in range(8)]
    assert len(list(tmp_path.glob("death*"))) == 1


@pytest.mark.parametrize("is_killed", [False, True])
def test_this_process_shares_the_tasks_and_takes_over_those_of_a_killed_worker(tmp_path, is_killed):
    here = os.getpid()

    def task(number):
        if os.getpid() != here:
            (tmp_path / "begun").touch()
            if is_killed:
                os.kill(os.getpid(), signal.SIGKILL)
        while not (tmp_path / "begun").exists():
            time.sleep(0.01)
        return 2 * number, os.getpid()

    doubles, doers = zip(
        *Workers(2, progress=False).joined.run(task, [(i,) for i in range(8)], ""), strict=True
    )
    assert doubles == tuple(range(0, 16, 2))
    assert here in doers
    assert len(set(doers)) == 2 - is_killed


def test_a_worker_of_the_user_s_own_pool_does_the_tasks_itself():
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert pool.apply(Workers(2).run, (abs, [(-1,), (-2,)], "")) == [1, 2]


def test_a_task_set_aside_is_a_started_worker_s_and_otherwise_this_process_s():
    here, numbers = os.getpid(), [1, 2]

    def fatal_elsewhere():
        return here if os.getpid() == here else os.kill(os.getpid(), signal.SIGKILL)

    with Workers(2).started():
        total = aside(sum, numbers)
        numbers.append(3)
        assert total() == 3
        assert aside(os.getpid)() != here
        assert aside(fatal_elsewhere)() == here
    assert aside(os.getpid)() == here


def test_a_worker_that_is_killed_twice_ends_the_command_with_one_line(command, book, tmp_path, monkeypatch):
    run = Workers.run
    tasks = [(i,) for i in range(8)]
    monkeypatch.setattr(Workers, "run", lambda *_: run(Workers(2), dying(tmp_path, 9), tasks, "Fitting"))
    code, _, errors = command("search", book, "--models", "gamma", "--jobs", "2")
    assert code == 2
    assert errors.splitlines()[-1].startswith("bayesloss: A worker process was killed")
    assert "Traceback" not in errors
    assert len(list(tmp_path.glob("death*"))) == 2


def test_a_command_s_workers_leave_no_thread_that_holds_a_semaphore():
    """Python would end it halfway through freeing them, and loky would then warn of a leak."""
    script = """
import threading, time
from loky.backend.queues import Queue
from bayesloss.common.workers import Workers
feed = Queue._feed
Queue._feed = staticmethod(lambda *arguments: (feed(*arguments), time.sleep(0.2)))
with Workers(2).started("json"):
    Workers(2).joined.run(time.sleep, [(0.1,)] * 4, "")
print(threading.active_count())
"""
    ended = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert (ended.stdout, ended.stderr) == ("1\n", "")
