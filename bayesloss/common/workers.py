"""Run independent tasks in this process, in local processes, or on any executor, and show their progress."""

import gc
import os
import signal
import sys
import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, as_completed, wait
from contextlib import AbstractContextManager, closing, contextmanager
from dataclasses import dataclass, replace
from functools import cache, partial
from importlib import import_module
from multiprocessing import current_process
from numbers import Integral
from typing import TYPE_CHECKING

import cloudpickle
import loky
from loky.process_executor import TerminatedWorkerError
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

from bayesloss.common.errors import InputError, plain_interrupts

if TYPE_CHECKING:
    from distributed import Client
    from threadpoolctl import ThreadpoolController

type AnyExecutor = Executor | Client
type Task = tuple[object, ...]
type Results[T] = Generator[tuple[int, T]]  # Each with the number of its task, as they end.

CARRIED: dict[str, Callable[[], None]] = {}  # What this process has been told, and every worker must be too.

_STARTED: list[int] = []  # How many workers the command has started, while it runs.

_FEW_THREADS = 4
_ENVIRONMENT = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def _prepare_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Its parent sees to those.
    gc.set_threshold(100_000)  # As the command does.


def _processes(count: int) -> loky.ProcessPoolExecutor:
    """Loky's workers never import the main module, so a script needs no guard and a notebook works."""
    return loky.get_reusable_executor(count, timeout=60, initializer=_prepare_worker, env=_ENVIRONMENT)


def _import(*modules: str) -> None:
    for module in modules:
        import_module(module)
    gc.freeze()  # Loky collects garbage between tasks, and need not search the libraries.


@cache
def _thread_pools() -> "ThreadpoolController":
    """Importing threadpoolctl sets a variable for Intel's OpenMP, which is the user's to set."""
    was_set = "KMP_DUPLICATE_LIB_OK" in os.environ
    from threadpoolctl import ThreadpoolController

    if not was_set:
        os.environ.pop("KMP_DUPLICATE_LIB_OK", None)
    return ThreadpoolController()


def _one_thread() -> AbstractContextManager[object]:
    """Holds BLAS to one thread: more would round differently, and so change the draws."""
    return _thread_pools().limit(limits=1, user_api="blas")


class _Portable[T]:
    """A function that gives the same result in any process."""

    def __init__(self, function: Callable[..., T]) -> None:
        self.function, self.carried = function, list(CARRIED.values())
        self.__name__ = getattr(function, "__name__", "task")  # Dask shows it.

    def __call__(self, *task: object) -> T:
        for tell in self.carried:
            tell()
        with _one_thread(), plain_interrupts():
            return self.function(*task)


@dataclass(frozen=True)
class Workers:
    """``progress`` of None shows a bar where somebody is watching: in a terminal or a notebook.

    With ``joins_in`` this process is one of the local jobs, which saves starting one. That is for tasks that
    need too little memory to get it killed.
    """

    jobs: int | None = None
    executor: AnyExecutor | None = None
    progress: bool | None = None
    joins_in: bool = False

    def __post_init__(self) -> None:
        if self.jobs is not None and not (isinstance(self.jobs, Integral) and self.jobs >= 1):
            raise InputError(f"The number of jobs must be a whole number, 1 or more; got {self.jobs!r}.")

    @property
    def count(self) -> int:
        if current_process().daemon:  # Such as a worker of the user's own pool. It may start no others.
            return 1
        return self.jobs or loky.cpu_count()

    @property
    def joined(self) -> "Workers":
        return replace(self, joins_in=True)

    @contextmanager
    def started(self, *modules: str) -> Iterator[None]:
        """The others import these modules while this process does. At the end they are stopped at once."""
        if self.executor is not None or self.count == 1:
            yield
            return
        processes = _processes(self.count - 1)
        for _ in range(self.count - 1):
            processes.submit(_import, *modules)
        _STARTED.append(self.count - 1)
        try:
            yield
        finally:
            _STARTED.pop()
            processes.shutdown(kill_workers=True)
            for thread in threading.enumerate():  # Unless it frees its semaphores, loky warns of a leak.
                if thread.name == "QueueFeederThread":
                    thread.join(0.5)

    def remaining[T](
        self, function: Callable[..., T], tasks: Sequence[Task], label: str, done: int, total: int
    ) -> Results[T]:
        """The rest of a run of long tasks. Each gets workers for tasks of its own, as its last argument.

        Many are spread out whole, and a few take turns.
        """
        if done and self.progress is not False:
            print(f"Resuming: {done} of {total} {label.lower()} are done already.", file=sys.stderr)
        outer, inner = self, Workers(1, progress=False)
        if len(tasks) < self.count:
            outer, inner = Workers(1, progress=self.progress), replace(self, progress=False)
        if tasks:
            yield from outer.each(function, [(*task, inner) for task in tasks], label)

    def each[T](
        self, function: Callable[..., T], tasks: Sequence[Task], label: str, sizes: Sequence[int] = ()
    ) -> Results[T]:
        """``function(*task)`` for each. ``sizes`` are the tasks' steps of the bar."""
        sizes = sizes or [1] * len(tasks)
        with (
            _one_thread(),  # Here too, or tasks on this process's threads would lift each other's limit.
            _bar(label, sum(sizes), self.progress) as advance,
            closing(self._results(_Portable(function), dict(enumerate(tasks)))) as results,
        ):
            for i, result in results:
                yield i, result
                advance(sizes[i])

    def run[T](
        self, function: Callable[..., T], tasks: Sequence[Task], label: str, sizes: Sequence[int] = ()
    ) -> list[T]:
        """The results, in the order of the tasks."""
        results = dict(self.each(function, tasks, label, sizes))
        return [results[i] for i in range(len(tasks))]

    def on_threads[T](self, function: Callable[..., T], tasks: Sequence[Task], label: str) -> list[T]:
        """For tasks that share large arrays, and spend their time in kernels that free the GIL."""
        with ThreadPoolExecutor(self.count) as threads:
            return replace(self, executor=threads).run(function, tasks, label)

    def _results[T](self, function: Callable[..., T], tasks: dict[int, Task]) -> Results[T]:
        executor = self.executor
        if executor is None and min(self.count, len(tasks)) <= 1:
            return ((i, function(*task)) for i, task in tasks.items())
        if executor is None:
            return self._locally(function, tasks)
        if hasattr(executor, "get_executor"):  # Dask's client.
            executor = executor.get_executor(pure=False)
        return _on(executor, function, tasks)

    def _locally[T](self, function: Callable[..., T], tasks: dict[int, Task]) -> Results[T]:
        """A killed worker breaks the whole pool, so a new one tries every unfinished task once more."""
        for _ in range(2):
            try:
                with _Processes(self.count - self.joins_in, function) as executor:
                    yield from _on(executor, function, tasks, self.joins_in)
                return
            except TerminatedWorkerError:
                continue
        raise InputError(
            f"A worker process was killed, and so was one that tried its tasks again. The usual cause is too "
            f"little memory for {self.count} jobs: ask for fewer. With 1 job there are no workers."
        )


