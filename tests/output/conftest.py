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
def saved_report(version_1, tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "report.html"
    bl.load(version_1).report(path)
    return path


@pytest.fixture(scope="session")
def priced_report(version_1, tmp_path_factory):
    study, path = bl.load(version_1), tmp_path_factory.mktemp("priced") / "report.html"
    layers = [{"name": "<b>first</b> $", "limit": 5000, "retention": 5000, "reinstatements": [1]}]
    study.price({"layer": [*layers, {"limit": 20_000, "retention": 10_000}]}, frequency=20)
    study.reserve(frequency=20, limit=5000, retention=5000)
    study.report(path)
    return path
