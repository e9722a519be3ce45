"""Suites: TOML files that name candidate models, and say how to weigh them."""

import os
import tomllib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bayesloss.common.errors import InputError
from bayesloss.common.files import as_path
from bayesloss.common.types import PathLike
from bayesloss.severity.catalogue import select
from bayesloss.severity.constructions import Model
from bayesloss.severity.options import Options

type Names = str | Iterable[str] | None
type Toml = dict[str, Any]
# What a key may hold: its description, the types, and whether it is a list of them.
type Form = tuple[str, tuple[type, ...], bool]
TEXT: Form = ("a text", (str,), False)
TEXTS: Form = ("a list of texts", (str,), True)
NUMBER: Form = ("a number", (int, float), False)
TABLES: Form = ("a list of tables", (dict,), True)
_KEYS = {
    "title": TEXT,
    "models": TEXTS,
    "exclude": TEXTS,
    "tail_models": TEXTS,
    "grow": ("true or false", (bool,), False),
    "weights": TEXT,
    "window": NUMBER,
    "levels": ("a list of numbers", (int, float), True),
    "data": TEXT,
    "notes": TEXTS,
    "published": TABLES,
}


@dataclass(frozen=True)
class Suite:
    """``data``, ``notes`` and ``published`` are a paper's data set, caveats and tables, for replication.

    An analysis adds the ``tail_models``, unless it names its own models or other weights.
    """

    name: str
    title: str
    models: list[Model]
    tail_models: list[Model]
    grow: bool = False
    weights: str | None = None
    window: float = Options.window
    levels: tuple[float, ...] = Options.levels
    data: str = ""
    notes: Sequence[str] = ()
    published: Sequence[Toml] = ()


def shipped() -> dict[str, Path]:
    """The suites that come with the package: inside it in a wheel, and beside it in a checkout."""
    package = Path(__file__).parents[1]
    folder = package / "_suites" if (package / "_suites").is_dir() else package.parent / "models"
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


@contextmanager
def at(place: str) -> Iterator[None]:
    """Say where in a suite a mistake lies."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def check_keys(table: Toml, forms: Mapping[str, Form], required: tuple[str, ...]) -> None:
    for key, value in table.items():
        if key not in forms:
            raise InputError(f"there is no key {key!r}. The keys are {', '.join(forms)}.")
        expected, types, is_list = forms[key]
        items = value if isinstance(value, list) else [value]
        if isinstance(value, list) != is_list or any(type(item) not in types for item in items):
            raise InputError(f"key {key!r}: expected {expected}; got {value!r:.80}.")
    for key in required:
        if key not in table:
            raise InputError(f"the key {key!r} is missing; it takes {forms[key][0]}.")


def _read(name: str) -> Toml:
    path = shipped().get(name, as_path(name))
    if not path.is_file():
        raise InputError(f"there is no such file, and it is none of {', '.join(shipped())}.")
    try:
        return tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except (OSError, ValueError) as error:
        raise InputError(f"it cannot be read as TOML: {error}.") from None


def _models(table: Toml) -> list[Model]:
    with at("key 'models'"):
        models = select(table["models"])
    with at("key 'exclude'"):
        excluded = set(select(table["exclude"])) if table.get("exclude") else set()
        if excluded >= set(models):
            raise InputError("it leaves no model.")
    return [model for model in models if model not in excluded]


def load_suite(name_or_path: PathLike) -> Suite:
    """A suite that comes with the package, by name, or the one in a TOML file."""
    name = os.fspath(name_or_path)
    with at(f"Suite {name}"):
        table = _read(name)
        check_keys(table, _KEYS, required=("models",))
        for key in (key for key in ("weights", "window", "levels") if key in table):
            with at(f"key {key!r}"):
                table[key] = getattr(Options((), **{key: table[key]}), key)
        table["models"] = _models(table)
        table["tail_models"] = select(table["tail_models"]) if table.get("tail_models") else []
    table.pop("exclude", None)
    return Suite(name, table.pop("title", name), **table)


def _options(models: Sequence[Model], suite: Suite, given: Mapping[str, object], weights: str) -> Options:
    """What is given, then what the suite says, then the defaults."""
    chosen: Toml = {
        "weights": suite.weights or weights,
        "window": float(suite.window),
        "levels": suite.levels,
    }
    chosen |= {name: value for name, value in given.items() if value is not None}
    return Options(tuple(model.name for model in models), **chosen, grow=suite.grow)


def resolve_search(models: Names, suite: PathLike | None, **given: object) -> Options:
    found = load_suite("standard" if suite is None else suite)
    options = _options(found.models if models is None else select(models), found, given, "bic")
    if options.weights != options.criterion:
        raise InputError(
            f"The weights {options.weights!r} need posteriors: use analyze, or the weights bic or aic."
        )
    return options


def resolve(models: Names, suite: PathLike | None = None, **given: object) -> Options:
    """The options of an analysis. Tail models bring tail weights."""
    found = load_suite("standard" if suite is None else suite)
    named = found.models if models is None else select(models)
    if models is None and str(given.get("weights") or "tail").lower() == "tail":
        named = list(dict.fromkeys(named + found.tail_models))
    has_tails = any(model.modelled_from for model in named)
    options = _options(named, found, given, "tail" if has_tails else "bic")
    if has_tails and options.weights != "tail":
        raise InputError(
            f"Tail models have no AIC or BIC, so they take the weights tail; got {options.weights!r}."
        )
    return options
