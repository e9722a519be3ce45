"""One layer's measures under each draw, and their posterior.

With S the year's loss to a layer of limit m, aggregate deductible D and reinstatements at the prices c_k, the
recoveries are R = min((S - D)+, (K + 1) m), and the k-th reinstatement restores r_k = min((S - D - (k - 1)
m)+, m). The premium that breaks even is E[R] / (1 + sum of c_k E[r_k] / m).
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bayesloss.aggregate.layer import Layer
from bayesloss.aggregate.payments import Payment
from bayesloss.common.types import Floats
from bayesloss.pricing.year import Loss, Year
from bayesloss.severity.averaging.draws import Draws, holding, views, with_error
from bayesloss.severity.distribution.risk import quiet
from bayesloss.severity.sampling.sampler import generator_for
from bayesloss.severity.sampling.summary import INFINITE, summarise

_STRATA = 48


class Outcome(NamedTuple):
    """For the whole layer and each draw.

    ``renewed`` is the sum of c_k E[r_k] / m, and ``kept`` is E[S - R].
    """

    recovered: Floats
    square: Floats
    renewed: Floats
    attach: Floats
    exhaust: Floats
    kept: Floats


class LayerOutcome(NamedTuple):
    """Under each draw, and as the ``views`` of its mean."""

    each: Outcome
    mean: Outcome


def _under_terms(loss: Loss, layer: Layer, fineness: float) -> Outcome:
    low, high, reinstated = layer.aggregate_deductible, layer.exhaustion, layer.paid_for()
    ends = [end for start, stop, _ in reinstated for end in (start, stop)]
    at = loss.limited([low, high, *ends], fineness)
    whole = at[np.inf].mean

    def between(start: float, end: float) -> Floats:
        return np.clip(at[end].mean - at[start].mean, 0.0, whole)

    recovered = np.minimum(between(low, high), layer.cover)
    square = at[high].square - at[low].square - 2 * low * recovered
    square = np.where(at[high].square < np.inf, square, np.inf)
    renewed = np.zeros(len(whole))
    for start, stop, price in reinstated:
        renewed = renewed + price * between(start, stop) / layer.limit
    attach = at[low].above.clip(0, at[0.0].above)
    return Outcome(
        recovered=recovered,
        square=np.maximum(square, recovered**2),
        renewed=renewed,
        attach=attach,
        exhaust=at[high].reached.clip(0, attach),
        kept=whole - recovered if high < np.inf else at[low].mean,
    )


def _nearest(draws: Draws, key: Floats, is_sampled: np.ndarray) -> np.ndarray:
    """For each draw, the place in the sample of the one of its block whose key ranks nearest."""
    place, found = np.cumsum(is_sampled) - 1, np.zeros(len(key), int)
    for block in range(draws.blocks):
        order = np.flatnonzero(draws.block == block)
        order = order[np.argsort(key[order], kind="stable")]
        ranks = np.flatnonzero(is_sampled[order])
        midpoints = (ranks[1:] + ranks[:-1]) / 2
        nearest = ranks[np.searchsorted(midpoints, np.arange(len(order)))]
        found[order] = place[order[nearest]]
    return found


def _towards(values: Floats, most: float, ratio: Floats) -> Floats:
    """In proportion to a ratio while they are far below the most that they can be, and never above it."""
    if not 0 < most < np.inf:
        return values * ratio
    return -most * np.expm1(ratio * np.log1p(-np.minimum(values / most, 1 - 1e-16)))


def _on_grids(year: Year, layer: Layer, payment: Payment) -> tuple[Outcome, Outcome]:
    """On a grid, and on one half as fine.

    Annual terms need a grid for each draw, so they take a sample. Every other draw has the figures of its
    nearest neighbour in the layer's mean loss, in proportion to its own.
    """
    mean, whole_square = year.moments(payment)
    attach, nothing = year.chance(payment), np.zeros(len(mean))
    if not (layer.is_annual and mean.any()):
        return (Outcome(mean, whole_square, nothing, attach, nothing, nothing),) * 2
    is_bounded = payment.most < np.inf
    key = mean if is_bounded else year.moments(payment.between(0, layer.aggregate_deductible))[0]
    weights = year.draws.strata(key, _STRATA, generator_for(year.seed, "price"), power=1.5)
    loss, source = Loss(year.among(weights), payment), _nearest(year.draws, key, weights > 0)
    ratio = np.nan_to_num(key / key[weights > 0][source], posinf=0.0)

    def spread(own: Outcome) -> Outcome:
        each = Outcome(*(values[source] for values in own))
        if not layer.aggregate_deductible:
            each = each._replace(attach=attach)
        if is_bounded:
            recovered = _towards(each.recovered, layer.cover, ratio)
            square = np.maximum(each.square - each.recovered**2, 0.0) + recovered**2
            renewed = _towards(each.renewed, sum(layer.reinstatements or ()), ratio)
            kept = np.maximum(mean - recovered, 0.0)
            return each._replace(recovered=recovered, square=square, renewed=renewed, kept=kept)
        kept = each.kept * ratio
        square = np.where(whole_square < np.inf, each.square, np.inf)
        return each._replace(recovered=np.maximum(mean - kept, 0.0), square=square, kept=kept)

    return spread(_under_terms(loss, layer, 1.0)), spread(_under_terms(loss, layer, 0.5))


def _measures(layer: Layer, x: Outcome) -> dict[str, Floats]:
    """Of each draw's outcome, or of the mean of many."""
    premium = layer.share * x.recovered / (1 + x.renewed)
    variance = np.where(x.square < np.inf, np.maximum(x.square - x.recovered**2, 0), np.inf)
    return {
        "expected_loss": layer.share * x.recovered,
        "sd": layer.share * np.sqrt(variance),
        "premium": premium,
        "reinstatement_premium": np.where(x.renewed > 0, premium * x.renewed, 0.0),
        "rate_on_line": premium / (layer.share * layer.limit if layer.limit < np.inf else np.nan),
        "p_attach": x.attach,
        "p_exhaust": x.exhaust,
    }


def _averaged(draws: Draws, fine: Outcome, coarse: Outcome, is_unlimited: bool) -> Outcome:
    """The means, as ``views``."""

    def blocks(outcome: Outcome) -> Outcome:
        found = Outcome(*map(draws.means, outcome))
        if not is_unlimited:
            return found
        has_variance = np.average(np.isinf(outcome.square), weights=draws.weights) < INFINITE
        square = draws.unbounded_means(outcome.square) + (0.0 if has_variance else np.inf)
        return found._replace(recovered=draws.unbounded_means(outcome.recovered), square=square)

    pairs = zip(blocks(fine), blocks(coarse), strict=True)
    return Outcome(*(views(one, np.array([one.mean(), two.mean()])) for one, two in pairs))


@quiet
def outcome_of(year: Year, layer: Layer, cap: float) -> LayerOutcome:
    payment = Payment.of(layer.of_claim, cap=cap)
    fine, coarse = _on_grids(year, layer, payment)
    return LayerOutcome(fine, _averaged(year.draws, fine, coarse, payment.most == np.inf))


def rows(draws: Draws, layer: Layer, outcome: LayerOutcome, interval: float) -> Iterator[dict[str, object]]:
    each = _measures(layer, outcome.each)
    for name, mean in _measures(layer, outcome.mean).items():
        predictive, error = with_error(mean)
        posterior = holding(summarise(each[name], draws.weights, interval), predictive)
        del posterior["p_infinite"]
        yield {"measure": name, "predictive": predictive, **posterior, "numerical_error": error}
