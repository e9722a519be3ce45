"""A scope is one average of models: of all, of one kind, or of the whole-range models by BIC."""

from collections.abc import Sequence

from bayesloss.common.errors import InputError
from bayesloss.severity.constructions import CONSTRUCTIONS

SCOPES = (
    {"all": "all models"} | {kind: row.title for kind, row in CONSTRUCTIONS.items()} | {"bic": "BIC average"}
)


def check_scope(scope: str, scopes: Sequence[str]) -> str:
    if scope not in scopes:
        raise InputError(f"The scope must be one of {', '.join(scopes)}; got {scope!r}.")
    return scope
