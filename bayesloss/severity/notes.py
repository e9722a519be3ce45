"""The words of the notes about fits, posteriors and their averages."""

from bayesloss.common.notes import Wording

_RANKS = (
    "The average claim of {low_year} outranks {low:.0%} of all, and that of {high_year} {high:.0%}. The "
    "figures ignore that."
)
_INFO = {
    "priors": "{priors}",
    "from_pymc": "The draws are those of a PyMC model, under its own priors.",
    "thinned": "So many claims differ that the figures take only {draws:,} of the draws.",
    "group": "The figures and the counts are of the {claims:plural claim} with {values:list}.",
    "averaged": "{members:list} are weighed by {method} on {score}. Each keeps the weights of its own "
    "models.",
    "own_mix": "The figures are for the book's {dated:if latest }mix of risks.",
    "profile": "The figures are for risks with {values:list}, and otherwise the book's own mix.",
    "given_mix": "The figures are for the given mix of {values:list}, and otherwise the book's own.",
    "edge_in_mixture": "In {model} the edge theta is held below the smallest claim. For a tail that starts "
    "higher, use a composite.",
    "not_fitted": "The claims say too little for models with {k} parameters or more: {count} of the {of} "
    "models were not fitted.",
    "infinite_point": "The maximum-likelihood fit has an infinite mean for {count} of the models in the "
    "windows, such as {model}. Any such model, however light, makes the point figure of TVaR infinite.",
    "failed_fits": "{count} of {of} models could not be fitted, such as {model}: {reason}.",
    "better_spikes": "{count} of the models fit better than the best one only by a spike or an edge on a few "
    "amounts, and take no weight.",
    "beyond_nuts": "NUTS could not follow the posteriors of models with {weight:percent} of the weight "
    "({models:some}): they have a part that the claims barely need, or a sharp edge. An independence "
    "sampler drew those, under the same tests of convergence.",
    "excluded": "A stated range rules out {count} of the {of} models, such as {model}: {reason}.",
    "failed_chains": "The chains of some models did not converge ({models:some}). They carry this share of "
    "the weight: {weights:each percent}.",
    "scopes_dropped": "There are no figures for {scopes:list  and }: over {most:.0%} of the weight there "
    "lies on chains that did not converge, even in a longer run.",
}
_DOUBTS = {
    "short_chains": "The chains of {model} have an R-hat of {r_hat:.3f}, {ess:,.0f} effective draws and "
    "{divergences:plural divergence}. The ends of intervals want at most 1.01, at least 400, and next to "
    "none.",
    "own_trend": "The model's risks change with the years. The figures are for those of {year}, and no trend "
    "is carried forward. For a later year, give its draws to bl.distribution and bl.price. The plots and the "
    "empirical figures have the claims of all the years.",
    "idle_prior": "The prior on {name} bears on models with only {weight:percent} of the weight. The others "
    "have no such parameter: name the models, or state the tail index.",
    "drift": f"Claims {{rises:if grow}}{{falls:if shrink}} over the years. {_RANKS} If it is inflation, give "
    "--index or --trend; if the reporting threshold moved, give each claim its --deductible.",
    "uneven_amounts": f"The years differ by more than chance. {_RANKS}",
    "weak_trend": "The amounts say little of the trend, so its interval comes largely from the prior. Above "
    "a fixed threshold, inflation shows mostly in the number of claims. An --index is safer.",
    "few_claims": "There are only {known} {censored:if uncensored }claims, so the tail figures rest mostly "
    "on the choice of families and priors.",
    "extrapolated": "Fewer than five of the {n:,} claims are expected above {figures:list  and }, so those "
    "figures are extrapolations.",
    "poor_fit": "Even the best model, {model}, fails {failed} of {tests:plural test} of fit at the "
    "{level:.0%} level. See in the plots whether the misfit is large, and in the tail.",
    "narrow_intervals": "BIC weights let the small claims choose the tail, and their intervals miss the "
    "truth more often than they should. For tail figures, add the tail models (--models 'tail:*,...').",
    "outside_interval": "{figure:figure} is {estimate:amount}, and the claims' own {empirical:amount} lies "
    "outside its interval. A few of the largest claims decide the second: look at the plot of the tail.",
    "infinite_mean": "The mean claim, and so every TVaR, is infinite with probability {chance:percent}: the "
    "tail index may be 1 or less. The predictive TVaR is then infinite. VaR and limited losses are not "
    "affected.",
    "kinds_disagree": "The kinds of model disagree on {figure:figure}: {estimates:each amount}. The overall "
    "interval reflects only the kinds that hold weight.",
    "far_from_empirical": "{figure:figure} is {estimate:amount}, far from the empirical {empirical:amount}. "
    "Look at the fit of the tail. If the small claims distort it, fit only those above some amount, with "
    "that amount as their deductible.",
    "shaky_loo": "Models with {weight:percent} of the weight have a Pareto k above {k:g}: single claims sway "
    "their fits, so their LOO scores and weights are uncertain.",
}
note = Wording(_INFO, _DOUBTS)
