"""The constructor from the textbook parameters, the roots of the threshold equation, and published checks."""

import json
from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from bayesloss.common.errors import InputError
from bayesloss.engine.kernels import threshold
from bayesloss.experience.claims.core import Claims
from bayesloss.severity.distribution.factory import distribution
from bayesloss.severity.families.parameters import piece_of
from bayesloss.severity.families.table import FAMILIES
from bayesloss.severity.roots import roots

THREE_ROOTS = "composite:inverse_gaussian:loglogistic", (3.06, 3.44), (2.62, 1.76)
BURR_PARETO = "composite:burr:pareto", (0.3761, 1.8324, 1 / 0.0487), (2.6827, 443.996)

# Threshold, phi, VaR 99% and TVaR 99%: Grün and Miljkovic (2019), Table 1, and Marambakuyana and Shongwe
# (2024), Tables A2, A3, 6 and 8. The parameters were rounded for print, so these hold to 0.7%.
PUBLISHED = [
    (THREE_ROOTS, 0, 3, "0.58 23.80 10.24 16.61"),
    (THREE_ROOTS, 1, 3, "1.63 1.04 9.92 16.09"),
    (THREE_ROOTS, 2, 3, "12.15 0.02 16.83 27.26"),
    (
        ("composite:gamma:weibull", (1.8955, 1 / 0.0599), (0.3325, 7.1857)),
        0,
        1,
        "35.526 1.3957 1396.27 2422.04",
    ),
    (
        ("composite:weibull:weibull", (1.6529, 28.8585), (0.3376205, 7.9324)),
        0,
        1,
        "30.889 1.6791 1389.41 2396.8",
    ),
    (BURR_PARETO, 1, 2, "371.09 0.0883 1334.65 2391.68"),
]


@pytest.mark.parametrize(("arguments", "root", "count", "printed"), PUBLISHED)
def test_published_composites(arguments, root, count, printed):
    table, one = roots(*arguments), distribution(*arguments, root=root)
    assert len(table) == count
    ours = table.threshold[root], table.phi[root], one.value_at_risk(0.99), one.tvar(0.99)
    for value, text in zip(ours, printed.split(), strict=True):
        assert value == pytest.approx(float(text), rel=0.007, abs=0.5 * 10 ** -len(text.split(".")[1]))


def test_published_mixture_in_either_order():
    first, second, share = (3.8170, 93.6396), (4.074, 1.4041), 4.4276 / 5.4276
    for one in (
        distribution("mixture:inverse_gamma:lognormal", first, second, share=share),
        distribution("mixture:lognormal:inverse_gamma", second, first, share=1 - share),
    ):
        assert (one.phi, one.value_at_risk(0.99), one.tvar(0.99)) == pytest.approx(
            (4.4276, 1382.65, 2558.96), rel=0.007
        )


def test_a_tiny_share_keeps_its_digits_in_either_order():
    assert distribution("mixture:pareto:gamma", (1, 2), (1, 2), share=1e-30).phi == pytest.approx(1e30)


def test_every_root_that_a_fine_grid_sees_is_found():
    generator, y, counts = np.random.default_rng(4), np.linspace(-8, 8, 1601), set()
    for head, tail in product(FAMILIES.values(), repeat=2):
        one, two = (
            piece_of(row, {name: generator.lognormal(0.3, 0.6) for name in row.parameters})
            for row in (head, tail)
        )
        edge = max([-8, *(piece.location for piece, row in ((one, head), (two, tail)) if row.has_edge)])
        inside = y[y > edge]
        gap = threshold.slope(*one[:5], inside) - threshold.slope(*two[:5], inside)
        inside, gap = inside[abs(gap) > 1e-12], gap[abs(gap) > 1e-12]
        seen = inside[1:][np.diff(np.sign(gap)) != 0]
        rising, falling = (
            threshold.threshold(*one[:5], *two[:5], i) for i in (np.arange(6), -1 - np.arange(6))
        )
        assert_allclose(rising[~np.isnan(rising)], falling[~np.isnan(falling)][::-1], atol=1e-9)
        assert_allclose(rising[(rising > inside[0]) & (rising < inside[-1])], seen - 0.005, atol=0.005)
        counts.add(len(seen))
    assert counts >= {0, 1, 2, 3}


def test_two_roots_that_nearly_touch():
    """The slopes are 2 - x and mu - log x, which touch at x = 1 when mu = 1."""
    model = "composite:gamma:lognormal"
    assert_allclose(roots(model, (2, 1), (1 - 5e-11, 1)).threshold - 1, [-1e-5, 1e-5], rtol=1e-3)
    assert roots(model, (2, 1), (1 + 5e-11, 1)).empty


def test_slopes_with_one_limit_give_no_false_root():
    """Both slopes tend to 1 at zero. The equation is 1 / theta_1 = (alpha + 1) / (theta_2 + x)."""
    assert_allclose(roots("composite:exponential:pareto", 1.3, (2.1, 0.7)).threshold, [1.3 * 3.1 - 0.7])
    assert roots("composite:exponential:pareto", 1.3, (2.1, 9)).empty
    assert roots("composite:burr:burr", (2, 3, 1), (2, 3, 1)).empty


