import io

import pytest

from bayesloss.claims import datasets, read_claims


@pytest.fixture(autouse=True)
def offline(monkeypatch, tmp_path):
    """No test may reach the real host or the user's cache."""
    monkeypatch.setattr(datasets, "_URL", "no-download-in-tests")
    monkeypatch.setattr(datasets, "_cache", lambda: tmp_path / "cache")
    monkeypatch.delenv("BAYESLOSS_DATA", raising=False)


@pytest.fixture
def read():
    """Read text, with / for a line end unless it has its own, or bytes, as a file."""

    def read(content, **options):
        if isinstance(content, str):
            content = (content if "\n" in content else content.replace("/", "\n")).encode()
        return read_claims(io.BytesIO(content), **options)

    return read
