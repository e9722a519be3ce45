"""Plots of many models' maximum-likelihood fits, and of their effects. Each takes a ranking or a study."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection

from bayesloss.common import canvas as look
from bayesloss.common.canvas import ALERT, BLUE, GREY, INK, NothingToDraw
from bayesloss.common.errors import InputError
from bayesloss.common.text import figure_name
from bayesloss.report.charts.observed import COLOURS, MARKERS, observed, ranking_of
from bayesloss.severity.averaging.average import ModelAverage
from bayesloss.severity.averaging.ranking import Ranking
from bayesloss.severity.averaging.scopes import SCOPES
from bayesloss.severity.constructions import CONSTRUCTIONS
from bayesloss.severity.distribution.risk import MEASURES, measured
from bayesloss.severity.fitting.status import USABLE
from bayesloss.severity.options import check_levels
from bayesloss.severity.regression.design.matrix import INTERCEPT
from bayesloss.severity.subject import subject_of

PAIRED = [kind for kind, row in CONSTRUCTIONS.items() if len(row.labels) == 2]
_BUBBLE = 170  # The area, in square points, of the largest weight.
_PANEL_MODELS = 20
_MOST_TERMS, _LONGEST_NAME = 40, 32


def checked_figure(source: Ranking | ModelAverage, measure: str, level: float | None) -> tuple[str, float]:
    """The level is the source's highest unless one is given."""
    if measure not in MEASURES:
        raise InputError(f"The measure must be var or tvar; got {measure!r}.")
    return measure, source.options.levels[-1] if level is None else float(check_levels(level))


def empirical_figure(source: Ranking | ModelAverage, measure: str, level: float) -> float:
    claims = source.claims
    empirical = subject_of(claims).empirical() if claims.zeros else observed(claims).empirical
    return float(measured(empirical, measure, level))


def _check_criteria(ranking: Ranking) -> None:
    if not ranking.scopes:
        raise NothingToDraw("No usable model has an AIC or a BIC.")


def _pairs(source: Ranking | ModelAverage, kind: str) -> pd.DataFrame:
    """The rows of a kind that have two families, with those."""
    if kind not in PAIRED:
        raise InputError(f"The kind must be {', '.join(PAIRED[:-1])} or {PAIRED[-1]}; got {kind!r}.")
    if kind not in ranking_of(source).scopes:
        raise NothingToDraw(f"No model of the kind {kind} has a usable fit.")
    rows = source.table.groupby("kind").get_group(kind)
    names = rows["model"].str.split(":")
    rows = rows.assign(first=names.str[1], second=names.str[2])
    if not (rows := rows[rows["model"].str.count(":") == 2])["status"].isin(USABLE).any():
        raise NothingToDraw(f"No pair of the kind {kind} has a usable fit.")
    return rows


def _outline(cells: set[tuple[int, int]]) -> list[np.ndarray]:
    """The sides of these unit squares that border on no other."""
    return [
        np.array([(x + (dx + side * dy) / 2, y + (dy + side * dx) / 2) for side in (-1, 1)])
        for x, y in sorted(cells)
        for dx, dy in ((1, 0), (-1, 0), (0, 1), (0, -1))
        if (x + dx, y + dy) not in cells
    ]


