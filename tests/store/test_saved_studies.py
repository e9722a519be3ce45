import hashlib
import io
import subprocess
import sys

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pandas.testing import assert_frame_equal, assert_series_equal

import bayesloss as bl
from bayesloss.severity.averaging.ranking import ranked

VERSION_1_RISK = """scope,measure,level,estimate,lower,upper,predictive,point,empirical
all,var,0.95,5092.8975398,4489.6009149,5869.507841,5109.4920722,5089.1621192,4846.6825
all,var,0.99,10727.8481,8485.6990095,13695.464268,10835.274172,10883.344823,8292.864
all,tvar,0.95,9431.6599972,7371.6753564,12392.507291,inf,9657.8730081,12365.277929
all,tvar,0.99,19643.724187,13303.317563,29075.742345,inf,20644.623698,36438.286667
"""


def test_version_1_gives_the_tables_that_it_always_gave(version_1, saved_study):
    assert hashlib.sha256(version_1.read_bytes()).hexdigest().startswith("2be7ef1eddc7d4ec")
    pinned = pd.read_csv(io.StringIO(VERSION_1_RISK))
    assert_frame_equal(saved_study.risk().head(4)[pinned.columns], pinned, rtol=1e-9)
    assert saved_study.best.model == "mode:lognormal:loglogistic"
    assert saved_study.best.parameters[1] == pytest.approx({"gamma": 2.14768396, "theta": 1271.42648})
    assert saved_study.weights()["burr"] == pytest.approx(0.3936792978)
    assert saved_study.options.priors == bl.Priors(tail_index=(1.5, 4))
    assert saved_study.claims.n == 396
    stored = xr.load_dataset(version_1, group="diagnostics").to_dataframe().reset_index()
    assert_frame_equal(saved_study.diagnostics[stored.columns], stored, check_dtype=False)


def test_the_coordinates_of_version_1_still_mean_the_same(saved_study):
    """The stored tables, against those worked out afresh from the stored optima and draws."""
    fresh, stored = saved_study.risk(saved_study.options.levels), saved_study.risk()
    # The stored table calls a predictive TVaR infinite on any chance of that.
    fresh.loc[stored["p_infinite"] > 0, "predictive"] = np.inf
    assert_frame_equal(fresh, stored, rtol=1e-7)
    stored, optima = saved_study.ranking, [fit.optimum for fit in saved_study.ranking.values()]
    fresh = ranked(stored.claims, stored.options, optima)
    assert_frame_equal(*(r.table.drop(columns="parameters") for r in (fresh, stored)), rtol=1e-7)


@pytest.fixture(scope="module")
def fresh():
    """Counts, intervals, segments with odd names, a model that fails, and LOO weights."""
    edges = np.array([0, 100, 300, 1000, 5000, np.inf])
    segment = ["Zürich", "=1+1", "<b>", "Zürich", "東京"]
    claims = bl.Claims(
        lower=edges[:-1], upper=edges[1:], count=[40, 70, 60, 25, 5], segment=segment, name="é"
    )
    models = "lognormal,pareto,mixture:burr:burr"
    return bl.analyze(claims, models, weights="loo", window=np.inf, draws=100, seed=np.int64(2), jobs=1)


@pytest.fixture(scope="module")
def fresh_file(fresh, tmp_path_factory):
    fresh.save(path := tmp_path_factory.mktemp("saved") / "study.nc")
    return path


def test_a_loaded_study_gives_the_same_results(fresh, fresh_file):
    loaded = bl.load(fresh_file.parent)
    assert (loaded.options, loaded.notes, repr(loaded)) == (fresh.options, fresh.notes, repr(fresh))
    assert loaded.claims.digest() == fresh.claims.digest()
    assert loaded.ranking["mixture:burr:burr"].status == "failed"
    assert_series_equal(loaded.weights(), fresh.weights(), check_exact=True)
    for result in (
        lambda study: study.table,
        lambda study: study.ranking.table,
        lambda study: study.diagnostics,
        lambda study: study.risk(),
        lambda study: study.risk(0.995, 0.8),
        lambda study: study.best.summary(),
        lambda study: study.posteriors["pareto"].optima,
        lambda study: study.reserve(frequency=20, policy_limit=1e4).table,
    ):
        assert_frame_equal(result(loaded), result(fresh), check_exact=True)
    old, new = (study.posteriors["pareto"].idata for study in (fresh, loaded))
    assert new["posterior"].identical(old["posterior"])
    xr.testing.assert_allclose(new["sample_stats"].dataset, old["sample_stats"].dataset, atol=1e-3)


def test_saving_again_changes_nothing_even_under_other_versions(fresh_file, tmp_path, monkeypatch):
    monkeypatch.setattr("bayesloss.severity.averaging.average.version", lambda name: "99")
    bl.load(fresh_file).save(tmp_path / "again.nc")
    assert xr.load_datatree(tmp_path / "again.nc").identical(xr.load_datatree(fresh_file))


def test_the_report_command_neither_fits_nor_compiles_a_graph(version_1, saved_report, tmp_path):
    script = "import sys; sys.modules['pytensor'] = None; from bayesloss.cli import main; main()"
    command = [sys.executable, "-c", script, "report", version_1, "--out", tmp_path / "new"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout.strip().endswith(str(tmp_path / "new" / "report.html"))
    assert (tmp_path / "new" / "report.html").read_bytes() == saved_report.read_bytes()


def test_any_damage_is_noticed(version_1, tmp_path):
    content, path = version_1.read_bytes(), tmp_path / "study.nc"
    for place in np.linspace(8, len(content) - 30, 12, dtype=int):
        for damaged in (
            content[:place],
            content[:place] + bytes([content[place] ^ 1]) + content[place + 1 :],
        ):
            path.write_bytes(damaged)
            with pytest.raises(bl.InputError, match="is damaged"):
                bl.load(path)


@pytest.mark.parametrize(
    ("group", "name", "value", "message"),
    [
        ("/", "format_version", 4, "format version 4.*Upgrade"),
        ("/", "format", "weather", "not a study"),
        ("/", "claims_digest", "0", "do not match their digest"),
        ("optima", "unit", 1.0, "refer to other claims"),
    ],
)
def test_a_file_that_cannot_be_trusted_is_refused(version_1, tmp_path, group, name, value, message):
    path = tmp_path / "study.nc"
    path.write_bytes(version_1.read_bytes().rpartition(b"bayesloss crc32")[0])
    with h5py.File(path, "a") as file:
        file[group].attrs[name] = value
    with pytest.raises(bl.InputError, match=message):
        bl.load(path)


def test_other_files_are_refused(tmp_path):
    with pytest.raises(bl.InputError, match=r"Cannot open the study .*study\.nc: No such file"):
        bl.load(tmp_path)
    with pytest.raises(bl.InputError, match="is not a study"):
        bl.load(__file__)


@pytest.mark.parametrize("failure", [KeyboardInterrupt(), OSError(28, "No space left on device")])
def test_an_interrupted_save_leaves_the_earlier_file(fresh, tmp_path, monkeypatch, failure):
    def fail(content):
        raise failure

    (path := tmp_path / "study.nc").write_text("earlier")
    monkeypatch.setattr("bayesloss.store.writing.seal", fail)
    with pytest.raises((KeyboardInterrupt, bl.InputError)):
        fresh.save(path)
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "earlier")
