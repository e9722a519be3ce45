"""The replicate command: on the papers, and on suites whose figures come from closed forms."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from typer.testing import CliRunner

from bayesloss import InputError
from bayesloss.cli import app
from bayesloss.common.workers import Workers
from bayesloss.replication import verdicts
from bayesloss.replication.published import tables
from bayesloss.severity.suites import load_suite

CLAIMS = np.random.default_rng(3).lognormal(1, 0.8, 400)
LOGNORMAL = stats.lognorm(np.log(CLAIMS).std(), scale=np.exp(np.log(CLAIMS).mean()))
NLL, VAR = -LOGNORMAL.logpdf(CLAIMS).sum(), LOGNORMAL.ppf(0.99)


@pytest.fixture(scope="module")
def papers(shared):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("BAYESLOSS_DATA", str(shared / "data"))
        return {result.suite.name: result for result in verdicts.replicate(verdicts.papers(), Workers(1))}


@pytest.fixture
def suite(tmp_path):
    def write(rows, more=""):
        pd.DataFrame({"loss": CLAIMS}).to_csv(tmp_path / "claims.csv", index=False)
        (path := tmp_path / "suite.toml").write_text(
            f"data = '{tmp_path / 'claims.csv'}'\nmodels = ['lognormal', 'gamma', 'exponential']\n"
            f"[[published]]\nsource = 'Table 1'\nrows = '''{rows}'''\n{more}"
        )
        return str(path)

    return write


def judged(path):
    return verdicts.replicate([load_suite(path)], Workers(1))[0]


def test_no_published_figure_differs(papers):
    figures = pd.concat([result.figures for result in papers.values() if len(result.figures)])
    assert figures.query("verdict == 'DIFFERS'").to_dict("records") == []
    assert set(figures.query("row.str.startswith('average')")["verdict"]) == {"agrees"}
    nlls = figures.query("figure == 'nll'")
    assert (nlls["ours"] <= nlls["published"].astype(float) + 0.02).all()


def test_verdicts_are_those_of_an_independent_check(papers, shared):
    reference = pd.read_csv(shared / "reference" / "danish_published.csv")
    figures = pd.concat([result.figures for result in papers.values() if len(result.figures)])
    figures = figures.assign(model=figures["row"], published=figures["published"].astype(float))
    both = reference.reset_index().merge(figures, on=["model", "figure", "published"], suffixes=("", "_ours"))
    assert both["index"].nunique() == len(reference) == 476
    assert both.query("verdict != verdict_ours")[["model", "figure", "verdict_ours"]].values.tolist() == []
    # A better optimum excuses any figure, so all are held to the check's values, unless ours is better still.
    further = both.query("figure == 'nll' and ours < checked - 0.005")["model"]
    same = both[~both["model"].isin(further)]
    assert further.nunique() <= 3
    np.testing.assert_allclose(same["ours"].astype(float), same["checked"], rtol=0.005, atol=1e-4)


def test_the_model_that_the_top_20_lacks_is_named(papers):
    (finding,) = papers["grun-miljkovic-2019"].findings
    assert "composite:weibull:inverse_gamma (NLL 3822.13) is number 14" in finding


def test_every_paper_can_be_read_without_its_claims():
    counts = {paper.name: (len(paper.models), bool(tables(paper))) for paper in verdicts.papers()}
    assert counts == {
        "aradhye-2024": (240, True),
        "grun-miljkovic-2019": (256, True),
        "kumi-2026": (240, False),
        "marambakuyana-shongwe-2024": (392, True),
        "mothibe-shongwe-2026": (56, True),
    }


@pytest.mark.parametrize(("factor", "verdict", "code"), [(1, "agrees", 0), (1.01, "DIFFERS", 1)])
def test_a_wrong_figure_makes_the_command_fail(suite, factor, verdict, code):
    path = suite(f"lognormal nll={NLL:.2f} var_0.99={VAR * factor:.3f}")
    result = CliRunner().invoke(app, ["replicate", path, "--jobs", "1"])
    (line,) = (line.split() for line in result.stdout.splitlines() if "var_0.99" in line)
    assert line == ["lognormal", "var_0.99", verdict, f"{VAR * factor:.3f}", f"{VAR:.4f}"]
    assert result.exit_code == code


@pytest.mark.parametrize(("shift", "verdict"), [(0.5, "better optimum"), (-0.5, "DIFFERS")])
def test_only_a_lower_nll_excuses_a_figure(suite, shift, verdict):
    result = judged(suite(f"lognormal nll={NLL + shift:.2f} var_0.99=1.0 k=3"))
    assert list(result.figures["verdict"]) == [verdict, verdict, "DIFFERS"]


def test_a_note_excuses_only_the_figures_that_it_names(suite):
    note = "[[published.unreproducible]]\nrows = ['log*']\nfigures = ['var_*']\nnote = 'A misprint.'"
    figures = judged(suite(f"lognormal var_0.95=1.0 var_0.99={VAR:.2f} tvar_0.99=inf", note)).figures
    assert list(figures["verdict"]) == ["not reproducible", "agrees", "DIFFERS"]
    assert list(figures["note"]) == ["A misprint.", "", ""]


def test_a_wrong_ranking_differs(suite):
    result = judged(suite("exponential k=1\ngamma k=2", "ranks = 'single'"))
    assert list(result.figures.query("figure == 'rank'")["verdict"]) == ["DIFFERS", "DIFFERS"]
    assert result.findings[0].startswith(f"lognormal (NLL {NLL:.2f}) is number 1")


@pytest.mark.parametrize(
    ("rows", "more", "message"),
    [
        ("lognormal 1 2", "columns = 'nll'", "key 'rows': expected 1 cells for lognormal; got 2"),
        ("lognormal nll=1,5", "", "key 'rows': expected a figure"),
        ("lognormall nll=1", "", "key 'rows'.*lognormall"),
        ("lognormal nnl=1", "", "lognormal has no figure 'nnl'"),
        ("average:all:bic nll=1", "", "an average has figures such as"),
        ("lognormal nll=1", "ranks = 'all'", "key 'ranks'"),
        ("lognormal nll=1", "unreproducible = [{rows=['burr'], figures=['*'], note='x'}]", "has no figure"),
    ],
)
def test_a_mistake_in_a_table_is_placed(suite, rows, more, message):
    with pytest.raises(InputError, match=f"Table 1: .*{message}"):
        judged(suite(rows, more))


def test_a_suite_without_figures_is_refused():
    assert "has no published figures" in str(CliRunner().invoke(app, ["replicate", "quick"]).exception)
