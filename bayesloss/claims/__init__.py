"""Claims, and the ways to get them: from arrays, from files and from the named data sets."""

from bayesloss.claims import datasets
from bayesloss.claims.core import Claims, as_claims
from bayesloss.claims.reader import read_claims

__all__ = ["Claims", "as_claims", "datasets", "read_claims"]
