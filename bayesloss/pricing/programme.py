"""A programme of layers, from a TOML file or a dictionary of the same shape."""

import tomllib
from collections.abc import Mapping
from typing import cast

import numpy as np
import pandas as pd

from bayesloss.aggregate.layer import Layer, Programme, layer_of
from bayesloss.common.checks import number
from bayesloss.common.errors import InputError
from bayesloss.common.files import as_path
from bayesloss.common.types import PathLike

_KEYS = ("name", "limit", "retention", "aggregate_deductible", "reinstatements", "share")
_MOST_LAYERS, _MOST_REINSTATEMENTS = 100, 1000


def _prices(given: object) -> tuple[float, ...]:
    if not isinstance(given, list | tuple | np.ndarray) or len(given) > _MOST_REINSTATEMENTS:
        raise InputError(
            f"The reinstatements must be a list of up to {_MOST_REINSTATEMENTS:,} prices, such as [1.0, "
            f"0.5] for two at 100% and 50%; got {given!r:.60}."
        )
    prices = tuple(number(price, "price of each of the reinstatements", zero=True) for price in given)
    if max(prices, default=0) >= 10:
        raise InputError(f"The reinstatements' prices are shares, such as 1.0 for 100%; got {max(prices):g}.")
    return prices


def _layer(given: object) -> Layer:
    if not isinstance(given, Mapping):
        raise InputError(f"Expected a table with the keys {', '.join(_KEYS)}; got {given!r:.60}.")
    for key in (key for key in given if key not in _KEYS):
        raise InputError(f"There is no key {key!r}. The keys are {', '.join(_KEYS)}.")
    if "limit" not in given:
        raise InputError("The key 'limit' is missing. For an unlimited layer, give inf.")
    layer = layer_of(given["limit"], given.get("retention", 0))
    deductible = number(given.get("aggregate_deductible", 0), "aggregate_deductible", zero=True)
    prices = None if given.get("reinstatements") is None else _prices(given["reinstatements"])
    if (share := number(given.get("share", 1), "share")) > 1:
        raise InputError(f"The share must be at most 1, such as 0.6 for 60%; got {share:g}.")
    if layer.limit == np.inf and prices:
        raise InputError("An unlimited layer has no reinstatements.")
    return Layer(str(given.get("name", layer.name)), layer.limit, layer.retention, deductible, prices, share)


def read_programme(source: object) -> Programme:
    where = "The programme"
    if not isinstance(source, Mapping):
        try:
            path = as_path(cast(PathLike, source))
            where += f" {path}"
            source = tomllib.loads(path.read_text(encoding="utf-8-sig"))
        except TypeError:
            raise InputError(
                f"A programme is a path, or a dictionary with the key layer; got {source!r:.60}."
            ) from None
        except (OSError, ValueError) as error:
            reason = getattr(error, "strerror", error)
            raise InputError(f"{where} cannot be read as TOML: {reason}.") from None
    for key in (key for key in source if key != "layer"):
        raise InputError(f"{where}: there is no key {key!r}. It holds only [[layer]] tables.")
    tables = source.get("layer", ())
    tables = [tables] if isinstance(tables, Mapping) else tables
    if not isinstance(tables, list | tuple) or not 0 < len(tables) <= _MOST_LAYERS:
        raise InputError(f"{where} must have from 1 to {_MOST_LAYERS} [[layer]] tables.")
    layers: dict[str, Layer] = {}
    for i, table in enumerate(tables, 1):
        try:
            layer = _layer(table)
            if layers.setdefault(layer.name, layer) is not layer:
                raise InputError(
                    f"An earlier layer has the name {layer.name!r}. Give each a name of its own."
                )
        except InputError as error:
            name = f" ({table['name']})" if isinstance(table, Mapping) and "name" in table else ""
            raise InputError(f"{where}, layer {i}{name}: {error}") from None
    return tuple(layers.values())


def as_table(programme: Programme) -> pd.DataFrame:
    def worded(prices: tuple[float, ...] | None) -> str:
        return "unlimited, free" if prices is None else ", ".join(f"{100 * x:g}%" for x in prices) or "none"

    rows = [vars(layer) | {"reinstatements": worded(layer.reinstatements)} for layer in programme]
    return pd.DataFrame(rows, columns=_KEYS).rename(columns={"name": "layer"})
