"""What the benchmarks of speed and scale share."""

import contextlib
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import psutil

SHARED = Path(__file__).resolve().parents[2] / "shared"
DANISH = SHARED / "data" / "danish.csv"


class Cost(NamedTuple):
    seconds: float
    gib: float  # The largest resident set of any one process.


def run_command(*arguments: object, cache: str | None = None, out: str | None = None) -> Cost:
    """Run ``bayesloss`` on two cores.

    ``cache`` is a folder that stands in for every cache of compiled code.
    """
    caches = {
        "BAYESLOSS_CACHE": cache,
        "PYTENSOR_FLAGS": f"base_compiledir={cache}",
        "NUMBA_CACHE_DIR": cache,
    }
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "bayesloss", *map(str, arguments), "--out", out or folder]
        command += ["--jobs", "2"] if arguments[0] in ("search", "analyze") else []
        start, peak = time.perf_counter(), 0
        process = psutil.Popen(command, env=os.environ | (caches if cache else {}), stdout=subprocess.DEVNULL)
        while process.poll() is None:
            with contextlib.suppress(psutil.NoSuchProcess):
                peak = max(peak, *(p.memory_info().rss for p in (process, *process.children(recursive=True))))
            with contextlib.suppress(psutil.TimeoutExpired):
                process.wait(0.2)  # Looking more often would take time from the command.
        if process.returncode:
            raise subprocess.CalledProcessError(process.returncode, command)
        return Cost(time.perf_counter() - start, peak / 2**30)
