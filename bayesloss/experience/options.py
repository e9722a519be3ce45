"""The arguments that move the scale of the claims, read and checked before anything is fitted."""

from collections.abc import Callable, Mapping
from dataclasses import replace

from bayesloss.claims.cells import as_text
from bayesloss.claims.core import Claims
from bayesloss.claims.design.matrix import variables_of
from bayesloss.claims.design.profile import read_at
from bayesloss.common.effects import Effects
from bayesloss.common.types import Value
from bayesloss.experience.clock import DAY, Clock, one_period
from bayesloss.experience.index import read_index
from bayesloss.experience.pattern import read_development, valuation


def _date(given: object) -> str:
    one_period(given, "A price level or a valuation")
    return as_text(given)


_READERS: dict[str, Callable[[object], Value]] = {
    "at": read_at,
    "index": read_index,
    "development": read_development,
    "as_at": _date,
    "valued": _date,
}


def read_effects(given: Mapping[str, Value]) -> Effects:
    chosen: dict[str, Value] = {name: value for name, value in given.items() if value is not None}
    effects = Effects(**chosen | {name: _READERS[name](chosen[name]) for name in _READERS if name in chosen})
    variables_of(effects.formula, effects.pool)
    return effects


def dated_alike(claims: Claims, effects: Effects) -> Effects:
    """With the whole book's price level and valuation spelled out, so that its segments share them."""
    if effects.moves_in_time and effects.as_at is None:
        effects = replace(effects, as_at=str(Clock(claims, "a price level").days[-1]))
    if effects.development:
        end = valuation(Clock(claims, "the development pattern"), effects.valued)
        effects = replace(effects, valued=str(end - DAY))
    return effects
