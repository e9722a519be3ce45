"""What every column of every file means. The workbook and the manual both show this."""

from fnmatch import fnmatchcase

_INTERVAL = "The posterior median and its equal-tailed interval."
_UNCONVERGED = {"unconverged_weight": "The weight of the models whose chains did not converge."}
_LEFT_OUT = {"rows_left_out": "The number of invalid rows that were left out, if any were."}
_ERROR = {"numerical_error": "A bound on the error from sampling and from the grids."}
_PART = {"part": "gross; or with reinsurance also ceded and net."}
_SCOPE = {"scope": "The average: all, a kind of model, or bic."}
_LEVEL = {"level": "Of VaR or TVaR."}
_TOTAL = {"measure": "best_estimate (the posterior median of the expected total), mean, var or tvar."}
_TOTAL |= _LEVEL | {"value": "The figure for the period's total."} | _ERROR
_TOTAL |= {"lower upper": "The interval of the best estimate."}

# For each file, by the names or patterns of its columns.
COLUMNS: dict[str, dict[str, str]] = {
    "risk": {
        "scope": "The average: all, a kind of model, bic, or a pooled group as COLUMN=level.",
        "measure": "var or tvar, of one claim.",
        **_LEVEL,
        "estimate lower upper": f"{_INTERVAL} Quote these.",
        "p_infinite": "The probability that the measure is infinite, as TVaR is for a tail index up to 1.",
        "predictive": "The measure of the averaged distribution of a new claim. Its TVaR is infinite where "
        "p_infinite is 1% or more. Below that, if a few draws would lift it above upper, the heaviest 1% of "
        "them count at their 99% point.",
        "point": "The weighted mean of the models' maximum-likelihood figures, as Mothibe and Shongwe print.",
        "empirical": "From the claims alone. Empty where they do not determine it.",
        **_UNCONVERGED,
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
        "elpd_loo tail_score": "The leave-one-out log score, and that of the tail. Higher is better.",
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
    "reserve": {
        **_SCOPE,
        **_PART,
        **_TOTAL,
        "plug_in": "The same under the scope's best maximum-likelihood fit alone.",
        **_UNCONVERGED,
    },
    "margins": {
        **_SCOPE,
        **_PART,
        "measure": "var or tvar.",
        **_LEVEL,
        "base best_estimate": "What the margin is taken over, and its value: the mean, or the median if the "
        "mean is infinite.",
        "margin": "The figure less that base.",
        "process": "The margin of the best fit, with its parameters taken as known.",
        "parameter": "What the posteriors of that model and of the frequency add.",
        "model": "What averaging adds. It is negative where the other models are lighter than the best.",
        **_ERROR,
    },
    "price": {
        "layer": "Its name. Amounts are at its share.",
        "measure": "expected_loss, sd, premium, reinstatement_premium, rate_on_line, p_attach, p_exhaust or "
        "burning_cost.",
        "predictive": "With each expectation averaged over the posterior. Price with this.",
        "estimate lower upper": f"{_INTERVAL} It is stretched, if need be, to hold predictive.",
        **_ERROR,
        "claims": "The number of claims that the burning cost rests on.",
    },
    "burning_cost": {
        "layer year": "A layer, and a year of the record.",
        "claims loss": "The claims that reached the layer, and their loss to it before annual terms.",
        "recovery": "What the layer would have paid, at its share, in a year of next year's size.",
        "volume": "The share of next year's loss to the layer that this year's record should hold.",
    },
    "cedant": {"part": "gross, ceded or net of the whole programme, before premiums.", **_TOTAL},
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
        **_UNCONVERGED,
        **_LEFT_OUT,
    },
}


def meaning(file: str, column: str) -> str:
    """Empty for a table that is no file."""
    rows = COLUMNS.get(file, {}).items()
    return next((text for names, text in rows if any(fnmatchcase(column, x) for x in names.split())), "")
