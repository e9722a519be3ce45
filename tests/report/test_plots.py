from itertools import combinations, pairwise

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import bayesloss as bl
from bayesloss.report.charts.data import hill_estimates, within_clusters

AMOUNTS = stats.lomax(2.0, scale=1000).rvs(400, random_state=1)


@pytest.fixture
def ax():
    return Figure().add_subplot()


def line(ax, label):
    return next(each for each in ax.lines if each.get_label() == label).get_data()


@pytest.fixture(scope="module")
def subjects(saved_study):
    """What each plot takes, where that is not the saved study."""
    quick = {"draws": 100, "jobs": 1}
    tails = bl.analyze(AMOUNTS, "tail:*:0.5,tail:*:0.9", **quick)
    return {
        **dict.fromkeys(["reserve", "margins"], saved_study.reserve(claims=30)),
        "tower": saved_study.price(
            {"layer": [{"limit": 5000, "retention": 5000}, {"name": "top", "limit": 1e5, "retention": 1e4}]}
        ),
        "backtest": bl.backtest(AMOUNTS, "pareto", claims=100, samples=2, levels=0.95, **quick),
        "effects": bl.search(
            bl.Claims(AMOUNTS, date=2010 + np.arange(400) % 8), "pareto", trend=True, jobs=1
        ),
        "by_threshold": tails,
        "tail_index": tails,
    }


@pytest.mark.parametrize("name", bl.plots.__all__)
def test_every_label_is_whole_and_clear_of_the_others(name, saved_study, subjects):
    ax = getattr(bl.plots, name)(subjects.get(name, saved_study))
    figure = ax.figure
    plt.close(figure)
    figure.draw_without_rendering()
    assert ax.has_data()
    texts = [ax.xaxis.label, ax.yaxis.label, *(ax.get_legend().get_texts() if ax.get_legend() else ())]
    for axis in (ax.xaxis, ax.yaxis):
        low, high = sorted(axis.get_view_interval())
        ticks = [tick.label1 for tick in axis.get_major_ticks() if low <= tick.get_loc() <= high]
        assert len(ticks) >= 2 or name in ("box", "effects", "margins")  # These may have one row.
        texts += ticks
    boxes = [text.get_window_extent() for text in texts if text.get_text()]
    assert all(figure.bbox.contains(*corner) for box in boxes for corner in box.corners())
    assert not any(one.overlaps(two) for one, two in combinations(boxes, 2))


def test_a_histogram_counts_every_claim(ax):
    bars = bl.plots.histogram(AMOUNTS, ax=ax).patches
    edges = [*(bar.get_x() for bar in bars), AMOUNTS.max()]
    assert [bar.get_height() for bar in bars] == pytest.approx(np.histogram(AMOUNTS, edges)[0])


def test_a_large_book_is_thinned_but_keeps_its_largest_claims(ax):
    amounts = np.sort(stats.lomax(2.0).rvs(200_000, random_state=1))
    x, excess = line(bl.plots.mean_excess(amounts, ax=ax), "claims")
    assert len(x) < 400
    assert np.isin(amounts[-100:-4], x).all()
    assert excess[::20] == pytest.approx([np.mean(amounts[amounts > u] - u) for u in x[::20]])


def test_hill_is_the_textbook_estimator(ax):
    k, index = line(bl.plots.hill(AMOUNTS, ax=ax), "Hill estimate")
    logs = np.sort(np.log(AMOUNTS))[::-1]
    assert index == pytest.approx([1 / (logs[:j].mean() - logs[j]) for j in k.astype(int)])


def test_hill_allows_for_deductibles_and_limits():
    deductible = np.resize([1.0, 5.0], 40_000)
    claims = bl.Claims(
        deductible * stats.pareto(1.5).rvs(40_000, random_state=1), deductible=deductible, limit=12
    )
    assert hill_estimates(claims, np.array([1.0, 3.0, 6.0]))[1] == pytest.approx(1.5, rel=0.03)


def test_the_elbow_is_the_best_of_all_partitions():
    x = np.array([1, 2, 2, 4, 9, 10, 13, 30, 34, 90.0])
    best = [
        min(
            sum(np.var(x[a:b]) * (b - a) for a, b in pairwise([0, *cuts, len(x)]))
            for cuts in combinations(range(1, len(x)), clusters - 1)
        )
        for clusters in range(1, 10)
    ]
    assert within_clusters(bl.Claims(x)) == pytest.approx(np.divide(best, best[0]), abs=1e-12)


def test_quantiles_and_probabilities_are_those_of_scipy():
    fit = bl.fit(AMOUNTS[:80], "lognormal")
    logs, positions = np.log(AMOUNTS[:80]), (np.arange(80) + 0.5) / 80
    model, seen = stats.lognorm(logs.std(), scale=np.exp(logs.mean())), np.sort(AMOUNTS[:80])
    for plot, expected in (
        (bl.plots.qq, (model.ppf(positions), seen)),
        (bl.plots.pp, (model.cdf(seen), positions)),
    ):
        np.testing.assert_allclose(
            line(plot(fit, ax=Figure().add_subplot()), "lognormal"), expected, rtol=1e-4
        )


def test_return_levels_follow_the_study(saved_study, ax):
    years, amounts = line(bl.plots.return_levels(saved_study, 50, ax=ax), "all models")
    band = ax.collections[0].get_paths()[0].vertices
    row = saved_study.risk(1 - 1 / (50 * years[10])).iloc[0]
    at = band[np.isclose(band[:, 0], years[10]), 1]
    assert [amounts[10], at.min(), at.max()] == pytest.approx([row.estimate, row.lower, row.upper], rel=0.03)


def test_the_forest_shows_the_intervals_of_the_table(saved_study, ax):
    row = saved_study.risk().query("scope == 'all' and measure == 'var' and level == 0.95").iloc[0]
    interval, median = bl.plots.forest(saved_study, "var", 0.95, ax=ax).lines[:2]
    assert [*interval.get_xdata(), *median.get_xdata()] == [row.lower, row.upper, row.estimate]


def test_the_grid_map_places_each_model(saved_study, ax):
    x, y = line(bl.plots.grid_map(saved_study, "var", 0.9, criterion="aic", ax=ax), "mixtures")
    fit = saved_study.ranking["mixture:lognormal:pareto"]
    assert [*x, *y] == pytest.approx([fit.distribution.ppf(0.9), fit.aic - saved_study.table["aic"].min()])


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda study, ax: bl.plots.qq(study.claims, ax=ax), "Expected a fit"),
        (lambda study, ax: bl.plots.forest(study.ranking, ax=ax), "Expected a study"),
        (lambda study, ax: bl.plots.grid_map(study, "cte", ax=ax), "var or tvar"),
        (lambda study, ax: bl.plots.weight_grid(study, "single", ax=ax), "composite, mode or mixture"),
        (lambda study, ax: bl.plots.return_levels(study, 0, ax=ax), "positive number"),
        (lambda study, ax: bl.plots.mean_excess(bl.Claims(AMOUNTS, limit=2000), ax=ax), "censored"),
    ],
)
def test_a_plot_that_cannot_be_drawn_says_why(saved_study, ax, draw, message):
    with pytest.raises(bl.InputError, match=message):
        draw(saved_study, ax)
