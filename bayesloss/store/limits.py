"""The most that a saved study holds. The reader refuses more, so more is refused before any fitting."""

import json
from dataclasses import asdict

from bayesloss.common.errors import InputError
from bayesloss.experience.claims.core import Claims, arrays_of
from bayesloss.severity.options import Options
from bayesloss.severity.regression.adjusted import as_recorded, regression_of

MOST_MODELS, MOST_COVARIATES = 10_000, 2000
LONGEST_TEXT, LONGEST_ATTRIBUTE = 1 << 16, 1 << 22  # In bytes.


def check_savable(claims: Claims, options: Options, models: int) -> None:
    regression, claims = regression_of(claims), as_recorded(claims)
    sizes = [("models", models, MOST_MODELS), ("covariates", len(claims.covariates), MOST_COVARIATES)]
    for name, labels in arrays_of(claims).items():
        if labels.dtype.kind == "U":
            longest = max(len(label.encode()) for label in set(labels.tolist()))
            sizes.append((f"bytes in a label ({name:.80})", longest, LONGEST_TEXT))
    attributes = {
        "the name of the claims": claims.name,
        "the notes on the claims": [(note, note.code, note.values) for note in claims.notes],
        "the names of the covariates": list(claims.covariates),
        "the names of the terms": regression.design.terms if regression else [],
        "the options, with their tables": asdict(options),
    }
    for name, value in attributes.items():
        sizes.append((f"bytes for {name}", len(json.dumps(value, default=str)), LONGEST_ATTRIBUTE))
    for what, size, most in sizes:
        if size > most:
            raise InputError(f"A study holds at most {most:,} {what}; got {size:,}.")
