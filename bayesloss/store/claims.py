"""The claims of a study, as they were recorded."""

from bayesloss.experience.claims.core import Claims
from bayesloss.store.consistency import check_claims
from bayesloss.store.layout import Groups, require


def claims_in(groups: Groups) -> Claims:
    stored = groups["/claims"]
    bounds = {name: stored["amount"] for name in ("lower", "upper") if name not in stored}
    check_claims(stored := stored.assign(bounds))
    claims = Claims.from_dataset(stored)
    require(claims.digest() == groups["/"].attrs["claims_digest"], "the claims do not match their digest")
    return claims
