"""Three and more pieces, the folded families, and the suite that grows them."""

import json
from types import SimpleNamespace

import numpy as np
import pymc as pm
import pytest
from pandas.testing import assert_frame_equal
from scipy import integrate, stats

import bayesloss as bl
from bayesloss.severity import catalogue
from bayesloss.severity.coordinates import Coordinates

MIXTURE = "mixture:pareto:lognormal:gamma", (2.5, 30_000), (7.5, 0.25), (3, 100)
SHARES = [0.2, 0.3, 0.5]
SPLICE = "composite:weibull:lognormal:loglogistic", {"tau": 5}, {"sigma": 1.5}, {"gamma": 4}
PLACING = {"threshold": (100, 1500), "slope": 0.8}
AMOUNTS = np.array([20, 99, 101, 700, 1499, 1501, 1e5])


def by_scipy(pieces, thresholds):
    """The log density of a splice of frozen distributions."""
    weights, ends = [1.0], [0, *thresholds, np.inf]
    for before, after, at in zip(pieces, pieces[1:], thresholds, strict=False):
        weights.append(weights[-1] * before.pdf(at) / after.pdf(at))
    total = sum(w * (p.sf(a) - p.sf(b)) for w, p, a, b in zip(weights, pieces, ends, ends[1:], strict=False))
    logs = [lambda x, w=w, p=p: np.log(w / total * p.pdf(x)) for w, p in zip(weights, pieces, strict=True)]
    return lambda x: np.piecewise(x, [np.searchsorted(thresholds, x) == i for i in range(len(logs))], logs)


class FoldedT(stats.rv_continuous):
    def _pdf(self, x, c, nu):
        return stats.t.pdf(x - c, nu) + stats.t.pdf(x + c, nu)

    def _sf(self, x, c, nu):
        return stats.t.sf(x - c, nu) + stats.t.sf(x + c, nu)


def test_a_long_mixture_is_the_weighted_sum_in_whatever_order_it_is_named():
    parts = stats.lomax(2.5, scale=30_000), stats.lognorm(0.25, scale=np.exp(7.5)), stats.gamma(3, scale=100)
    for shares in (SHARES, SHARES[1:], np.array(SHARES)):
        law = bl.distribution(*MIXTURE, share=shares)
        assert law.sf(AMOUNTS) == pytest.approx(np.dot(SHARES, [part.sf(AMOUNTS) for part in parts]))
    assert law.mean() == pytest.approx(np.dot(SHARES, [part.mean() for part in parts]))
    assert (law.quantities()["third_share"], law.share, law.mode()) == pytest.approx(
        (0.2, 0.2, 200), rel=1e-3
    )
    with pytest.raises(bl.InputError, match="add up to 1"):
        bl.distribution(*MIXTURE, share=[0.2, 0.3, 0.6])


def test_three_pieces_join_smoothly_and_come_back_from_their_parameters():
    law = bl.distribution(*SPLICE, **PLACING)
    head, middle, tail = law.parameters
    pieces = (
        stats.weibull_min(head["tau"], scale=head["theta"]),
        stats.lognorm(middle["sigma"], scale=np.exp(middle["mu"])),
        stats.fisk(tail["gamma"], scale=tail["theta"]),
    )
    assert law.logpdf(AMOUNTS) == pytest.approx(by_scipy(pieces, [100, 1500])(AMOUNTS))
    for at, *pair in zip((100, 1500), pieces, pieces[1:], strict=False):
        one, two = (np.diff(piece.logpdf(at * np.array([1 - 1e-6, 1 + 1e-6]))) for piece in pair)
        assert one == pytest.approx(two, abs=1e-12)
    var = law.value_at_risk(0.9)
    assert law.tvar(0.9) == pytest.approx(var + 10 * integrate.quad(law.sf, var, np.inf)[0])
    bare = [{name: x for name, x in values.items() if name != "threshold"} for values in law.parameters]
    for again in (
        bl.distribution(SPLICE[0], law.parameters),
        bl.distribution(SPLICE[0], *bare, threshold=(100, 1500)),
    ):
        assert again.logsf(AMOUNTS) == pytest.approx(law.logsf(AMOUNTS))


def test_pymc_has_them_too():
    name, head, middle, tail = SPLICE
    spliced = bl.distributions.Composite.dist(name, head, tail, middle=middle, **PLACING)
    mixed = bl.distributions.Mixture.dist(*MIXTURE[:3], pm.math.softmax(np.log(SHARES)), others=MIXTURE[3:])
    laws = bl.distribution(*SPLICE, **PLACING), bl.distribution(*MIXTURE, share=SHARES)
    for variable, law in zip((spliced, mixed), laws, strict=True):
        assert pm.logp(variable, AMOUNTS).eval(mode="FAST_COMPILE") == pytest.approx(law.logpdf(AMOUNTS))


