import os
import stat

import pytest

import bayesloss as bl
from bayesloss.common.files import whole

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs modes and links")


def mode(path):
    return stat.S_IMODE(path.stat().st_mode)


def write(path):
    """Gives the mode that the content had on its way."""
    with whole(path) as partial:
        before = mode(partial)
        partial.write_text("new")
        return before | mode(partial)


@pytest.fixture
def old(tmp_path):
    (path := tmp_path / "old").write_text("old")
    os.utime(path, (0, 0))
    return path


@pytest.mark.parametrize("bits", [0o600, 0o640, 0o664])
def test_the_mode_is_kept_and_never_wider_on_the_way(old, bits):
    old.chmod(bits)
    assert write(old) == 0o600
    assert (mode(old), old.read_text(), list(old.parent.iterdir())) == (bits, "new", [old])
    assert old.stat().st_mtime > 0


def test_a_new_file_gets_the_usual_mode(old):
    write(new := old.with_name("n" * 250))
    assert mode(new) == mode(old)


@pytest.mark.parametrize("name", ["old", "not-yet"])
def test_a_link_is_written_through(old, tmp_path, name):
    (tmp_path / "links").mkdir()
    (link := tmp_path / "links" / "link").symlink_to(f"../{name}")
    write(link)
    assert link.is_symlink()
    assert (tmp_path / name).read_text() == "new"


@pytest.mark.parametrize("make", [os.mkdir, os.mkfifo, lambda path: path.symlink_to(path)])
def test_only_an_ordinary_file_is_replaced(tmp_path, make):
    make(path := tmp_path / "odd")
    before = path.lstat()
    with pytest.raises(bl.InputError, match=r"Cannot write .*odd"):
        write(path)
    assert path.lstat().st_ino == before.st_ino


def test_a_read_only_file_is_not_replaced(old, monkeypatch):
    monkeypatch.setattr(os, "access", lambda path, _: path != old)  # Modes do not bind the superuser.
    with pytest.raises(bl.InputError, match="read-only"):
        write(old)
    assert old.read_text() == "old"
