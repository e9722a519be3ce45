"""The claims that a PyMC model observes."""

from collections.abc import Mapping

import numpy as np

from bayesloss.common.checks import expected
from bayesloss.common.errors import InputError
from bayesloss.common.types import Floats
from bayesloss.experience.claims.core import Claims, with_columns
from bayesloss.severity.checking.replicas import shown


def _own(amounts: Floats, deductible: Floats, limit: Floats, name: str) -> Claims:
    """A limit that only marks an open claim must not cap next year's.

    So where the claims below their limit all have the same one, any lower limit is taken for a flag. Among
    several, one that only censored claims have could be either.
    """
    is_censored = amounts >= limit
    if len(usual := np.unique(limit[~is_censored])) == 1:
        limit = np.where(is_censored, np.maximum(limit, usual), limit)
    elif not np.isin(limit, usual).all():
        raise InputError(
            "The claims have several limits, and some that only a censored claim has. Give claims=, whose "
            "limit= and censored= tell a policy's limit from the flag of an open claim."
        )
    flags = is_censored if np.any(is_censored & (amounts < limit)) else None
    return Claims(amounts, deductible=deductible, limit=limit, censored=flags, trust_rows=True, name=name)


def record_of(
    observed: Mapping[str, Floats], given: Claims | None, columns: Mapping[str, np.ndarray], name: str
) -> tuple[Claims, np.ndarray]:
    """With, for each row, the first observation that is of it. A count stands for so many in a row."""
    amounts, deductible, limit = (observed[key] for key in ("amount", "deductible", "limit"))
    if not np.isfinite(amounts).all():
        raise InputError(f"The model's amounts must all be known; {np.sum(~np.isfinite(amounts)):,} are not.")
    if given is None:
        return with_columns(_own(amounts, deductible, limit, name), columns), np.arange(len(amounts))
    given = expected(given, Claims, "claims= to be Claims, as read_claims gives")
    if given.n != len(amounts):
        raise InputError(f"The model observes {len(amounts):,} claims, and claims= has {given.n:,}.")
    rows = np.repeat(np.arange(len(given.count)), given.count.astype(int))
    agree = {
        "amount": np.isclose(shown(given)[rows], amounts, 1e-9, 0),
        "deductible": np.isclose(given.deductible[rows], deductible, 1e-9, 0),
        "censoring": given.is_censored[rows] == (amounts >= limit),
        "limit": (amounts >= limit) | np.isinf(limit) | np.isclose(given.limit[rows], limit, 1e-9, 0),
    }
    for what, each in ((what, each) for what, each in agree.items() if not each.all()):
        raise InputError(
            f"Claim {each.argmin() + 1:,} has another {what} in the model than in claims=. The model must "
            "observe the same ground-up amounts, in the same order and under the same terms."
        )
    first = np.searchsorted(rows, np.arange(len(given.count)))
    return with_columns(given, {key: values[first] for key, values in columns.items()}), first
