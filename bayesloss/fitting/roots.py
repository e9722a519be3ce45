"""Every composite that two families' parameters allow."""

from typing import Any

import numpy as np
import pandas as pd

from bayesloss.claims import Claims, as_claims
from bayesloss.common.errors import InputError
from bayesloss.severity import book
from bayesloss.severity.distribution import Distribution


def log_likelihoods(distribution: Distribution, claims: Claims) -> np.ndarray:
    """Of one claim in each row."""
    seen = distribution.above(claims.deductible)
    return np.where(
        claims.is_exact, seen.logpdf(claims.lower), seen.log_probability(claims.lower, claims.upper)
    )


def roots(model: str, head: Any, tail: Any, claims: Any = None) -> pd.DataFrame:
    """Every root of a composite's threshold equation, from the lowest; there may be none.

    ``head`` and ``tail`` are the book's parameters, each a dictionary or a tuple. The columns are
    ``threshold``, ``phi``, ``share`` and, given claims, ``nll``.
    The index is what ``distribution`` takes as ``root``.
    """
    given = book.read(model, (head, tail))
    if given.model.kind != "composite":
        raise InputError(f"Only a composite has a threshold equation; got {given.model.name}.")
    given.check_form()
    if any(np.ndim(value) for values in given.families for value in values.values()):
        raise InputError("Roots are listed for one set of parameters at a time; got arrays.")
    found = [book.distribution(model, head, tail, root=i) for i in range(len(book.thresholds(given)))]
    columns = {name: [getattr(one, name) for one in found] for name in ("threshold", "phi", "share")}
    if claims is not None:
        claims = as_claims(claims)
        columns["nll"] = [-claims.count @ log_likelihoods(one, claims) for one in found]
    return pd.DataFrame(columns, dtype=float).rename_axis("root")
