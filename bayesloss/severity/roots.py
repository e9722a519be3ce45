"""Every composite that two families' parameters allow."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesloss.common.errors import InputError
from bayesloss.experience.claims.core import Claims, as_claims
from bayesloss.severity.constructions import Composite
from bayesloss.severity.distribution import factory
from bayesloss.severity.families.parameters import Parameters
from bayesloss.severity.fitting.pointwise import log_likelihoods


def roots(
    model: str, head: Parameters, tail: Parameters, claims: Claims | ArrayLike | None = None
) -> pd.DataFrame:
    """Every root of a composite's threshold equation, from the lowest; there may be none.

    Parameters
    ----------
    model
        A name such as ``"composite:weibull:pareto"``.
    head, tail
        The textbook parameters, each a dictionary or a tuple.
    claims
        Adds the column ``nll``.

    Returns
    -------
    DataFrame
        ``threshold``, ``phi`` and ``share``. The index is what ``distribution`` takes as ``root``.

    Examples
    --------
    >>> import bayesloss as bl
    >>> found = bl.roots("composite:inverse_gaussian:loglogistic", (3.06, 3.44), (2.62, 1.76))
    >>> found["threshold"].round(1).tolist()
    [0.6, 1.6, 12.1]
    """
    composite, given = factory.read(model, (head, tail))
    if not isinstance(composite, Composite):
        raise InputError(f"Only a composite has a threshold equation; got {composite.name}.")
    composite.check_form(given)
    if any(np.ndim(value) for values in given.parameters for value in values.values()):
        raise InputError("Roots are listed for one set of parameters at a time; got arrays.")
    found = [factory.distribution(model, head, tail, root=i) for i in range(len(composite.roots(given)))]
    columns = {name: [getattr(one, name) for one in found] for name in ("threshold", "phi", "share")}
    if claims is not None:
        claims = as_claims(claims)
        columns["nll"] = [
            -claims.count @ log_likelihoods(one.above(claims.deductible), claims) for one in found
        ]
    return pd.DataFrame(columns, dtype=float).rename_axis("root")