def test_likelihood_of_each_root_with_a_deductible_and_a_limit():
    claims = Claims([0.7, 2.0, 20.0], deductible=0.6, limit=20, count=[2, 1, 1])
    head, tail = stats.invgauss(3.06 / 3.44, scale=3.44), stats.fisk(2.62, scale=1.76)
    for row in roots(*THREE_ROOTS, claims).itertuples():
        below, above = (1 - row.share) / head.cdf(row.threshold), row.share / tail.sf(row.threshold)
        density = [below * head.pdf(x) if x < row.threshold else above * tail.pdf(x) for x in (0.7, 0.7, 2.0)]
        seen = 1 - below * head.cdf(0.6) if row.threshold > 0.6 else above * tail.sf(0.6)
        assert row.nll == pytest.approx(-np.log(np.r_[density, above * tail.sf(20)] / seen).sum(), rel=1e-11)


def test_a_rounded_threshold_picks_its_root():
    expected = roots(*THREE_ROOTS).threshold
    assert_allclose(distribution(*THREE_ROOTS, threshold=[0.58, 1.63, 12.15]).threshold, expected)
    assert distribution(*THREE_ROOTS, root=-1).threshold == pytest.approx(expected[2])


def test_a_row_of_the_table_of_models():
    text = json.dumps([{"alpha": 2.0, "theta": 3.0}])
    assert distribution("pareto", text, threshold=np.nan, share=np.nan).sf(3) == pytest.approx(0.25)


def test_mode_matching_finds_the_scale_that_is_left_out():
    one = distribution("mode:gamma:lognormal", (3, 2), (None, 0.5))
    assert (one.threshold, one.parameters[1]["mu"]) == pytest.approx((4, np.log(4) + 0.25))
    other = distribution("mode:gamma:lognormal", {"alpha": 3}, one.parameters[1])
    assert other.parameters[0]["theta"] == pytest.approx(2)


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (("pareto", (1, 2), (1, 2)), {}, "one dictionary or tuple for each family"),
        (("pareto", (1, 2, 3)), {}, "takes 2 values; got 3"),
        (("pareto", {"shape": 1, "theta": 2}), {}, r"pareto\(alpha, theta\); got shape, theta"),
        (("pareto", {"alpha": 1}), {}, "got the shapes alone"),
        (("pareto", (-1, 2)), {}, "alpha of pareto must be above zero; got -1"),
        (("pareto", (np.inf, 2)), {}, "must be finite"),
        (("pareto", ("two", 2)), {}, "must be a number"),
        (("pareto", "alpha=2"), {}, "JSON"),
        (("pareto", ([1, 2], [1, 2, 3])), {}, "broadcast"),
        (("pareto", (1, 2)), {"threshold": 3}, "got the scale of pareto, threshold"),
        (("pareto", (1, 2)), {"root": 0}, "root is an integer"),
        (("mixture:gamma:pareto", (1, 2), (1, 2)), {}, "and a share"),
        (("mixture:gamma:pareto", (1, 2), (1, 2)), {"share": 1.2}, "between 0 and 1"),
        (("mixture:gamma:pareto", (1, 2), (1, 2)), {"share": 1 - 1e-15}, "lost the digits"),
        (
            ("composite:gamma:weibull", (2, None), (1e-12, None)),
            {"threshold": 1, "slope": -1},
            "floating point",
        ),
        (("composite:exponential:pareto", 1, (2, 9)), {}, "no threshold"),
        (("composite:gamma:pareto", (2, None), (2, None)), {"threshold": 1, "slope": -3}, "same slope"),
        (THREE_ROOTS, {}, r"several thresholds .* 0.582462, 1.63533, 12.1327"),
        (THREE_ROOTS, {"root": 3}, "no root 3"),
        (THREE_ROOTS, {"threshold": 5}, "not smooth at the given threshold"),
        (THREE_ROOTS, {"root": 0, "share": 0.5}, "the share 0.959921; got 0.5"),
        (("mode:gamma:lognormal", (3, 2), (0, 0.5)), {}, "must be one amount"),
        (("mode:gamma:lognormal", (0.5, 2), (None, 0.5)), {}, "must have a mode"),
        (("mode:gamma:stoppa", (3, 2), (2, 0.5, None)), {}, "must have a mode"),
    ],
)
def test_bad_parameters_are_named(arguments, options, message):
    with pytest.raises(InputError, match=message):
        distribution(*arguments, **options)


def test_only_one_composite_has_its_roots_listed():
    with pytest.raises(InputError, match="Only a composite"):
        roots("mode:gamma:burr", (2, 1), (2, 2, 1))
    with pytest.raises(InputError, match="got arrays"):
        roots("composite:gamma:pareto", ([2, 3], 1), (2, 1))
