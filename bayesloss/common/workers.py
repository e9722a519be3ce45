"""Run independent tasks in this process, in local processes, or on any executor, and show their progress."""

import pickle
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor, as_completed
from contextlib import AbstractContextManager, closing, contextmanager, suppress
from dataclasses import dataclass, replace
from functools import cache
from importlib import import_module
from numbers import Integral
from queue import SimpleQueue

import loky
from loky.process_executor import TerminatedWorkerError
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn
from threadpoolctl import ThreadpoolController

from bayesloss.common.errors import InputError, plain_interrupts
from bayesloss.common.garbage import collect_seldom, with_room

type Task = tuple[object, ...]

_FEW_THREADS = 4

CARRIED: dict[str, Callable[[], None]] = {}  # What this process has been told, and every worker must be too.

_STARTED: list[Executor] = []

_ENVIRONMENT = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def _prepare_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Its parent sees to those.
    collect_seldom()


def _processes(count: int) -> loky.ProcessPoolExecutor:
    """Loky's workers never import the main module, so a script needs no guard and a notebook works."""
    return loky.get_reusable_executor(count, timeout=60, initializer=_prepare_worker, env=_ENVIRONMENT)


def _await_feeders() -> None:
    """Loky leaves a thread to free its semaphores. If the program ends first, it warns of a leak."""
    for thread in threading.enumerate():
        if thread.name == "QueueFeederThread":
            thread.join(0.5)


def _import(*modules: str) -> None:
    for module in modules:
        with_room(import_module, module)


def _on_unpickled[T](function: Callable[..., T], task: bytes) -> T:
    return function(*pickle.loads(task))


@cache
def _pools() -> ThreadpoolController:
    return ThreadpoolController()


def _one_thread() -> AbstractContextManager[object]:
    """Holds BLAS to one thread: more would round differently, and so change the draws."""
    return _pools().limit(limits=1, user_api="blas")


class _OnOneThread[T]:
    def __init__(self, function: Callable[..., T]) -> None:
        self.function, self.carried = function, list(CARRIED.values())
        self.__name__ = getattr(function, "__name__", "task")  # Dask shows it.

    def __call__(self, *task: object) -> T:
        for tell in self.carried:
            tell()
        with _one_thread(), plain_interrupts():
            return with_room(self.function, *task)


