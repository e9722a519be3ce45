"""Arrays, lists, Series and scalars to plain NumPy columns of one length."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bayesloss.claims.origin import Origin


def to_arrays(given: Mapping[str, Any], origin: Origin) -> dict[str, np.ndarray]:
    return dict(
        zip(
            given,
            np.broadcast_arrays(
                *[
                    np.array(v, {"date": "M8[D]", "segment": str}.get(r, float), ndmin=1)
                    for r, v in given.items()
                ]
            ),
            strict=True,
        )
    )