@pytest.mark.parametrize(
    "truth", [(MIXTURE, {"share": SHARES}), (SPLICE, PLACING)], ids=["mixture", "splice"]
)
def test_three_parts_are_recovered(truth, tmp_path):
    law = bl.distribution(*truth[0], **truth[1])
    claims = law.rvs(5000, random_state=1)
    study = bl.analyze(claims, [law.model.name, *(x.name for x in law.model.shorter())], draws=500, jobs=1)
    assert (study.best.model, study.best.status) == (law.model.name, "ok")
    assert study.best.nll < -law.logpdf(claims).sum() < study.best.nll + 12
    posterior = study.posteriors[law.model.name]
    assert posterior.converged
    for name, draws in posterior.distribution.quantities().items():
        assert 0.002 < np.mean(draws < law.quantities()[name]) < 0.998, name
    row = study.table.iloc[0]
    rebuilt = bl.distribution(row["model"], row["parameters"], threshold=row["threshold"], share=row["share"])
    assert -rebuilt.logpdf(claims).sum() == pytest.approx(row["nll"])
    study.save(tmp_path / "study.nc")
    assert_frame_equal(bl.load(tmp_path).risk(0.9), study.risk(0.9))
    total = study.reserve(claims=1, levels=0.99).table.set_index(["scope", "measure"])["value"]
    assert total["all", "var"] == pytest.approx(study.predictive().ppf(0.99), rel=0.01)


def test_a_third_piece_that_is_not_there_gets_little_weight():
    truth = bl.distribution("mixture:gamma:lognormal", (5, 200), (7.8, 1.1), share=0.4)
    ranking = bl.search(
        truth.rvs(5000, random_state=0), "mixture:gamma:lognormal,mixture:gamma:lognormal:*", jobs=1
    )
    assert ranking.weights()[truth.model.name] > 0.9


def test_label_switching_is_undone_among_three():
    model = catalogue.model("mixture:lognormal:lognormal:lognormal")
    x = np.random.default_rng(0).normal(size=model.k)
    images = np.array([mirror @ x for mirror in model.mirrors()])
    assert np.linalg.norm(images, axis=1) == pytest.approx(
        [np.linalg.norm(x)] * 5
    )  # So the prior is the same.
    assert np.ptp(Coordinates(model).pieces(np.vstack([x, images])).log_density(0.3)) < 1e-12
    truth = bl.distribution(model.name, (5, 0.3), (7, 0.5), (9, 0.4), share=SHARES)
    posterior = bl.fit(truth.rvs(600, random_state=0), model.name).sample(draws=500)
    mus = np.array([values["mu"] for values in posterior.distribution.parameters])
    assert posterior.converged and abs(mus.T - [5, 7, 9]).max() < 0.25


@pytest.mark.parametrize("model", ["mixture:gamma:gamma:lognormal", "mixture:folded_cauchy:gamma:lognormal"])
def test_a_further_piece_may_not_sit_on_a_heap(model):
    amounts = np.r_[np.random.default_rng(0).lognormal(7, 1, 500), [1000.0] * 60]
    with pytest.warns(bl.BayeslossWarning, match="third component is a spike on the claims near 1000"):
        assert bl.fit(amounts, model).status == "degenerate"


def test_a_piece_that_adds_nothing_is_collapsed():
    amounts = stats.expon.ppf((np.arange(400) + 0.5) / 400)
    with pytest.warns(bl.BayeslossWarning):
        assert bl.fit(amounts, "mixture" + ":exponential" * 4).status == "collapsed"


def test_the_folded_splice_beats_the_published_record_by_scipy_s_count(danish):
    ranking = bl.search(danish, "composite:folded_cauchy:folded_t", jobs=1)
    row = ranking.table.iloc[0]
    head, tail = json.loads(row["parameters"])
    pieces = (
        stats.foldcauchy(head["mu"] / head["sigma"], scale=head["sigma"]),
        FoldedT(a=0)(tail["mu"] / tail["sigma"], tail["nu"], scale=tail["sigma"]),
    )
    nll = -by_scipy(pieces, [row["threshold"]])(danish.amount).sum()
    assert (row["status"], row["k"], row["nll"]) == ("ok", 5, pytest.approx(nll, abs=1e-5))
    assert 2 * nll + 5 * np.log(danish.n) <= 7613.9
    one, two = (np.diff(p.logpdf(row["threshold"] + np.array([-1e-7, 1e-7]))) / 2e-7 for p in pieces)
    assert one == pytest.approx(two, abs=1e-4)
    assert np.isclose(bl.roots(row["model"], head, tail)["threshold"], row["threshold"]).any()


def test_the_best_danish_model_beats_the_published_record_by_scipy_s_count(danish):
    row = bl.search(danish, "mode:folded_cauchy:log_moyal", jobs=1).table.iloc[0]
    head, tail = json.loads(row["parameters"])
    logs = stats.moyal(np.log(tail["alpha"]), tail["beta"])
    pieces = (
        stats.foldcauchy(head["mu"] / head["sigma"], scale=head["sigma"]),
        SimpleNamespace(pdf=lambda x: logs.pdf(np.log(x)) / x, sf=lambda x: logs.sf(np.log(x))),
    )
    nll = -by_scipy(pieces, [row["threshold"]])(danish.amount).sum()
    assert (row["status"], row["k"], row["nll"]) == ("ok", 3, pytest.approx(nll, abs=1e-5))
    assert 2 * nll + 3 * np.log(danish.n) <= 7613.9
    for piece in pieces:  # Both peak at the threshold, which is why k is 3.
        assert np.argmax(piece.pdf(row["threshold"] + np.array([-1e-5, 0, 1e-5]))) == 1


def test_a_suite_grows_its_leaders_while_that_pays(tmp_path):
    (suite := tmp_path / "suite.toml").write_text('models = ["mixture:gamma:lognormal"]\ngrow = true')
    ranking = bl.search(
        bl.distribution(*MIXTURE, share=SHARES).rvs(1500, random_state=2), suite=suite, jobs=1
    )
    lengths = ranking.table["model"].str.count(":")
    assert (lengths[0], lengths.max()) == (3, 4)
    assert ranking.table["model"].str.contains("folded").any()
