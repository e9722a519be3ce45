"""The report's plots, each with the words that say how to read it."""

import base64
import io
import re
from collections.abc import Callable, Collection, Iterable, Iterator
from functools import partial
from typing import NamedTuple

import matplotlib.style
from matplotlib.figure import Figure

from bayesloss.common.canvas import OWN_FIGURE, SIZE, NothingToDraw
from bayesloss.common.sections import Picture
from bayesloss.common.text import figure_name, legible
from bayesloss.common.workers import aside
from bayesloss.report.charts import bends, data, fit, models, risk, totals
from bayesloss.severity.averaging.average import ModelAverage
from bayesloss.severity.averaging.scopes import SCOPES

# Text stays text, which is small and can be searched; the salt makes the same study give the same page.
_SETTINGS = {"svg.fonttype": "none", "svg.hashsalt": "bayesloss", "font.sans-serif": ["DejaVu Sans"]}
_FONTS = "'DejaVu Sans',Verdana,sans-serif"
_INLINE = "data:image/svg+xml;base64,"
_NO_METADATA = dict.fromkeys(["Date", "Creator", "Format", "Type"])
_FEWEST_PAIRS = 4
_MOST_TO_COPY = 200_000  # Claims. A worker's copy of more would take much memory.
_ARROWHEAD = "An arrowhead on the edge is off the scale, or infinite."


class Drawn(NamedTuple):
    title: str
    caption: str
    source: str
    topic: str


def drawn(pictures: Iterable[Picture]) -> Iterator[Drawn]:
    """As inline SVG, but for those that these claims do not determine."""
    for picture in pictures:
        with matplotlib.style.context(["default", _SETTINGS]):
            figure, buffer = Figure(SIZE, layout="constrained", label=OWN_FIGURE), io.StringIO()
            try:
                picture.draw(ax=figure.add_subplot())
            except NothingToDraw:
                continue
            figure.savefig(buffer, format="svg", metadata=_NO_METADATA)
        svg = re.sub(r"'DejaVu Sans',[^;\"]*", _FONTS, buffer.getvalue())
        svg = re.sub(r"\s*\n\s*", " ", svg[svg.index("<svg") :])
        source = _INLINE + base64.b64encode(legible(svg).encode()).decode()
        yield Drawn(picture.title, picture.caption, source, picture.topic)


def _picture(title: str, caption: str, plot: Callable[..., object], *arguments: object) -> Picture:
    return Picture(title, caption, partial(plot, *arguments))


def _tail(study: ModelAverage) -> Iterator[Picture]:
    level = study.options.levels[-1]
    caption = (
        "The averaged model and its credible band. The largest few claims scatter more widely than the band."
    )
    yield _picture("The tail.", caption, fit.survival, study)
    caption = "How large a claim to expect among so many. Past the last point, only the models speak."
    yield _picture("Return levels.", caption, risk.return_levels, study)
    caption = (
        "The lower the index, the heavier the tail. If it stays at 1 or less, the mean is infinite. Beyond "
        "the largest claim the band is what the models assume."
    )
    yield _picture("How the tail bends.", caption, bends.local_index, study)
    caption = "Each point is a tail model, and its area that model's weight. A level stretch is a good sign."
    yield _picture(f"{figure_name('var', level)} by threshold.", caption, risk.by_threshold, study)
    yield _picture("Tail index by threshold.", "At 1 or less the mean is infinite.", risk.tail_index, study)
    caption = f"The averages, then the heaviest models. {_ARROWHEAD}"
    for measure in ("var", "tvar"):
        yield _picture(f"{figure_name(measure, level)} by model.", caption, risk.forest, study, measure)


def _best(study: ModelAverage) -> Iterator[Picture]:
    yield _picture("Density.", "On the log scale, where body and tail both show.", fit.density, study)
    yield _picture("Q-Q plot.", "Points above the line are larger than the model expects.", fit.qq, study)
    yield _picture("Distribution function.", "The model over the claims.", fit.cdf, study)
    yield _picture("P-P plot.", "It judges the body, where the Q-Q plot judges the tail.", fit.pp, study)


def _models(study: ModelAverage) -> Iterator[Picture]:
    counts = {scope: len(names) for scope, names in study.ranking.members.items()}
    if counts.get("all", 0) < 2:
        return
    caption = f"Each point is a model, and lower fits better. {_ARROWHEAD}"
    for measure in ("var", "tvar"):
        title = f"Grid map of {figure_name(measure, study.options.levels[-1])}."
        yield _picture(title, caption, models.grid_map, study, measure)
    paired = [kind for kind in models.PAIRED if counts.get(kind, 0) >= _FEWEST_PAIRS]
    for kind in paired:
        caption = "The area of a bubble is the model's weight within its kind."
        yield _picture(f"Weights: {SCOPES[kind]}.", caption, models.weight_grid, study, kind)
    for kind in paired[:1]:
        caption = "The best, grouped by their second family."
        yield _picture(f"VaR and TVaR: {SCOPES[kind]}.", caption, models.risk_panel, study, kind)
    caption = "A line that is flat at the window in use does not depend on that choice."
    yield _picture("Sensitivity to the window.", caption, models.window_sensitivity, study)


def _claims(study: ModelAverage) -> Iterator[Picture]:
    yield _picture("Histogram.", "A power-law tail falls in a straight line.", data.histogram, study)
    yield _picture("Mean excess.", "It keeps rising if the tail is heavy.", data.mean_excess, study)
    yield _picture("Hill plot.", "A level stretch suggests a power law with that index.", data.hill, study)
    yield _picture("Elbow plot.", "The bend suggests how many groups the amounts form.", data.elbow, study)
    yield _picture("Box plot.", "The whiskers reach the 1% and 99% points.", data.box, study)


def _effects(study: ModelAverage) -> Iterator[Picture]:
    yield _picture("Effects.", "A term whose interval holds 1 may have none.", models.effects, study)
    caption = "After all that is modelled, the years should wander about 50% without a pattern."
    yield _picture("Drift.", caption, data.drift, study)
    caption = "Fitted with a constant exposure and rate. A reserve can take exposures and a trend."
    yield Picture("Claims by year.", caption, partial(totals.counts, study), "counts")


PARTS = {"tail": _tail, "effects": _effects, "best": _best, "models": _models, "claims": _claims}

type Parts = dict[str, list[Drawn]]
type Begun = Callable[[], Parts]


def _parts(study: ModelAverage, names: Iterable[str], displaced: Collection[str] = ()) -> Parts:
    return {name: list(drawn(x for x in PARTS[name](study) if x.topic not in displaced)) for name in names}


def begin(study: ModelAverage) -> Begun:
    """The command's idle worker starts on all the parts but the first, which needs the table of risk."""
    if study.claims.n > _MOST_TO_COPY:
        return partial(_parts, study, PARTS)
    first, *others = PARTS
    rest = aside(_parts, study, others)
    return lambda: _parts(study, [first]) | rest()


def of_study(study: ModelAverage, displaced: Collection[str], begun: Begun | None = None) -> Parts:
    """For each part of the page, but for those on the ``displaced`` topics."""
    if begun is None:
        return _parts(study, PARTS, displaced)
    return {name: [x for x in pictures if x.topic not in displaced] for name, pictures in begun().items()}
