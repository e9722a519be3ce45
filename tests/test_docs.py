"""Runs every code sample and command of the README and the manual. `make docs` selects these tests."""

import os
import re
import signal
import socket
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return re.findall(r"^```(python|sh|console)\n(.*?)^```", page.read_text(encoding="utf-8"), re.S | re.M)


def run_shell(script, folder):
    """A `make` line is only dry-run: those targets are what runs this test.

    `pip` lines have test_install.py.
    """
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        script = script.replace("8786", str(probe.getsockname()[1]))
    script = re.sub(
        r"^make ", f"make -n -C '{ROOT}' ", re.sub(r"^\$ |^pip .*", "", script, flags=re.M), flags=re.M
    )
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    with subprocess.Popen(
        ["bash", "-ec", script], cwd=folder, env=os.environ | {"PATH": path}, start_new_session=True
    ) as shell:
        code = shell.wait()
        with suppress(ProcessLookupError):  # What the block left running in the background.
            os.killpg(shell.pid, signal.SIGTERM)
    assert code == 0, script


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name)
def test_the_samples_run(page, tmp_path, monkeypatch, request):
    if any(
        re.search(r"bayesloss replicate|(analyze|search) danish\s|\"danish\"", code)
        for _, code in blocks(page)
    ):
        monkeypatch.setenv("BAYESLOSS_DATA", str(request.getfixturevalue("shared") / "data"))
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    namespace = {"__name__": "sample"}
    for language, code in blocks(page):
        exec(compile(code, str(page), "exec"), namespace) if language == "python" else run_shell(
            code, tmp_path
        )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []
