"""Added families in a study: their names, parameters and a few values, and never their code."""

import json
from collections.abc import Iterable, Iterator

import numpy as np

from bayesloss.engine.kernels.table import GENERAL, A
from bayesloss.engine.ops.formulas import Absent
from bayesloss.severity.constructions import Model
from bayesloss.severity.families.table import ADDED, Family


def _described(row: Family) -> dict[str, object]:
    return {"parameters": list(row.parameters), "scale": row.scale, "real": list(row.real), "mark": row.mark}


def to_text(models: Iterable[Model]) -> str:
    return json.dumps({row.name: _described(row) for model in models for row in model.families if row.mark})


def from_text(text: str) -> Iterator[Family]:
    """Each as it has been added; or a stand-in that says what to add when anything is worked out."""
    for name, stored in json.loads(text).items():
        mark, row = tuple(map(float, stored["mark"])), ADDED.get(name)
        is_alike = row and _described(row) | {"mark": stored["mark"]} == stored
        if row and is_alike and np.allclose(row.mark, mark, 1e-7, 1e-10):
            yield row
            continue
        parameters = {str(key): None if key == stored["scale"] else A for key in stored["parameters"]}
        fault = "differs from the one of that name that is added now" if row else "is not built in"
        advice = (
            f"This study has the family {name}({', '.join(parameters)}), which {fault}. Its tables open as "
            "they are. For anything else, add that family in Python with bl.add_family, and load it again."
        )
        yield Family(
            name, GENERAL, parameters, real=tuple(stored["real"]), formulas=Absent(advice, b""), mark=mark
        )
