"""Run independent tasks in this process, in local processes, or on any executor, and show their progress."""

import signal
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, as_completed
from contextlib import contextmanager
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import loky
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

from bayesloss.errors import InputError

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def _leave_interrupts_to_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)


@dataclass(frozen=True)
class Workers:
    """``progress`` of None shows a bar where somebody is watching: in a terminal or a notebook."""

    jobs: int | None = None
    executor: Executor | None = None
    progress: bool | None = None

    def __post_init__(self) -> None:
        if self.jobs is not None and not (isinstance(self.jobs, Integral) and self.jobs >= 1):
            raise InputError(f"The number of jobs must be a whole number, 1 or more; got {self.jobs!r}.")

    @property
    def count(self) -> int:
        return self.jobs or loky.cpu_count()

    @contextmanager
    def _bar(self, label: str, total: int) -> Iterator[Callable[[int], None]]:
        console = Console(stderr=True)
        watched = console.is_terminal or console.is_jupyter
        if not watched or self.progress is False:
            if self.progress:
                print(f"{label}: {total}", file=sys.stderr, flush=True)
            yield lambda _: None
            return
        columns = "{task.description}", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
        with Progress(*columns, console=console, transient=console.is_jupyter) as bar:
            task = bar.add_task(label, total=total)
            yield lambda done: bar.advance(task, done)

    def run(
        self,
        function: Callable[..., Any],
        tasks: Sequence[tuple[Any, ...]],
        label: str,
        sizes: Sequence[int] = (),
    ) -> list[Any]:
        """``function(*task)`` for each task, in order. ``sizes`` says how many steps of the bar each is."""
        sizes = sizes or [1] * len(tasks)
        results: list[Any] = [None] * len(tasks)
        with self._bar(label, sum(sizes)) as advance:
            for i, result in self._completed(function, tasks):
                results[i] = result
                advance(sizes[i])
        return results

    def _completed(
        self, function: Callable[..., Any], tasks: Sequence[tuple[Any, ...]]
    ) -> Iterator[tuple[int, Any]]:
        if self.executor is None and min(self.count, len(tasks)) <= 1:
            yield from enumerate(function(*task) for task in tasks)
            return
        # Loky's workers never import the main module, so a script needs no guard and a notebook works.
        executor = self.executor or loky.get_reusable_executor(
            self.count, timeout=60, initializer=_leave_interrupts_to_parent, env=_ONE_THREAD
        )
        futures = {}
        try:
            for i, task in enumerate(tasks):
                futures[executor.submit(function, *task)] = i
            for future in as_completed(futures):
                yield futures[future], future.result()
        except BaseException:
            if self.executor is None:
                executor.shutdown(kill_workers=True)  # type: ignore[call-arg]
            else:
                for future in futures:
                    future.cancel()
            raise
