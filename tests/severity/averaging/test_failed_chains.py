"""Failed chains are run again. What still rests on them is refused or left out."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

import bayesloss as bl
from bayesloss.severity.averaging.caveats import check_converged
from bayesloss.severity.sampling import inference
from bayesloss.severity.sampling import sampler as sampling

CLAIMS = np.random.default_rng(0).lognormal(7, 1, 300)


@pytest.fixture
def failing(monkeypatch):
    """Makes one model's chains fail, in its first run or in both. It gives the efforts of its runs."""

    def spoil(name, always):
        efforts = []

        def sample(optimum, data, prior, effort, seed):
            drawn = sampling.sample(optimum, data, prior, effort, seed)
            if optimum.model.name != name:
                return drawn
            efforts.append(effort)
            return replace(drawn, trusted=effort.is_long and not always)

        monkeypatch.setattr(inference, "sample", sample)
        return efforts

    return spoil


def test_a_longer_run_replaces_one_that_failed_on_any_workers(failing):
    plain = bl.analyze(CLAIMS, "lognormal,loglogistic", draws=500, jobs=1)
    efforts = failing("lognormal", always=False)
    study = bl.analyze(CLAIMS, "lognormal,loglogistic", draws=500, jobs=1)
    assert [effort.is_long for effort in efforts] == [False, True]
    long, short = (each.posteriors["lognormal"] for each in (study, plain))
    assert long.diagnostics["draws"] == 4 * short.diagnostics["draws"]
    assert long.distribution.shape == short.distribution.shape
    assert not study.risk()["unconverged_weight"].any()
    assert study.risk()["estimate"].tolist() == pytest.approx(plain.risk()["estimate"].tolist(), rel=0.02)
    with ThreadPoolExecutor(2) as executor:
        again = bl.analyze(CLAIMS, "lognormal,loglogistic", draws=500, executor=executor)
    assert_frame_equal(again.risk(), study.risk(), check_exact=True)


def test_an_answer_that_still_rests_on_them_is_refused(failing):
    efforts = failing("lognormal", always=True)
    with pytest.raises(bl.InputError, match=r"100% of the weight .* not converge \(lognormal\).*--draws"):
        bl.analyze(CLAIMS, "lognormal", draws=100, jobs=1)
    assert len(efforts) == 2


def test_a_side_scope_that_rests_on_them_is_left_out(failing, tmp_path):
    failing("exponential", always=True)
    study = bl.analyze(CLAIMS**2, "exponential,tail:gpd:0.5", draws=100, jobs=1)
    assert set(study.risk()["scope"]) == set(study.scopes) == {"all", "tail"}
    assert "no figures for single families and BIC average" in " ".join(study.notes)
    study.save(tmp_path / "study.nc")
    loaded = bl.load(tmp_path / "study.nc")
    assert (loaded.scopes, loaded.notes) == (study.scopes, study.notes)
    assert set(loaded.reserve(claims=2, policy_limit=1e8).table["scope"]) <= {"all", "tail"}


def test_a_little_weight_on_them_is_shown_and_is_no_doubt(failing):
    failing("loglogistic", always=True)
    study = bl.analyze(CLAIMS, "lognormal,loglogistic", window=30, draws=100, jobs=1)
    weight = study.weights()["loglogistic"]
    assert 0 < weight < 0.05
    assert study.risk()["unconverged_weight"].tolist() == pytest.approx([weight] * 8)
    assert "did not converge (loglogistic)" in " ".join(study.notes)


def test_an_older_study_that_rests_on_them_opens_and_fails_the_check(unconverged, tmp_path):
    study = bl.analyze(CLAIMS, "lognormal", draws=100, jobs=1)
    check_converged(study.pools["all"])
    unconverged(study, "lognormal").save(tmp_path / "study.nc")
    with pytest.raises(bl.InputError, match="did not converge"):
        check_converged(bl.load(tmp_path / "study.nc").pools["all"])