def weight_grid(source: Ranking | ModelAverage, kind: str = "composite", *, ax: Axes | None = None) -> Axes:
    """Each pair's weight within its kind, as the area of a bubble, with Occam's window outlined.

    Parameters
    ----------
    source : Ranking or Study
        Its maximum-likelihood fits are drawn.
    kind
        ``composite``, ``mode`` or ``mixture``.
    ax
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    rows = _pairs(source, kind)
    # The families of the best fits come first, which gathers the window in one corner.
    (x, firsts), (y, seconds) = pd.factorize(rows["first"]), pd.factorize(rows["second"])
    if is_symmetric := CONSTRUCTIONS[kind].is_symmetric:
        codes, firsts = pd.factorize(rows[["first", "second"]].to_numpy().ravel())
        (x, y), seconds = np.sort(codes.reshape(-1, 2)).T, firsts
    sides = ("One family", "The other") if is_symmetric else ("Head", "Tail")
    ax = look.canvas(ax, *sides, height=2.2 + 0.19 * len(seconds))
    weights, usable = rows["kind_weight"].to_numpy(), rows["status"].isin(USABLE).to_numpy()
    inside = weights > 0
    areas = 3 + _BUBBLE * weights[inside] / (weights.max() or 1.0)
    ax.scatter(x[inside], y[inside], areas, COLOURS[kind], alpha=0.85, lw=0, zorder=3)
    cells = set(zip(x[inside].tolist(), y[inside].tolist(), strict=True))
    outline = LineCollection(_outline(cells), colors=ALERT, lw=1.2, label="Occam's window", clip_on=False)
    ax.add_collection(outline)
    corners = np.array([(-1, -1), (-1, 1), (1, 1), (1, -1)]) / 2
    ax.add_collection(PolyCollection([corners + cell for cell in sorted(cells)], fc=(ALERT, 0.06), lw=0))
    for mask, marker, size, label in (
        (usable & ~inside, ".", 2, "no weight"),
        (~usable, "x", 3.5, "unusable"),
    ):
        if mask.any():
            ax.plot(x[mask], y[mask], marker, color=GREY, ms=size, mew=0.7, label=label)
    look.named_rows(ax, seconds)
    ax.set_xticks(range(len(firsts)), firsts, rotation=50, ha="right", rotation_mode="anchor", fontsize=8)
    ax.set_xlim(-0.5, len(firsts) - 0.5)
    ax.grid(False)
    look.legend(ax)
    return ax


def grid_map(
    source: Ranking | ModelAverage,
    measure: str = "tvar",
    level: float | None = None,
    *,
    criterion: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Each usable model's AIC or BIC against its VaR or TVaR. An arrowhead is off the scale, or infinite.

    Parameters
    ----------
    source : Ranking or Study
        Its maximum-likelihood fits are drawn.
    measure, level
        ``var`` or ``tvar``, and its level: by default the highest that was asked for.
    criterion
        ``aic`` or ``bic``. By default, the search's own.
    ax
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    ranking = ranking_of(source)
    figure, criterion = checked_figure(source, measure, level), criterion or source.options.criterion
    _check_criteria(ranking)
    leaders = ranking.weights(criterion=criterion).index
    rows = ranking.table[ranking.table["model"].isin(ranking.members["all"])]
    x, y = ranking.points(rows["model"], *figure), (rows[criterion] - rows[criterion].min()).to_numpy()
    empirical, window = empirical_figure(source, *figure), source.options.window
    if not np.isfinite(x).any():
        raise NothingToDraw(f"Every model's {figure_name(*figure)} is infinite.")
    ax = look.canvas(
        ax, f"{figure_name(*figure)} by maximum likelihood", f"{criterion.upper()} above the best"
    )
    look.log_scale(ax, "x")
    ax.set_xlim(look.span(look.span(x, reach=8), x[rows["model"].isin(leaders)], empirical, reach=100))
    ax.set_yscale("symlog", linthresh=10, linscale=1)
    top, steps = max(1.3 * y.max(), 16), (1, 3) if y.max() < 1e4 else (1,)
    decades = [step * 10**power for power in range(1, 12) for step in steps]
    ticks = [tick for tick in (0, 5, *decades) if tick <= top]
    ax.set_yticks(ticks, [look.short(tick) for tick in ticks])
    ax.set_ylim(-1, top)
    for kind in ranking.scopes[1:]:
        mine = rows["model"].isin(ranking.members[kind]).to_numpy()
        size = 4.5 if len(rows) > 50 else 7
        ax.plot(
            x[mine], y[mine], MARKERS[kind], c=COLOURS[kind], ms=size, mew=0, alpha=0.75, label=SCOPES[kind]
        )
        look.off_scale(ax, x[mine], y[mine], COLOURS[kind])
    look.empirical_line(ax, empirical)
    ax.axhspan(-1, min(window, ax.get_ylim()[1]), color=GREY, alpha=0.12, lw=0, label="Occam's window")
    look.legend(ax)
    return ax


def risk_panel(
    source: Ranking | ModelAverage,
    kind: str = "composite",
    level: float | None = None,
    *,
    ax: Axes | None = None,
) -> Axes:
    """VaR and TVaR of the twenty best pairs of a kind, grouped by tail, with the empirical figures dashed.

    Parameters
    ----------
    source : Ranking or Study
        Its maximum-likelihood fits are drawn.
    kind
        ``composite``, ``mode`` or ``mixture``.
    level
        By default, the highest that was asked for.
    ax
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    rows = _pairs(source, kind).loc[lambda pairs: pairs["status"].isin(USABLE)].head(_PANEL_MODELS)
    rows = rows.iloc[np.argsort(pd.factorize(rows["second"])[0], kind="stable")]
    level, y = checked_figure(source, "var", level)[1], np.arange(len(rows))
    figures = {measure: ranking_of(source).points(rows["model"], measure, level) for measure in MEASURES}
    empirical = {measure: empirical_figure(source, measure, level) for measure in MEASURES}
    sides = "First : second family" if CONSTRUCTIONS[kind].is_symmetric else "Head : tail"
    ax = look.canvas(ax, "Amount, by maximum likelihood", sides, height=1.4 + 0.19 * len(rows))
    look.log_scale(ax, "x")
    ax.set_xlim(look.span(*figures.values(), *empirical.values(), reach=50))
    for measure, colour, marker in (("var", INK, "o"), ("tvar", COLOURS[kind], "s")):
        ax.plot(figures[measure], y, marker, color=colour, ms=4, label=figure_name(measure, level))
        look.off_scale(ax, figures[measure], y, colour)
        look.empirical_line(ax, empirical[measure], "empirical", colour)
    for tail in rows["second"].unique()[::2]:
        mine = y[rows["second"] == tail]
        ax.axhspan(mine[0] - 0.5, mine[-1] + 0.5, color=GREY, alpha=0.1, lw=0)
    look.named_rows(ax, (rows["first"] + " : " + rows["second"]).tolist())
    look.legend(ax, 2)
    return ax


