"""Where files are kept between runs, and where they go if that place cannot be written.

This is imported with the package, before PyTensor and Matplotlib choose their folders, so it stays light.
"""

import hashlib
import os
import stat
import sys
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path

_PREFIX = "bayesloss-cache-"


def source_digest(*packages: str) -> str:
    """A key that changes with any source file of these packages of ours."""
    paths = sorted(path for name in packages for path in (Path(__file__).parents[1] / name).glob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()[:16]


def _can_write(folder: Path) -> bool:
    """Whether the folder takes files, or could be made. Only trying tells; it leaves nothing behind."""
    try:
        nearest = next(path for path in (folder, *folder.parents) if os.path.lexists(path))
        tempfile.TemporaryFile(dir=nearest).close()
    except (OSError, StopIteration):
        return False
    return folder.parts[:1] != ("~",)  # That is left where a user has no home.


def _private_folder() -> Path:
    """A temporary folder that is this user's alone, since caches hold code. An earlier run's serves."""
    for path in sorted(Path(tempfile.gettempdir()).glob(f"{_PREFIX}*")):
        with suppress(OSError):
            status = path.lstat()
            # Windows has no such modes, but gives each user a temporary folder.
            is_private = sys.platform == "win32" or (
                status.st_uid == os.getuid() and not status.st_mode & 0o77
            )
            if is_private and stat.S_ISDIR(status.st_mode) and _can_write(path):
                return path
    return Path(tempfile.mkdtemp(prefix=_PREFIX))


def writable(folder: Path) -> Path:
    """This folder; or, if it cannot be written, one of its name in the user's private temporary folder."""
    return folder if _can_write(folder) else _private_folder() / folder.name


@cache
def compiled_folder() -> Path:
    """Numba misses edits to a function in another file, so the folder is named after all the source."""
    from platformdirs import user_cache_path

    root = os.path.expanduser(os.environ.get("BAYESLOSS_CACHE") or user_cache_path("bayesloss"))
    return writable(Path(root, "compiled", source_digest("engine/kernels")))


def _user_has_placed_pytensor() -> bool:
    settings = os.environ.get("PYTENSOR_FLAGS", "")
    for name in os.environ.get("PYTENSORRC", "~/.pytensorrc").split(os.pathsep):
        with suppress(OSError):
            settings += Path(os.path.expanduser(name)).read_text(errors="replace")
    return "base_compiledir" in settings


def redirect_libraries() -> None:
    """Send PyTensor and Matplotlib to the private folder, if their own cannot be written.

    A folder that the user chose for them stands. Workers inherit the choice with the environment.
    """
    home, given = Path(os.path.expanduser("~")), os.environ.get
    if sys.platform == "win32" and (local := given("LOCALAPPDATA")):
        pytensor, matplotlib = Path(local, "PyTensor"), [Path(local, "matplotlib")]
    elif sys.platform == "darwin":
        pytensor, matplotlib = home / ".pytensor", [home / ".matplotlib"]
    else:
        roots = given("XDG_CONFIG_HOME") or home / ".config", given("XDG_CACHE_HOME") or home / ".cache"
        pytensor, matplotlib = home / ".pytensor", [Path(root, "matplotlib") for root in roots]
    with suppress(OSError):  # With no temporary folder either, whatever needs one says so when it does.
        if not _can_write(pytensor) and not _user_has_placed_pytensor():
            flag = f'base_compiledir="{_private_folder() / "pytensor"}"'
            os.environ["PYTENSOR_FLAGS"] = ",".join(filter(None, (given("PYTENSOR_FLAGS"), flag)))
        if not given("MPLCONFIGDIR") and not all(map(_can_write, matplotlib)):
            os.environ["MPLCONFIGDIR"] = str(_private_folder() / "matplotlib")