@dataclass(frozen=True)
class Workers:
    """``progress`` of None shows a bar where somebody is watching: in a terminal or a notebook.

    With ``joins_in`` this process is one of the local jobs, which saves starting one. That is for tasks that
    need too little memory to get it killed.
    """

    jobs: int | None = None
    executor: Executor | None = None
    progress: bool | None = None
    joins_in: bool = False

    def __post_init__(self) -> None:
        if self.jobs is not None and not (isinstance(self.jobs, Integral) and self.jobs >= 1):
            raise InputError(f"The number of jobs must be a whole number, 1 or more; got {self.jobs!r}.")

    @property
    def count(self) -> int:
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
        executor = _processes(self.count - 1)
        for _ in range(self.count - 1):
            executor.submit(_import, *modules)
        _STARTED.append(executor)
        try:
            yield
        finally:
            _STARTED.remove(executor)
            executor.shutdown(kill_workers=True)
            _await_feeders()

    def nested(self, tasks: int) -> tuple["Workers", "Workers"]:
        """For tasks that have tasks of their own: many are spread out whole, and a few take turns."""
        if tasks >= self.count:
            return self, Workers(1, progress=False)
        return Workers(1, progress=self.progress), Workers(self.jobs, self.executor, progress=False)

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

    def each[T](
        self, function: Callable[..., T], tasks: Sequence[Task], label: str, sizes: Sequence[int] = ()
    ) -> Iterator[tuple[int, T]]:
        """Each task's number and ``function(*task)``, as it ends.

        ``sizes`` are the tasks' steps of the bar.
        """
        sizes = sizes or [1] * len(tasks)
        with (
            _one_thread(),  # Here too, or tasks on this process's threads would lift each other's limit.
            self._bar(label, sum(sizes)) as advance,
            closing(self._completed(_OnOneThread(function), tasks)) as completed,
        ):
            for i, result in completed:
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
        threads = ThreadPoolExecutor(self.count)
        try:
            return replace(self, executor=threads).run(function, tasks, label)
        finally:
            threads.shutdown(cancel_futures=True)

    def _completed[T](
        self, function: Callable[..., T], tasks: Sequence[Task]
    ) -> Generator[tuple[int, T], None, None]:
        waiting = dict(enumerate(tasks))
        if self.executor is not None:
            yield from _drain(self.executor, function, waiting)
        elif min(self.count, len(tasks)) <= 1:
            yield from enumerate(function(*task) for task in tasks)
        elif self.joins_in:
            yield from self._together(function, tasks)
        else:
            yield from self._locally(function, waiting)

    def _together[T](self, function: Callable[..., T], tasks: Sequence[Task]) -> Iterator[tuple[int, T]]:
        """A worker gets a task only when it is ready, and whatever one fails at is done here."""
        executor, unclaimed = _processes(self.count - 1), deque(range(len(tasks)))
        ended: SimpleQueue[tuple[int, list[T]]] = SimpleQueue()

        def feed() -> None:
            with suppress(Exception):  # No task is left, or the worker is lost.
                executor.submit(callable, function).result()  # Unpickling it imports all that it needs.
                while True:
                    i, results = unclaimed.popleft(), []
                    try:
                        results.append(executor.submit(function, *tasks[i]).result())
                    finally:
                        ended.put((i, results))

        for _ in range(min(self.count, len(tasks)) - 1):
            threading.Thread(target=feed, daemon=True).start()
        try:
            for _ in tasks:
                with suppress(IndexError):
                    if ended.empty():
                        ended.put((unclaimed.popleft(), []))
                i, results = ended.get()
                yield i, results[0] if results else function(*tasks[i])
        except BaseException:
            executor.shutdown(kill_workers=True)
            raise

    def _locally[T](self, function: Callable[..., T], waiting: dict[int, Task]) -> Iterator[tuple[int, T]]:
        """A killed worker breaks the whole pool, so a new one tries every unfinished task once more."""
        for _ in range(2):
            executor = _processes(self.count)
            try:
                yield from _drain(executor, function, waiting, cancel=False)
                return
            except BaseException as error:
                executor.shutdown(kill_workers=True)
                if not isinstance(error, TerminatedWorkerError):
                    raise
        raise InputError(
            f"A worker process was killed, and so was one that tried its tasks again. The usual cause is too "
            f"little memory for {self.count} jobs: ask for fewer. With 1 job there are no workers."
        )


def aside[T](function: Callable[..., T], *task: object) -> Callable[[], T]:
    """Begin a task in a worker that was ``started``, and give a function that waits for its result.

    If there is no such worker, or it fails, that function does the task itself.
    """
    begun = []
    with suppress(Exception):  # Pickled now, since this process may go on to change it.
        begun = [each.submit(_OnOneThread(_on_unpickled), function, pickle.dumps(task)) for each in _STARTED]

    def result() -> T:
        with suppress(Exception):
            return begun[0].result()
        return _OnOneThread(function)(*task)

    return result


def on_few_threads[T](function: Callable[..., T], tasks: Sequence[Task]) -> list[T]:
    """For work that nobody chooses a number of jobs for, and whose every task holds large arrays."""
    return Workers(min(Workers().count, _FEW_THREADS), progress=False).on_threads(function, tasks, "")


def _drain[T](
    executor: Executor, function: Callable[..., T], waiting: dict[int, Task], cancel: bool = True
) -> Iterator[tuple[int, T]]:
    """Run the tasks, taking each out of ``waiting`` as it ends. ``cancel``: withdraw the rest on failure."""
    futures = {}
    try:
        for i, task in waiting.items():
            futures[executor.submit(function, *task)] = i
        for future in as_completed(futures):
            i, result = futures.pop(future), future.result()
            del waiting[i]
            yield i, result
    finally:
        for future in futures if cancel else ():
            future.cancel()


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
        yield Workers(jobs, client.get_executor(pure=False), progress=True)
