"""The manual: its samples give what the pages show, and its reference is that of the code.

`make docs` selects the slow tests, which run the samples and the notebooks, and read the site.
"""

import inspect
import os
import re
import runpy
import shutil
import signal
import socket
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

import bayesloss as bl
from bayesloss.common.workers import CARRIED
from bayesloss.severity.families.table import ADDED

ROOT = Path(__file__).resolve().parents[1]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").rglob("*.md"))]
SAMPLE = re.compile(r"^```(python|sh)\n(.*?)^```\n(?:\n```text\n(.*?)^```)?", re.S | re.M)
NUMBER = re.compile(r"(-?\d[\d,]*(?:\.\d+)?)([kM]\b|%)?")

# Another processor rounds differently, so its chains take other paths, as if from another seed. These pages
# print figures from chains. Each has the largest relative standard deviation of any of its figures over the
# seeds 0 to 11, leaving out those in which only the last digit's rounding changed. Every other page must
# print exactly what it shows.
NOISE = {
    "README": 0.008,
    "tutorial": 0.007,
    "convergence": 0.0,
    "treaty": 0.002,
    "few-claims": 0.012,
    "inflation": 0.012,
    "goodness": 0.0,  # It has no chains, but rounding decides a tie of one simulated statistic.
}
# The page and the test are two runs, whose difference has sqrt(2) standard deviations. Four times that is
# exceeded once in 16,000, or once in 500 if the error of an estimate from twelve seeds is allowed for.
REACH = 4 * 2**0.5


def blocks(page):
    return SAMPLE.findall(page.read_text(encoding="utf-8"))


def run_shell(script, folder):
    """A `make` line is only dry-run: those targets are what runs this test. `pip` has test_install.py."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        script = script.replace("8786", str(probe.getsockname()[1]))
    script = re.sub(
        r"^(make .*)", rf"\1 -n -C '{ROOT}' > /dev/null", re.sub(r"(?m)^pip .*", "", script), flags=re.M
    )
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"PATH": path, "COLUMNS": "100"}
    with subprocess.Popen(
        ["bash", "-ec", script], cwd=folder, env=environment, start_new_session=True
    ) as shell:
        code = shell.wait()
        with suppress(ProcessLookupError):  # What the block left running in the background.
            os.killpg(shell.pid, signal.SIGTERM)
    assert code == 0, script


def parsed(line):
    """Its words; and its numbers, each with the unit of its last digit, and whether it is a percentage."""
    numbers = []
    for digits, suffix in NUMBER.findall(line):
        factor, decimals = {"k": 1e3, "M": 1e6}.get(suffix, 1), len(digits.partition(".")[2])
        numbers.append((float(digits.replace(",", "")) * factor, 10.0**-decimals * factor, suffix == "%"))
    return re.sub("─+", "─", NUMBER.sub("#", line)).split(), numbers


def is_alike(shown, printed, noise):
    """With any noise, the last digit may round the other way. A percentage gets no more: most are levels."""
    (words, numbers), (other_words, others) = parsed(shown), parsed(printed)
    if noise is None or words != other_words:
        return (words, numbers) == (other_words, others)
    return all(
        abs(x - y) <= 1.01 * unit + (0 if is_percentage else REACH * noise * abs(x))
        for (x, unit, is_percentage), (y, _, _) in zip(numbers, others, strict=True)
    )


def missing(shown, printed, noise=None):
    """The first line of the page's that the output lacks, in order. A line of dots stands for any others."""
    lines, may_skip = (line for line in printed.splitlines() if line.strip()), False
    for line in filter(str.strip, shown.splitlines()):
        candidates = lines if may_skip else [next(lines, "")]
        if line != "..." and not any(is_alike(line, other, noise) for other in candidates):
            return line
        may_skip = line == "..."
    return None if may_skip else next(lines, None)