class _Processes(ThreadPoolExecutor):
    """Loky's workers, behind a thread each. A task can be cancelled until a worker is ready to begin it."""

    def __init__(self, count: int, function: Callable[..., object]) -> None:
        self.pool = _processes(count)
        # Unpickling the function imports all that it needs.
        ready = [self.pool.submit(callable, function) for _ in range(count)]
        super().__init__(count, initializer=partial(wait, ready, return_when=FIRST_COMPLETED))

    def submit[T](self, function: Callable[..., T], /, *task: object, **named: object) -> Future[T]:
        return super().submit(lambda: self.pool.submit(function, *task, **named).result())

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        self.shutdown(wait=False)
        if failure:
            self.pool.shutdown(kill_workers=True)


def _on[T](
    executor: Executor, function: Callable[..., T], tasks: dict[int, Task], joins_in: bool = False
) -> Results[T]:
    """A task leaves ``tasks`` when it ends. With ``joins_in``, this process takes back the next in line."""
    futures: dict[Future[T], int] = {}

    def ended() -> Iterator[Future[T]]:
        while joins_in and (future := next((each for each in futures if each.done() or each.cancel()), None)):
            yield future
        yield from as_completed(futures)

    try:
        for i, task in tasks.items():
            futures[executor.submit(function, *task)] = i
        for future in ended():
            i = futures.pop(future)
            result = function(*tasks[i]) if joins_in and future.cancelled() else future.result()
            del tasks[i]
            yield i, result
    finally:
        for future in futures:
            future.cancel()


@contextmanager
def _bar(label: str, total: int, progress: bool | None) -> Iterator[Callable[[int], None]]:
    console = Console(stderr=True)
    if progress is not False and (console.is_terminal or console.is_jupyter):
        columns = "{task.description}", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
        with Progress(*columns, console=console, transient=console.is_jupyter) as bar:
            yield partial(bar.advance, bar.add_task(label, total=total))
    else:
        if progress:
            print(f"{label}: {total}", file=sys.stderr, flush=True)
        yield lambda _: None


def _call_pickled(call: bytes) -> object:
    return cloudpickle.loads(call)()


def aside[T](function: Callable[..., T], *task: object) -> Callable[[], T]:
    """Begin a task in a worker that was ``started``, and give a function that waits for its result.

    If there is no such worker, or it is killed, that function does the task itself.
    """
    call = partial(_Portable(function), *task)
    if not _STARTED:
        return call
    # Pickled now, since this process may go on to change it.
    future = _processes(_STARTED[-1]).submit(_call_pickled, cloudpickle.dumps(call))
    return lambda: call() if isinstance(future.exception(), TerminatedWorkerError) else future.result()


def on_few_threads[T](function: Callable[..., T], tasks: Sequence[Task]) -> list[T]:
    """For work that nobody chooses a number of jobs for, and whose every task holds large arrays."""
    return Workers(min(Workers().count, _FEW_THREADS), progress=False).on_threads(function, tasks, "")


@contextmanager
def on_cluster(address: str | None, jobs: int | None) -> Iterator[Workers]:
    """The workers of the Dask scheduler at this address; local processes if there is none."""
    if address is None:
        yield Workers(jobs, progress=True)
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError("A scheduler needs Dask: install bayesloss with its extra, dask.") from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        if not client.nthreads():
            print(f"bayesloss: waiting for a worker to join {address}", file=sys.stderr)
        yield Workers(jobs, client, progress=True)
