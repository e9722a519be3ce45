from pathlib import Path

import pytest

import bayesloss as bl


@pytest.fixture(scope="session")
def version_1():
    return Path(__file__).with_name("version-1.nc")


@pytest.fixture(scope="session")
def saved_study(version_1):
    """Nine models, of every kind, on simulated claims with a deductible, limits and dates."""
    return bl.load(version_1)


@pytest.fixture(scope="session")
def saved_report(saved_study, tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "report.html"
    saved_study.report(path)
    return path
