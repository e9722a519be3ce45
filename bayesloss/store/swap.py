"""The one way in which a results folder changes: lock it, stage the new files, and swap them in.

A swap is a list of renamings, which is written down first. Until that list is deleted, whoever takes the lock
undoes them. All the old files leave before a new one comes, and a study leaves first and comes last.
"""

import json
import os
import shutil
import sys
from collections.abc import Collection, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path, PurePath

from filelock import FileLock, Timeout

from bayesloss.common.errors import InputError
from bayesloss.common.files import is_replaceable, keep_mode, leftovers, make_folder, write_bytes
from bayesloss.store.ownership import NAMES, STUDY, is_result, places, results_in, segment_folders

STAGE, PREVIOUS = ".bayesloss-staging", "previous"
_NEW, _REPLACED, _JOURNAL = f"{STAGE}/new", f"{STAGE}/replaced", f"{STAGE}/moves.json"
_LOCK = ".bayesloss.lock"
_OUR_PREVIOUS = ".bayesloss"  # In a ``previous`` that we filled.

type Move = tuple[str, str]  # From and to, within the folder.


def _say(text: str) -> None:
    print(f"bayesloss: {text}", file=sys.stderr)


def _unused(folder: Path, start: str) -> str:
    names = (f"{start}{number}" for number in count(1))
    return next(name for name in names if not os.path.lexists(folder / name))


def _make_like(new: Path, old: Path) -> None:
    """A folder, and those above it, each as private as the one that the files come from."""
    if not new.is_dir():
        _make_like(new.parent, old.parent)
        new.mkdir(0o700 if new.name == old.name else 0o777)
        if new.name == old.name:
            keep_mode(new, old)


def _move(source: Path, target: Path) -> None:
    """A symbolic link stays, and what it points to moves."""
    _make_like(target.parent, source.parent)
    os.replace(os.path.realpath(source), os.path.realpath(target))


def _prune(folder: Path, names: Iterable[str]) -> None:
    """The folders that these files have left empty."""
    for parent in sorted({each for name in names for each in PurePath(name).parents[:-1]}, reverse=True):
        with suppress(OSError):
            (folder / parent).rmdir()


def _undo(folder: Path) -> None:
    listed = (folder / _JOURNAL).read_bytes()
    try:
        moves = [(PurePath(source), PurePath(target)) for source, target in json.loads(listed)]
    except (ValueError, TypeError):
        moves = None
    if moves is None or any(path.anchor or ".." in path.parts for move in moves for path in move):
        raise InputError(f"{folder / _JOURNAL} is damaged. Take what you need from {STAGE}, and delete it.")
    for source, target in reversed(moves):
        if (folder / target).exists() and not (folder / source).exists():
            _move(folder / target, folder / source)
    _prune(folder, (str(target) for _, target in moves))
    (folder / _JOURNAL).unlink()


def _clear(folder: Path) -> None:
    """Undo a swap that did not end, and remove the stage. A study in it took long, and is set aside."""
    if (folder / _JOURNAL).exists():
        _undo(folder)
    for path in leftovers(folder, NAMES) + leftovers(folder / _NEW, NAMES):
        path.unlink(missing_ok=True)
    if (folder / _NEW / STUDY).exists():
        aside = (folder / _NEW).rename(folder / _unused(folder, "unplaced-"))
        _say(f"A study that could not be put into {folder} is kept in {aside}.")
    if (folder / STAGE).exists():
        shutil.rmtree(folder / STAGE)


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Within it the folder shows one whole run. The system frees the lock of a process that is killed."""
    try:
        lock = FileLock(folder / _LOCK, mode=folder.stat().st_mode & 0o666)
        try:
            lock.acquire(timeout=2)
        except Timeout:
            _say(f"Waiting for another run that is writing to {folder}.")
            lock.acquire()
        try:
            _clear(folder)
            yield
        finally:
            lock.release()
    except OSError as error:
        raise InputError(f"Cannot use {error.filename or folder}: {error.strerror or error}.") from error


def check_free(folder: Path, names: Iterable[str]) -> None:
    """Refuse unless a result may be put under each of these names."""
    for path in (folder / name for name in names):
        try:
            is_there = is_replaceable(path)
        except OSError as error:
            raise InputError(f"Cannot write {path}: {error.strerror or error}.") from error
        if is_there and not is_result(path):
            raise InputError(
                f"Cannot write {path}: the file of that name is not a result of bayesloss. Rename it, or "
                "give another --out."
            )
        target = path.resolve().parent
        if path.is_symlink() and target.exists() and target.stat().st_dev != folder.stat().st_dev:
            raise InputError(f"Cannot write {path}: it links to another disk. Link the whole folder instead.")


def _moves(names: Iterable[str], source: str, target: str) -> list[Move]:
    """Studies first."""
    ordered = sorted(names, key=lambda name: (PurePath(name).name != STUDY, name))
    return [(PurePath(source, name).as_posix(), PurePath(target, name).as_posix()) for name in ordered]


def _make_room(folder: Path) -> tuple[str, list[Move]]:
    """Where an earlier run goes, and the moves that come before. A ``previous`` may be the user's own."""
    previous = folder / PREVIOUS
    is_ours = (previous / _OUR_PREVIOUS).exists()
    is_taken = any(os.path.lexists(path) and not (is_ours and is_result(path)) for path in places(previous))
    if is_taken or previous.is_symlink() or previous.is_file():
        return _unused(folder, f"{PREVIOUS}-"), []
    if is_ours:
        return PREVIOUS, _moves(results_in(previous), PREVIOUS, _unused(folder, f"{PREVIOUS}/"))
    (folder / STAGE / _OUR_PREVIOUS).touch()
    return PREVIOUS, _moves([_OUR_PREVIOUS], STAGE, PREVIOUS)