def window_sensitivity(
    source: Ranking | ModelAverage,
    measure: str = "tvar",
    level: float | None = None,
    *,
    ax: Axes | None = None,
) -> Axes:
    """The weighted mean of the maximum-likelihood figures, as Occam's window widens.

    Parameters
    ----------
    source : Ranking or Study
        Its maximum-likelihood fits are drawn.
    measure, level
        ``var`` or ``tvar``, and its level: by default the highest that was asked for.
    ax
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    ranking = ranking_of(source)
    figure, window = checked_figure(source, measure, level), source.options.window
    _check_criteria(ranking)
    widest = 2 * window if 10 < window < np.inf else 20
    table = ranking.window_sensitivity(np.linspace(0, widest, 11), figure[1])
    column = next(name for name in table if name.startswith(f"{measure}_"))
    if not np.isfinite(table[column]).any():
        raise NothingToDraw(f"{figure_name(*figure)} is infinite in every window.")
    xlabel = f"Width of Occam's window, in {source.options.criterion.upper()}"
    ax = look.canvas(ax, xlabel, f"Averaged {figure_name(*figure)}")
    look.log_scale(ax, "y")
    low, high = look.span(table[column])
    ax.set(ylim=(low / 1.05, high * 1.05), xticks=np.linspace(0, widest, 5))
    for scope, rows in table.groupby("scope", sort=False):
        style = {"ms": 7, "mfc": "none", "lw": 0.8} if scope == "all" else {"ms": 3.5, "lw": 1.3}
        x, y, colour = rows["window"], rows[column], COLOURS[scope]
        ax.plot(x, y, marker=MARKERS[scope], c=colour, label=SCOPES[scope], **style)
        look.off_top(ax, x, y, high * 1.05, colour)
    if window <= widest:
        ax.axvline(window, color=GREY, linestyle=":", linewidth=1.2, label="window in use")
    look.legend(ax)
    return ax


def effects(source: object, *, ax: Axes | None = None) -> Axes:
    """By what factor one unit of each term multiplies a claim, averaged over the models.

    Parameters
    ----------
    source
        A study or a ranking with a formula, a pool or a trend. Of many terms, the 40 surest are shown.
    ax
        Where to draw. By default, on a new figure.

    Returns
    -------
    Axes
    """
    result = source if isinstance(source, ModelAverage) else ranking_of(source)
    rows, others = result.coefficients, (INTERCEPT, f"sd({result.options.effects.pool})")
    if (rows := rows[(rows["model"] == "all") & ~rows["term"].isin(others)]).empty:
        raise NothingToDraw("There is no formula, pool or trend, and so no effect to plot.")
    sureness = (rows["estimate"] / rows["std_error"]).abs().fillna(0)
    rows = rows.loc[sureness.nlargest(_MOST_TERMS).index].sort_index()
    xlabel = f"Factor for each unit, with its {100 * result.options.interval:g}% interval"
    ax, y = look.canvas(ax, xlabel, "", height=1.3 + 0.2 * len(rows)), np.arange(len(rows))
    estimate, lower, upper = np.exp(rows[["estimate", "lower", "upper"]].to_numpy(float).T.clip(-100, 100))
    look.log_scale(ax, "x")
    ax.set_xlim(look.span(estimate, lower, upper, 1.0))
    ax.hlines(y, lower, upper, BLUE, lw=1.6)
    ax.plot(estimate, y, "o", color=BLUE, ms=5)
    look.empirical_line(ax, 1.0, "no effect")
    names = [name if len(name) <= _LONGEST_NAME else f"…{name[1 - _LONGEST_NAME :]}" for name in rows["term"]]
    look.named_rows(ax, [name.replace("$", r"\$") for name in names])
    look.legend(ax)
    return ax
