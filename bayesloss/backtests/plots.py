"""The public plot of a back-test."""

from matplotlib.axes import Axes

from bayesloss.backtests.charts import intervals
from bayesloss.backtests.result import Backtest
from bayesloss.common.checks import expected
from bayesloss.common.errors import InputError


def backtest(
    result: object, measure: str = "var", level: float | None = None, *, ax: Axes | None = None
) -> Axes:
    """Each sample's estimate and interval, beside the figure of the claims that it left out.

    Parameters
    ----------
    result
        What ``bayesloss.backtest`` gave.
    measure, level
        ``var`` or ``tvar``, by default at the highest level that was tested.
    ax
        Where to draw. By default, on a new figure.

    Returns
    -------
    Axes
    """
    result = expected(result, Backtest, "a back-test")
    level, table = level or result.options.levels[-1], result.table
    if (rows := table[(table["measure"] == measure) & (table["level"] == level)]).empty:
        raise InputError(
            f"The back-test has var and tvar at {result.options.levels}; got {measure!r} at {level}."
        )
    return intervals(rows, result.split, result.options.interval, ax=ax)