@dataclass
class Step:
    """One change of a folder. Write the files into ``new``, and then ``swap``."""

    folder: Path
    names: list[str] = field(default_factory=list)  # What was put into the folder,
    previous: Path | None = None  # where an earlier run went,
    faults: dict[str, Exception] = field(default_factory=dict)  # and what could not be made.

    @property
    def new(self) -> Path:
        return self.folder / _NEW

    @contextmanager
    def without(self, what: str) -> Iterator[None]:
        """If this cannot be made, the rest goes on without it. A fault of the disk stops the whole step."""
        try:
            yield
        except Exception as error:  # It is raised by ``check``.
            if isinstance(error, InputError) and isinstance(error.__cause__, OSError):
                raise
            self.faults[what] = error

    @property
    def trouble(self) -> str:
        return " ".join(
            f"Could not make {what}: {error if isinstance(error, InputError) else f'{error!r}.'}"
            for what, error in self.faults.items()
        )

    def check(self) -> None:
        """Raise for all that could not be made."""
        if self.faults:
            cause = next(iter(self.faults.values()))
            raise InputError(f"{self.trouble} The rest is in {self.folder}.") from cause

    def swap(self, earlier: Collection[str] = (), replaced: Collection[str] = ()) -> None:
        """The ``earlier`` results go to ``previous``.

        The ``replaced`` ones are deleted, as is any other result that has a new file's name.
        """
        folder = self.folder
        names = [path.relative_to(self.new).as_posix() for path in self.new.rglob("*") if path.is_file()]
        check_free(folder, names)
        for name in names:
            keep_mode(self.new / name, folder / name)
        previous, moves = _make_room(folder) if earlier else ("", [])
        deleted = {name for name in (*replaced, *names) if is_result(folder / name)} - set(earlier)
        moves += _moves(earlier, "", previous) + _moves(deleted, "", _REPLACED)
        moves += reversed(_moves(names, _NEW, ""))
        write_bytes(json.dumps(moves).encode(), folder / _JOURNAL)
        for source, target in moves:
            try:
                _move(folder / source, folder / target)
            except OSError as error:
                path = folder / (target if source.startswith(STAGE) else source)
                raise InputError(
                    f"Cannot write {path}: {error.strerror}. If a program has it open, close it."
                ) from error
        (folder / _JOURNAL).unlink()
        _prune(folder, (source for source, _ in moves))
        self.names, self.previous = names, folder / previous if earlier else None


@contextmanager
def changing(folder: Path) -> Iterator[Step]:
    """The folder stays as it was, unless the step's ``swap`` ends."""
    with ExitStack() as held:
        held.enter_context(locked(make_folder(folder)))
        for inner in (folder / PREVIOUS, *segment_folders(folder)):  # A reserve may be writing in one.
            if (inner / STAGE).exists():
                held.enter_context(locked(inner))
        held.callback(_clear, folder)
        (folder / STAGE).mkdir(0o700)
        (folder / _NEW).mkdir(0o700)
        yield Step(folder)
