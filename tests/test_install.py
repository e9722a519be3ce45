"""The ways to install that the README gives, each in a new environment, away from the checkout."""

import subprocess
import venv
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]


@pytest.mark.slow
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_install_runs_the_main_job(source, tmp_path):
    venv.create(tmp_path / "env", with_pip=True)
    # The pip that comes with early Python 3.12 refuses "name @ URL" unless the URL has a host.
    url = ROOT.as_uri().replace("file://", "file://localhost", 1)
    programs, target = tmp_path / "env" / "bin", f"bayesloss[datasets] @ git+{url}"
    if source == "wheel":
        subprocess.run(
            [programs / "pip", "wheel", "--quiet", "--no-deps", "--wheel-dir", tmp_path, ROOT], check=True
        )
        target = f"{next(tmp_path.glob('*.whl'))}[datasets]"
    subprocess.run([programs / "pip", "install", "--quiet", target], check=True)
    subprocess.run(
        [programs / "bayesloss", "analyze", "danish-large", "--suite", "quick"], cwd=tmp_path, check=True
    )
    assert (tmp_path / "results" / "report.html").stat().st_size > 100_000
