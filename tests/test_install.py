"""The package as it is installed: each time in a new environment, and run in an empty folder."""

import os
import re
import subprocess
import sys
import sysconfig
import tomllib
import venv
import zipfile
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow
ROOT = Path(__file__).resolve().parents[1]


class Environment:
    def __init__(self, folder):
        self.home, self.folder = folder / "env", folder / "job"
        self.folder.mkdir()
        venv.create(self.home, symlinks=True)

    def install(self, *arguments):
        pip = [sys.executable, "-m", "pip", "--python", self.home / "bin" / "python"]
        subprocess.run([*pip, "install", "--quiet", "--no-compile", *arguments], check=True)

    def run(self, program, *arguments):
        """What it prints. Nothing of the checkout is on its path."""
        variables = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
        command = [self.home / "bin" / program, *arguments]
        return subprocess.check_output(command, cwd=self.folder, env=variables, text=True)


@pytest.fixture
def environment(tmp_path):
    return Environment(tmp_path)


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    subprocess.run([sys.executable, "-m", "pip", "wheel", "-q", "--no-deps", "-w", folder, ROOT], check=True)
    (built,) = folder.iterdir()
    return built


def test_the_wheel_has_every_file_of_the_package(wheel):
    files = [path for folder in ("bayesloss", "models") for path in (ROOT / folder).rglob("*.*")]
    names = {path.relative_to(ROOT).as_posix() for path in files if "__pycache__" not in path.parts}
    wanted = {re.sub("^models/", "bayesloss/_suites/", name) for name in names}
    assert wanted - set(zipfile.ZipFile(wheel).namelist()) == set()


def test_the_wheel_runs_the_main_job(environment, wheel):
    """It borrows this environment's libraries. Their folder's .pth files, which lead here, are not read."""
    environment.install("--no-deps", wheel)
    libraries = environment.run("python", "-c", "import sysconfig; print(sysconfig.get_path('purelib'))")
    Path(libraries.strip(), "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    where = environment.run("python", "-c", "import bayesloss; print(bayesloss.__file__)")
    assert Path(where.strip()).is_relative_to(environment.home)
    environment.run(
        "bayesloss", "analyze", "danish-large", "--suite", "tail", "--draws", "200", "--jobs", "1"
    )
    assert (environment.folder / "results" / "report.html").stat().st_size > 100_000


def test_an_install_from_git_with_the_newest_libraries_runs_the_main_job(environment):
    # The pip that comes with early Python 3.12 refuses "name @ URL" unless the URL has a host.
    url = ROOT.as_uri().replace("file://", "file://localhost", 1)
    environment.install(f"bayesloss[datasets] @ git+{url}")
    environment.run("bayesloss", "analyze", "danish-large", "--suite", "quick")
    assert (environment.folder / "results" / "report.html").stat().st_size > 100_000


def lower_bounds():
    """Each library that the package imports, pinned to the oldest release that pyproject.toml allows."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"]
    required = [*project["dependencies"], *extras["datasets"], *extras["dask"]]
    found = [re.match(r"([\w-]+)(?:\[.*\])?>=([\d.]+)", each) for each in required]
    assert all(found), "Every dependency needs a lower bound."
    return [f"{match[1]}=={match[2]}" for match in found]


def test_the_oldest_libraries_that_are_allowed_run_a_whole_job(environment, wheel, tmp_path):
    (pins := tmp_path / "oldest.txt").write_text("\n".join(lower_bounds()))
    environment.install("--constraint", pins, f"{wheel}[dask,datasets]")
    environment.run("python", Path(__file__).with_name("whole_job.py"))
