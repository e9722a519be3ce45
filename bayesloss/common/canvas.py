"""The look that all plots share. It is set on each axes, so Matplotlib's settings stay as they are."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from bayesloss.common.errors import InputError
from bayesloss.common.text import legible

INK, GREY, PALE, ALERT = "#1c2733", "#6b7785", "#e6eaee", "#b3261e"
# Okabe and Ito's colours.
PALETTE = (INK, "#009e73", "#0072b2", "#cc79a7", "#d55e00", "#e69f00", "#56b4e9")
BLUE, RUST, AMBER = PALETTE[2], PALETTE[4], PALETTE[5]
# The ticks in a decade, on a log axis that spans up to so many decades.
_STEPS = {1.0: (1, 1.5, 2, 3, 5, 7), 2.4: (1, 2, 5), 3.8: (1, 3), np.inf: (1,)}
SMALL = 8.5
SIZE = (5.4, 3.7)
OWN_FIGURE = "bayesloss"  # The label of a figure that a plot may make as tall as it needs.


class NothingToDraw(InputError):
    """These claims or models do not determine the plot. The report leaves it out."""


def canvas(ax: Axes | None, xlabel: str, ylabel: str, height: float = SIZE[1]) -> Axes:
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(figsize=(SIZE[0], height), layout="constrained")[1]
    elif (figure := ax.get_figure(root=True)) and figure.get_label() == OWN_FIGURE:
        figure.set_figheight(height)
    ax.set_xlabel(xlabel, color=INK, fontsize=SMALL + 1)
    ax.set_ylabel(ylabel, color=INK, fontsize=SMALL + 1)
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(GREY)
    ax.tick_params(color=GREY, labelcolor=INK, labelsize=SMALL, length=3)
    ax.grid(color=PALE, linewidth=0.7)
    ax.set_axisbelow(True)
    return ax


def legend(ax: Axes, columns: int = 3) -> None:
    """Above the axes, where it can hide nothing. A long name of a model takes a line of its own."""
    ax.legend(
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncols=1 if max(map(len, ax.get_legend_handles_labels()[1])) > 34 else columns,
        frameon=False,
        fontsize=SMALL,
        columnspacing=1.1,
        handlelength=1.5,
        handletextpad=0.4,
        borderaxespad=0.2,
    )


def dots(ax: Axes, x: np.ndarray, y: np.ndarray, colour: str = INK, label: str = "claims") -> None:
    ax.plot(x, y, "o", color=colour, ms=3.2 if len(x) > 50 else 5, mew=0, alpha=0.75, label=label, zorder=3)


def short(value: float, _: object = None) -> str:
    """An amount on an axis: 0.5, 250, 25k, 1.2M."""
    for size, suffix in ((1e12, "T"), (1e9, "B"), (1e6, "M"), (1e3, "k")):
        if size <= value < 1e3 * size:
            return f"{value / size:.6g}{suffix}"
    return f"{value:.6g}"


class _RoundTicks(ticker.Locator):
    """About six round numbers, whether a log axis spans a tenth of a decade or a hundred."""

    def __call__(self) -> Sequence[float]:
        low, high = sorted(self.axis.get_view_interval())  # type: ignore[union-attr]
        decades = np.log10(high) - np.log10(low)
        if decades < 0.55:
            return ticker.MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(low, high)
        steps = next(steps for widest, steps in _STEPS.items() if decades < widest)
        ticks = ticker.LogLocator(subs=steps, numticks=8).tick_values(low, high)
        # Most lie beyond the ends, and Matplotlib would make each before it found that out.
        return [tick for tick in ticks if low * (1 - 1e-6) <= tick <= high * (1 + 1e-6)]


def log_scale(ax: Axes, which: Literal["x", "y", "xy"], percent: bool = False) -> None:
    for name in which:
        ax.set(**{f"{name}scale": "log"})
        axis = ax.xaxis if name == "x" else ax.yaxis
        axis.set_major_locator(_RoundTicks())
        axis.set_minor_locator(ticker.NullLocator())
        axis.set_major_formatter(
            (lambda p, _: f"{np.format_float_positional(100 * p, 12, trim='-')}%") if percent else short
        )


def span(*values: ArrayLike, reach: float = np.inf) -> tuple[float, float]:
    """Limits of a log axis for the finite values, but for those further than a factor from their median."""
    every = np.concatenate([np.ravel(part) for part in values]).astype(float)
    logs = np.log(every[np.isfinite(every) & (every > 0)])
    if not len(logs):
        raise NothingToDraw("There is no finite figure to plot.")
    logs = logs[np.abs(logs - np.quantile(logs, 0.5, method="lower")) <= np.log(reach)]
    margin = max(0.05 * np.ptp(logs), 0.01)
    return float(np.exp(logs.min() - margin)), float(np.exp(logs.max() + margin))


def off_scale(ax: Axes, x: ArrayLike, y: ArrayLike, colour: str) -> None:
    """An arrowhead on the edge for each x that lies beyond it, infinity included."""
    (low, high), x, y = ax.get_xlim(), np.atleast_1d(x), np.atleast_1d(y)
    for edge, beyond, marker in ((low, x < low, "<"), (high, x > high, ">")):
        if beyond.any():
            ax.plot(np.full(beyond.sum(), edge), y[beyond], marker, color=colour, ms=4.5, clip_on=False)


def off_top(ax: Axes, x: ArrayLike, y: ArrayLike, high: float, colour: str) -> None:
    """The same for each y above the top. An unclipped line with no points would upset the layout."""
    if (beyond := np.asarray(y) > high).any():
        ax.plot(np.asarray(x)[beyond], np.full(beyond.sum(), high), "^", color=colour, ms=4.5, clip_on=False)


def named_rows(ax: Axes, labels: Sequence[str]) -> None:
    """Row 0 is at the top."""
    ax.set_yticks(range(len(labels)), [legible(label) for label in labels], fontsize=SMALL - 0.5)
    ax.set_ylim(len(labels) - 0.5, -0.5)
    ax.tick_params(axis="y", length=0)
    ax.grid(False, axis="y")


def empirical_line(ax: Axes, value: float, label: str = "empirical", colour: str = GREY) -> None:
    if np.isfinite(value):
        ax.axvline(value, color=colour, linestyle="--", linewidth=1, label=label, zorder=1.8)


def by_year(ax: Axes | None, ylabel: str) -> Axes:
    ax = canvas(ax, "Year", ylabel)
    ax.xaxis.set_major_locator(ticker.MaxNLocator(8, integer=True, min_n_ticks=1))
    ax.ticklabel_format(axis="x", useOffset=False)
    return ax