def test_outputs_are_compared_by_words_and_within_the_noise():
    assert missing("VaR 1.20M\n...\nend", "VaR  1,260,000\nother\nend", 0.01) is None
    assert missing("VaR 1.20M", "VaR 1,290,000", 0.01) == "VaR 1.20M"
    assert missing("VaR 95%", "VaR 99%", 0.01) == "VaR 95%"
    assert missing("VaR 1.20", "VaR 1.21") == "VaR 1.20"
    assert missing("VaR 1", "TVaR 1") == "VaR 1"
    assert missing("", "unshown") == "unshown"


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda page: page.stem)
def test_the_samples_print_what_the_page_shows(page, tmp_path, monkeypatch, request, capfd):
    if any(re.search(r"bayesloss replicate|(analyze|search) danish\s", code) for _, code, _ in blocks(page)):
        monkeypatch.setenv("BAYESLOSS_DATA", str(request.getfixturevalue("shared") / "data"))
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    request.addfinalizer(lambda: (ADDED.clear(), CARRIED.clear()))
    namespace, faults = {"__name__": "sample"}, []
    for i, (language, code, shown) in enumerate(blocks(page)):
        if language == "python":
            exec(compile(code, str(page), "exec"), namespace)
        else:
            run_shell(code, tmp_path)
        (tmp_path / f"printed-{i}.txt").write_text(printed := capfd.readouterr().out, encoding="utf-8")
        if line := missing(shown, printed, NOISE.get(page.stem)):
            faults.append(f"{line!r} differs. The sample prints:\n{printed}")
    assert not faults, "\n".join(faults)


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted((ROOT / "examples").glob("*.ipynb")), ids=lambda path: path.stem)
def test_the_notebook_runs(path, tmp_path, monkeypatch, request):
    """On a copy of its folder, whose other files it may read."""
    if "BAYESLOSS_DATA" in path.read_text(encoding="utf-8"):
        monkeypatch.setenv("BAYESLOSS_DATA", str(request.getfixturevalue("shared") / "data"))
    shutil.copytree(path.parent, tmp_path, dirs_exist_ok=True)
    program = Path(sys.executable).with_name("jupyter-execute")
    subprocess.run([program, tmp_path / path.name], check=True)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_generated_pages_are_current():
    pages = runpy.run_path(str(ROOT / "docs" / "generate.py"))["pages"]()
    assert [path.name for path, text in pages.items() if path.read_text(encoding="utf-8") != text] == []


@pytest.fixture(scope="module")
def site():
    """As `make site` leaves it. That fails on a broken link, or on a page that the menu lacks."""
    assert (ROOT / "site" / "index.html").exists(), "Run make site first."
    return ROOT / "site"


@pytest.mark.slow
def test_the_site_has_every_public_name(site):
    found, wanted = (
        set(re.findall(r'id="bayesloss\.([\w.]+)"', (site / "reference" / "api.html").read_text())),
        set(),
    )
    for name in bl.__all__:
        if inspect.ismodule(item := getattr(bl, name)):
            wanted |= {f"{name}.{each}" for each in getattr(item, "__all__", ["load"])}
        else:
            bases = [x for x in getattr(item, "__mro__", ()) if x.__module__.startswith("bayesloss")]
            own = {key: member for base in bases[::-1] for key, member in vars(base).items()}
            members = [
                x
                for x, member in own.items()
                if x[0] != "_" and isinstance(member, property | type(parsed))
                if ":meta private:" not in (member.__doc__ or "")
            ]
            wanted |= {name, *(f"{name}.{member}" for member in members)}
    assert wanted - found == set()


@pytest.mark.slow
@pytest.mark.parametrize("width", [360, 1280])
def test_the_site_fits_the_screen_and_needs_no_network(site, browser, width):
    tab, events = browser.new_page(offline=True, viewport={"width": width, "height": 800}), []
    for event in ("requestfailed", "pageerror"):
        tab.on(event, lambda cause: events.append(str(cause)))
    for page in sorted(site.rglob("*.html")):
        tab.goto(page.as_uri())
        assert tab.evaluate("document.documentElement.scrollWidth") <= width, page.name
    tab.goto(f"{(site / 'search.html').as_uri()}?q=reinstatements")
    tab.locator("#search-results a[href^='pricing.html']").first.wait_for()
    assert events == []
