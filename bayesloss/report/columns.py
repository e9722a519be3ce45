"""What every column of every file means. The workbook and the manual both show this."""

from fnmatch import fnmatchcase

from bayesloss.aggregate.section import INTERVAL, LEVEL, UNCONVERGED
from bayesloss.store.sections import SECTIONS

_LEFT_OUT = {"rows_left_out": "The number of invalid rows that were left out, if any were."}

# For each file, by the names or patterns of its columns.
COLUMNS: dict[str, dict[str, str]] = {
    "risk": {
        "scope": "The average: all, a kind of model, bic, or a pooled group as COLUMN=level.",
        "measure": "var or tvar, of one claim.",
        **LEVEL,
        "estimate lower upper": f"{INTERVAL} Quote these.",
        "p_infinite": "The probability that the measure is infinite, as TVaR is for a tail index up to 1.",
        "predictive": "The measure of the averaged distribution of a new claim. Its TVaR is infinite where "
        "p_infinite is 1% or more. Below that, if a few draws would lift it above upper, the heaviest 1% of "
        "them count at their 99% point.",
        "point": "The weighted mean of the models' maximum-likelihood figures, as Mothibe and Shongwe print.",
        "empirical": "From the claims alone. Empty where they do not determine it.",
        **UNCONVERGED,
        "group claims": "A pooled group's name and its number of claims.",
        **_LEFT_OUT,
    },
    "models": {
        "model kind k": "The name, the construction and the number of parameters. The best come first, then "
        "the tail models, then those that may not enter an average.",
        "nll aic bic": "The negative log likelihood and the two criteria. Empty for a tail model.",
        "status reason": "ok, limit, collapsed, degenerate, failed, or excluded (by --tail-index); and why.",
        "weight kind_weight": "Among all models, and among those of its kind.",
        "threshold": "Where the tail of a splice begins.",
        "share": "The ground-up probability of the last piece.",
        "parameters": "A JSON list with an object for each family. One that overflows at a limit is null.",
        "var_* tvar_*": "Of the maximum-likelihood fit, at each level.",
        "tail_index": "Moments of this order and above are infinite.",
        "converged": "Empty for a model that was not sampled. A search has no such column.",
        **_LEFT_OUT,
    },
    "diagnostics": {
        "model": "A model that was sampled.",
        "r_hat ess_bulk ess_tail": "The worst over its coordinates and optima.",
        "divergences draws": "Totals over the chains that were judged.",
        "elpd_loo tail_score": "The leave-one-out log score of all the claims, and that of the tail. Higher "
        "is better.",
        "pareto_k": "The worst over the claims. Above 0.7, those scores are unreliable.",
        "converged": "Whether the chains passed every check.",
        "sampler": "nuts; or jumps, the independence sampler.",
        "optima attempts": "The posterior's optima that hold mass, and the runs that were needed.",
        "compression_error": "In posterior standard deviations. 0 if the sampler saw every claim.",
        "weight kind_weight": "The weights that its draws carry.",
        **_LEFT_OUT,
    },
    "coefficients": {
        "model": "A model, by maximum likelihood; or all, for the posterior of the average.",
        "term": "A term of the formula; trend; Intercept, of a single family; or sd(COLUMN), the spread of "
        "pooled groups.",
        "estimate std_error lower upper": "On the log scale: exp of it multiplies a claim.",
        **_LEFT_OUT,
    },
    **{name: columns for kind in SECTIONS for name, columns in kind.files.items()},
    "backtest": {
        "sample": "The sample's number, or the year that was tested.",
        "claims claims_left_out": "The numbers of claims that the analysis saw, and did not see.",
        "measure level estimate lower upper unconverged_weight": "As in risk.csv.",
        "left_out": "That figure of the claims left out. Empty where fewer than three are expected above it.",
        "inside covered": "Whether it lies in the interval; and whether it does, allowing for its own error.",
        "above": "The number of claims left out that exceed the estimated VaR.",
        "expected expected_lower expected_upper": "The posterior's prediction of that number.",
    },
    "segments": {
        "segment folder": "Its name, and where its files are. The other gathered files gain the first.",
        "claims status best_model notes": "Its number of claims; done or failed; its best model; its notes.",
        "var_* tvar_*": "The overall figures, with the ends of their intervals.",
        **UNCONVERGED,
        **_LEFT_OUT,
    },
}


def meaning(file: str, column: str) -> str:
    """Empty for a table that is no file."""
    rows = COLUMNS.get(file, {}).items()
    return next((text for names, text in rows if any(fnmatchcase(column, x) for x in names.split())), "")
