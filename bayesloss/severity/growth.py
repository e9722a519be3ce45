"""Grow the leaders of a search into longer models, and into those of further families, while BIC improves."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import product

import numpy as np

from bayesloss.common.errors import InputError
from bayesloss.common.workers import Workers
from bayesloss.experience.claims.core import Claims
from bayesloss.severity.catalogue import possible
from bayesloss.severity.constructions import Model
from bayesloss.severity.families.table import general_families
from bayesloss.severity.fitting.optimum import Optimum
from bayesloss.severity.regression.problem import common_scale
from bayesloss.severity.search import fit_all

# What a new piece may be: light, lognormal and power tails, on either side.
_PIECES = ("lognormal", "weibull", "gamma", "inverse_weibull", "loglogistic", "pareto", "burr")
_LEADERS = 3  # Of each kind, at first. After that only the best is grown.
_BATCH = 6


def _neighbours(model: Model, is_best: bool) -> Iterator[Model]:
    """With one more piece.

    Families of formulas are slow, so they replace only those of a single or a pair.
    """
    own, further = [row.name for row in model.families], [row.name for row in general_families()]
    places = range(len(own) if len(own) <= 2 else 0)
    yield from possible(
        model.kind if len(own) > 1 else "",
        ([*own[:i], new, *own[i + 1 :]] for i, new in product(places, further)),
    )
    if is_best and len(own) == 2:
        yield from possible(model.kind, product(further, repeat=2))
    longer = ([*own[:i], new, *own[i:]] for i, new in product(range(len(own) + 1), _PIECES))
    yield from possible(model.kind, longer)


def _by_kind(claims: Claims, optima: Iterable[Optimum]) -> dict[str, list[Model]]:
    """The usable models, best first."""
    price = np.log(common_scale(claims).n)
    bics = {x.model: 2 * x.nll + x.x.size * price for x in optima if x.is_usable and np.isfinite(x.nll)}
    first = next(iter(bics.values()), 0.0)
    kinds: dict[str, list[Model]] = {}
    for model in sorted(bics, key=lambda model: (round(bics[model] - first, 5), model.name)):
        kinds.setdefault(model.kind, []).append(model)
    return kinds


def grown(claims: Claims, optima: Iterable[Optimum], workers: Workers) -> list[Optimum]:
    """Those and the new ones. A kind grows until its best model is one that has been grown."""
    known = {optimum.model: optimum for optimum in optima}
    done: set[Model] = set()
    while True:
        leaders: dict[Model, bool] = {}  # For each, whether it is the best of its kind.
        for ranks in _by_kind(claims, known.values()).values():
            if ranks[0] not in done:
                leaders |= {model: model is ranks[0] for model in ranks[: 1 if done else _LEADERS]}
        models = dict.fromkeys(new for leader in leaders.items() for new in _neighbours(*leader))
        if not (new := [model for model in models if model not in known]):
            return list(known.values())
        with suppress(InputError):  # There are too few claims for any of them.
            known |= {optimum.model: optimum for optimum in fit_all(claims, new, workers, _BATCH)}
        done.update(leaders)
