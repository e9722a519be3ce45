"""The reasons to doubt a result, each as a sentence or two for its reader."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from bayesloss.claims import Claims
from bayesloss.common.text import amount, figure_name, percent, plural
from bayesloss.fitting.status import USABLE

_FEW_CLAIMS = 30
_POOR_FIT = 0.01
_DISAGREEMENT = 1.25
_KINDS = {
    "single": "single families",
    "composite": "composites",
    "mode": "mode-matched composites",
    "mixture": "mixtures",
}


def few_claims(claims: Claims) -> str:
    """Empty if there are enough."""
    known = int(claims.count[~claims.is_censored].sum())
    return (
        f"There are only {known} {'uncensored ' * (known < claims.n)}claims, so the tail figures "
        "rest mostly on the choice of families and priors."
    ) * (known < _FEW_CLAIMS)


def _about_deductibles(claims: Claims) -> Iterator[str]:
    low, high = claims.deductible.min(), claims.deductible.max()
    losses = (
        f"ground-up losses that exceed the deductible of {amount(low)}" if low else "all ground-up losses"
    )
    if high > low:
        lowest = claims.count[claims.deductible == low].sum()
        typical = np.quantile(claims.deductible, 0.5, weights=claims.count, method="inverted_cdf")
        below = claims.count[claims.amount < typical].sum()
        yield (
            f"Deductibles run from {amount(low)} to {amount(high)}. The figures are for {losses}, as "
            f"{lowest:,.0f} of the {claims.n:,} claims were recorded."
        ) + (
            f" Only {below:,.0f} of the claims lie below the median deductible of "
            f"{amount(typical)}, so the share of small losses, and with it every figure, is an "
            "extrapolation. Consider leaving out the claims below one common deductible."
        ) * bool(typical > low and below < max(_FEW_CLAIMS, 0.02 * claims.n))
    elif low:
        yield f"The figures are for {losses}, not for all losses."


def about_fits(claims: Claims, table: pd.DataFrame, levels: Sequence[float]) -> Iterator[str]:
    if text := few_claims(claims):
        yield text
    is_barred = table["reason"].str.contains("parameters need")
    if is_barred.any():
        yield (
            f"The claims say too little for models with {table.loc[is_barred, 'k'].min()} "
            f"parameters or more: {is_barred.sum()} of the {len(table)} models were not fitted."
        )
    if beyond := [level for level in levels if claims.n * (1 - level) < 5]:
        shown = " and ".join(f"{100 * level:.10g}%" for level in beyond)
        yield (
            f"Fewer than five of the {claims.n:,} claims are expected above VaR {shown}, so those figures "
            "are extrapolations."
        )
    if claims.is_censored.any():
        censored = claims.count[claims.is_censored].sum()
        yield (
            f"{censored:,.0f} claims are censored. The figures are for losses with no limit, and above "
            f"{amount(claims.lower.max())} the claims say nothing about them."
        )
    yield from _about_deductibles(claims)
    infinite = table[(table["tail_index"] <= 1) & (table["kind_weight"] > 0)]
    if len(infinite):
        yield (
            f"The maximum-likelihood fit has an infinite mean for {len(infinite)} of the models "
            f"in the windows, such as {infinite['model'].iloc[0]}. Any such model, however light, makes the "
            "point figure of TVaR infinite."
        )
    failed = table[(table["status"] == "failed") & ~is_barred]
    if len(failed):
        yield (
            f"{len(failed)} of {len(table)} models could not be fitted, such as "
            f"{failed['model'].iloc[0]}: {failed['reason'].iloc[0]}."
        )
    spikes, usable = (table.loc[table["status"].isin(names), "bic"] for names in (["degenerate"], USABLE))
    if better := int((spikes < usable.min()).sum()):
        yield (
            f"{better} of the models fit better than the best one only by a spike or an edge on a few "
            "amounts, and take no weight."
        )


def poor_fit(model: str, goodness: pd.DataFrame) -> Iterator[str]:
    p_values = goodness["p_asymptotic"].dropna()
    if failed := int((p_values < _POOR_FIT).sum()):
        yield (
            f"Even the best model, {model}, fails {failed} of {plural(len(p_values), 'test')} of fit at the "
            f"{_POOR_FIT:.0%} level. See in the plots whether the misfit is large, and in the tail."
        )


def narrow_intervals(table: pd.DataFrame, method: str) -> Iterator[str]:
    """Among models of one size, BIC and AIC give the same weights."""
    if method == "bic" and table.loc[table["status"].isin(USABLE), "k"].nunique() > 1:
        yield (
            "BIC weights favour simple models, and in simulation their intervals miss the truth more often "
            "than they should. Where the interval matters, use AIC weights (--weights aic)."
        )


def unconverged(diagnostics: pd.DataFrame, risk: pd.DataFrame) -> str:
    bad = diagnostics.loc[~diagnostics["converged"], "model"].tolist()
    if not bad:
        return ""
    weights = risk.groupby("scope", sort=False)["unconverged_weight"].first()
    carried = [
        f"{percent(w)} of the weight among {_KINDS.get(scope, 'all models')}"
        for scope, w in weights.items()
        if w
    ]
    return (
        f"The chains of {len(bad)} of {len(diagnostics)} sampled models did not converge "
        f"({', '.join(bad[:3])}{', ...' * (len(bad) > 3)}). "
        f"They carry {', '.join(carried) or 'no weight'}."
    )


def about_averages(
    risk: pd.DataFrame, diagnostics: pd.DataFrame, weights: Mapping[str, pd.Series], method: str
) -> Iterator[str]:
    if text := unconverged(diagnostics, risk):
        yield text
    top = risk[risk["level"] == risk["level"].max()]
    overall = top[top["scope"] == "all"].set_index("measure")
    if chance := overall.loc["tvar", "p_infinite"]:
        yield (
            f"The mean claim, and so every TVaR, is infinite with probability {percent(chance)}: "
            "the tail index may be 1 or less. The predictive TVaR is then infinite. VaR and limited losses "
            "are not affected."
        )
    wild = top[np.isfinite(top["predictive"]) & (top["predictive"] > top["upper"])]
    if len(wild):
        scopes = " and ".join(dict.fromkeys(_KINDS.get(scope, "all models") for scope in wild["scope"]))
        yield (
            f"A predictive figure for {scopes} lies above its own interval: a few draws with extreme tails "
            "decide it, and it will change with the seed. Use the estimate and its interval."
        )
    for measure in ("tvar", "var"):
        kinds = top[(top["measure"] == measure) & ~top["scope"].isin(["all"])].set_index("scope")["estimate"]
        if kinds.max() > _DISAGREEMENT * kinds.min():
            each = ", ".join(f"{amount(value)} for {_KINDS[kind]}" for kind, value in kinds.items())
            yield (
                f"The kinds of model disagree on {figure_name(measure, top['level'].iloc[0])}: "
                f"{each}. The overall interval reflects only the kinds that hold weight."
            )
            break
    far = [
        f"{figure_name(str(measure), row['level'])} is {amount(row['estimate'])}, far from the empirical "
        f"{amount(row['empirical'])}."
        for measure, row in overall.iterrows()
        if row["estimate"] > 1.5 * row["empirical"] or row["estimate"] < row["empirical"] / 1.5
    ]
    if far:
        yield (
            f"{' '.join(far)} Look at the fit of the tail. If the small claims distort it, fit "
            "only those above some amount, with that amount as their deductible."
        )
    shaky = weights["all"].reindex(diagnostics.loc[diagnostics["pareto_k"] > 0.7, "model"]).sum()
    if method in ("loo", "stacking") and shaky > 0.05:
        yield (
            f"Models with {percent(shaky)} of the weight have a Pareto k above 0.7, so their LOO "
            "weights are unreliable."
        )
