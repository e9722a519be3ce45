from pathlib import Path

import pytest

from bayesloss.reading import datasets


@pytest.fixture(autouse=True)
def offline(monkeypatch, tmp_path):
    """No test may reach the real host or the user's cache."""
    monkeypatch.setattr(datasets, "_URL", "no-download-in-tests")
    monkeypatch.setattr(datasets, "_cache", lambda: tmp_path / "cache")
    monkeypatch.delenv("BAYESLOSS_DATA", raising=False)


@pytest.fixture
def samples():
    """A folder of small files. The claims in them are made up."""
    return Path(__file__).parent / "files"
