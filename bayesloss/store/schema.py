"""All that is read of a study. Whatever else a file holds is never loaded."""

from fnmatch import fnmatchcase
from typing import NamedTuple

from bayesloss.store.limits import MOST_MODELS


class Variables(NamedTuple):
    """Of one group, type and shape. The names may be patterns."""

    group: str
    type: type
    dimensions: str
    names: str
    versions: range = range(1, 1000)


VARIABLES = (
    Variables("/claims", float, "claim", "amount lower upper deductible limit count"),
    Variables("/claims", int, "claim", "date"),
    Variables("/claims", str, "claim", "segment"),
    Variables("/claims", float, "claim", "covariate_[0-9]*"),
    Variables("/claims", str, "claim", "category_[0-9]*"),
    Variables("/claims", float, "zero", "zero_count zero_covariate_[0-9]*"),
    Variables("/claims", int, "zero", "zero_date"),
    Variables("/claims", str, "zero", "zero_segment zero_category_[0-9]*"),
    Variables("/adjustment", float, "claim", "factor"),
    Variables("/adjustment", int, "claim", "design_row"),
    Variables("/adjustment", float, "profile coordinate", "design"),
    Variables("/adjustment", float, "coordinate", "pilot"),
    Variables("/adjustment", float, "coordinate other", "pilot_covariance"),
    Variables("/adjustment", float, "spread", "group_spread"),
    Variables("/models", str, "model", "model kind status parameters reason"),
    Variables("/models", int, "model", "k"),
    Variables("/models", float, "model", "nll aic bic weight kind_weight threshold share tail_index"),
    Variables("/models", float, "model", "var_[0-9]* tvar_[0-9]* converged"),
    Variables("/risk", str, "row", "scope measure"),
    Variables("/risk", float, "row", "level estimate lower upper p_infinite predictive point empirical"),
    Variables("/risk", float, "row", "unconverged_weight"),
    Variables("/optima", str, "model", "model status reason coordinate_names"),
    Variables("/optima", float, "model", "nll"),
    Variables("/optima", int, "model", "rivals"),
    Variables("/optima", float, "model coordinate", "x"),
    Variables("/optima", float, "model coordinate other", "covariance"),
    Variables("/optima", float, "rival coordinate", "rival_x"),
    Variables("/posteriors", str, "model", "model statistics"),
    Variables("/posteriors", int, "model", "chains draws parts trusted terms"),
    Variables("/posteriors", float, "model", "compression_error tail_score"),
    Variables("/posteriors", float, "model term", "loo_pointwise loo_pareto_k", range(1, 2)),
    Variables("/posteriors", float, "term", "loo_pointwise loo_pareto_k loo_count"),
    Variables("/draws", float, "coordinate draw", "x"),
    Variables("/draws", float, "draw", "logp energy step_size mean_tree_accept"),
    Variables("/draws", int, "draw", "optimum depth n_steps"),
    Variables("/draws", bool, "draw", "diverging"),
    Variables("/parts", float, "part", "mass r_hat ess_bulk ess_tail"),
    Variables("/parts", int, "part", "attempts divergences draws"),
    Variables("/parts", float, "part coordinate", "centre"),
    Variables("/weights", str, "row", "scope model"),
    Variables("/weights", float, "row", "weight"),
    Variables("/sampled_weights", str, "row", "scope model"),
    Variables("/sampled_weights", float, "row", "weight"),
)
ATTRIBUTES = {
    "/": ("format", "format_version", "options", "versions", "claims_digest", "families"),
    "/claims": ("name", "notes", "note_data", "left_out", "covariates", "zeros", "listing"),
    "/adjustment": ("design_terms", "level"),
    "/optima": ("unit", "ceiling"),
    "/risk": ("monte_carlo_error",),
}
GROUPS = tuple(dict.fromkeys([*ATTRIBUTES, *(row.group for row in VARIABLES)]))
# The dimensions along which each step costs more than its bytes. The file's size bounds the others.
LONGEST = {"model": MOST_MODELS, "part": 100_000, "row": 100_000, "coordinate": 280, "other": 280}


def known(group: str, name: str, version: int) -> Variables | None:
    """The first row that has this variable."""
    rows = (row for row in VARIABLES if row.group == group and version in row.versions)
    return next((row for row in rows if any(fnmatchcase(name, each) for each in row.names.split())), None)
