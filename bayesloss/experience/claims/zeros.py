"""The claims that were closed without payment, which are kept beside the others."""

from collections.abc import Mapping

import numpy as np

from bayesloss.experience.claims.core import Claims, arrays_of, assemble, changed, listing_of
from bayesloss.experience.claims.storing import FIELDS


def zero_rows(claims: Claims) -> dict[str, np.ndarray]:
    """The rows of the kept zeros: `count`, and where known `date`, `segment` and each `covariate NAME`."""
    if zeros := vars(claims)["_zeros"]:
        return dict(zeros)
    return {field: values[:0] for field, values in arrays_of(claims).items() if field not in FIELDS[:5]}


def with_zero_rows(claims: Claims, zeros: Mapping[str, np.ndarray]) -> Claims:
    """With these in place of its own, as ``zero_rows`` gives them."""
    if not (claims.zeros or zeros["count"].any()):
        return claims
    result = changed(claims)
    kept = zeros["count"] > 0
    vars(result)["_zeros"] = {name: values[kept] for name, values in zeros.items()} if kept.any() else {}
    return result


def paid_only(claims: Claims) -> Claims:
    if not claims.zeros:
        return claims
    return assemble(arrays_of(claims), claims.name, (), claims.left_out, {}, listing_of(claims))


def known_paid(claims: Claims) -> np.ndarray:
    """Each row's claims, but none for an open one with no amount yet: it may still close without payment."""
    return claims.count * ~(claims.is_censored & (claims.lower <= claims.deductible))
