"""Claims from a plain CSV file or a named data set."""

from typing import Any

from bayesloss.claims import datasets
from bayesloss.claims.core import Claims
from bayesloss.errors import InputError


def read_claims(source: Any, *, net: bool = False, drop_invalid: bool = False, **roles: Any) -> Claims:
    import pandas as pd

    if source in datasets.NAMES:
        if roles or net or drop_invalid:
            raise InputError(f"{source}: a data set takes no reading options.")
        return datasets.load(source)
    try:
        frame = pd.read_csv(source, float_precision="round_trip")
    except OSError as error:
        raise InputError(f"{source}: {error.strerror}.") from None
    if "lower" in frame and "amount" not in roles:
        roles = {role: role for role in ("lower", "upper", "count")} | roles
    else:
        roles = {"amount": "loss" if "loss" in frame else frame.columns[0]} | roles
    names = {"amount": "amounts", "by": "segment"}
    given = {names.get(role, role): frame[v] if v in frame else float(v) for role, v in roles.items()}
    return Claims(**given, net=net, drop_invalid=drop_invalid, name=str(source))
