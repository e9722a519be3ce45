"""Models by name and by pattern."""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from fnmatch import fnmatchcase
from functools import cache
from itertools import product

from bayesloss.common.errors import InputError
from bayesloss.severity.constructions import CONSTRUCTIONS, ROWS, Model, Single
from bayesloss.severity.families.table import ADDED, FAMILIES

# The sixteen families that Grün and Miljkovic (2019) pair.
SIXTEEN = (
    "burr",
    "exponential",
    "gamma",
    "generalized_pareto",
    "inverse_burr",
    "inverse_exponential",
    "inverse_gamma",
    "inverse_gaussian",
    "inverse_paralogistic",
    "inverse_pareto",
    "inverse_weibull",
    "loglogistic",
    "lognormal",
    "paralogistic",
    "pareto",
    "weibull",
)
_BY_FORM = {(row.kind, length, row.word): row for row in ROWS for length in row.lengths}
_MOST_MATCHES = 5000


def model(name: str) -> Model:
    """The model of this name, if it is mathematically possible."""
    first, *words = (part.strip() for part in str(name).lower().split(":"))
    if not words:
        return Single.parse([first])
    if not (row := _BY_FORM.get((first, len(words), words[0])) or _BY_FORM.get((first, len(words), ""))):
        *others, last = (row.pattern for row in ROWS if not row.word)
        raise InputError(f"There is no model {name!r}. A model is {', '.join(others)} or {last}.")
    return row.parse(words)


@cache
def standard_models() -> tuple[Model, ...]:
    """The standard suite."""
    singles = sorted((*SIXTEEN, "log_moyal"))
    peaked = [name for name in singles if FAMILIES[name].can_have_mode]
    names = [
        *singles,
        *(f"composite:{head}:{tail}" for head, tail in product(SIXTEEN, SIXTEEN)),
        *(f"mode:{head}:{tail}" for head, tail in product(peaked, [*peaked, "stoppa"])),
        *(f"mixture:{one}:{two}" for one, two in product(SIXTEEN, SIXTEEN) if one <= two),
    ]
    return tuple(map(model, names))


def _matching(pattern: str) -> list[Model]:
    if not any(character in pattern for character in "*?["):
        return [model(pattern)]
    first, *words = pattern.split(":")
    if words and first in CONSTRUCTIONS and (own := CONSTRUCTIONS[first].matching(words)):
        return list(map(model, own))
    # A pattern with no colon names single families, except the lone star, which is everything.
    found = [
        candidate
        for candidate in standard_models()
        if (":" in pattern or pattern == "*" or ":" not in candidate.name)
        and any(fnmatchcase(name, pattern) for name in _spellings(candidate))
    ]
    if not (found := found or _beyond(pattern)):
        raise InputError(f"No model matches {pattern!r}.")
    return found


def _beyond(pattern: str) -> list[Model]:
    """Outside the standard suite. A word stands for those of the sixteen that it matches, or else for any."""
    first, *words = pattern.split(":")
    choices = [
        [name for name in SIXTEEN if fnmatchcase(name, word)]
        or [name for name in FAMILIES | ADDED if fnmatchcase(name, word)]
        for word in words or [first]
    ]
    if math.prod(map(len, choices)) > _MOST_MATCHES:
        raise InputError(f"{pattern!r} matches too many models. The suite extended grows the likely ones.")
    return list(possible(first if words else "", product(*choices)))


def possible(kind: str, choices: Iterable[Sequence[str]]) -> Iterator[Model]:
    """The models of this kind with these families, where there is one. A single family has no kind."""
    for names in choices:
        with suppress(InputError):
            yield model(":".join([kind, *names]) if kind else names[0])


def _spellings(candidate: Model) -> list[str]:
    names = [row.name for row in candidate.families]
    orders = [names, names[::-1]] if candidate.is_symmetric else [names]
    return [candidate.name, *(":".join([candidate.kind, *order]) for order in orders)]


def select(patterns: str | Iterable[str] | None) -> list[Model]:
    """The models with these names, and those that match these patterns, once each."""
    if patterns is None:
        return list(standard_models())
    parts = patterns.split(",") if isinstance(patterns, str) else list(patterns)
    found = [match for part in parts if part.strip() for match in _matching(part.strip().lower())]
    if not found:
        raise InputError("No model was named. Give names or patterns, such as 'composite:*,burr'.")
    return list(dict.fromkeys(found))
