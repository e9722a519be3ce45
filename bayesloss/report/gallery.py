"""The report's plots, each with the words that say how to read it."""

import base64
import re
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import NamedTuple

import matplotlib.style

from bayesloss.common.text import figure_name, legible
from bayesloss.common.workers import aside
from bayesloss.report.charts import data, fit, models, programme, regression, risk, thresholds
from bayesloss.report.charts.canvas import NothingToDraw
from bayesloss.report.svg import as_svg, blank
from bayesloss.results.totalled import Sections, Totalled
from bayesloss.severity.averaging.average import StudyRecord
from bayesloss.severity.averaging.ranking import SCOPES

# Text stays text, which is small and can be searched; the salt makes the same study give the same page.
_SETTINGS = {"svg.fonttype": "none", "svg.hashsalt": "bayesloss", "font.sans-serif": ["DejaVu Sans"]}
_FONTS = "'DejaVu Sans',Verdana,sans-serif"
INLINE = "data:image/svg+xml;base64,"
_FEWEST_PAIRS = 4
_MOST_TO_COPY = 200_000  # Claims. A worker's copy of more would take much memory.
_ARROWHEAD = "An arrowhead on the edge is off the scale, or infinite."


class Picture(NamedTuple):
    title: str
    caption: str
    source: str


type Pictures = dict[str, list[Picture]]  # By the parts of the page.


def _source(svg: str) -> str:
    text = re.sub(r"'DejaVu Sans',[^;\"]*", _FONTS, svg)
    text = re.sub(r"\s*\n\s*", " ", text[text.index("<svg") :])
    return INLINE + base64.b64encode(legible(text).encode()).decode()


def _drawn(title: str, caption: str, plot: Callable[..., object], *arguments: object) -> Iterator[Picture]:
    """The picture, unless these claims do not determine it."""
    with matplotlib.style.context(["default", _SETTINGS]):
        try:
            plot(*arguments, ax=(ax := blank()))
        except NothingToDraw:
            return
        source = _source(as_svg(ax))
    yield Picture(title, caption, source)


def _tail(study: StudyRecord) -> Iterator[Picture]:
    level = study.options.levels[-1]
    caption = (
        "The averaged model and its credible band. The largest few claims scatter more widely than the band."
    )
    yield from _drawn("The tail.", caption, fit.survival, study)
    caption = "How large a claim to expect among so many. Past the last point, only the models speak."
    yield from _drawn("Return levels.", caption, risk.return_levels, study)
    caption = "Each point is a tail model, and its area that model's weight. A level stretch is a good sign."
    yield from _drawn(f"{figure_name('var', level)} by threshold.", caption, thresholds.by_threshold, study)
    yield from _drawn(
        "Tail index by threshold.", "At 1 or less the mean is infinite.", thresholds.tail_index, study
    )
    caption = f"The averages, then the heaviest models. {_ARROWHEAD}"
    for measure in ("var", "tvar"):
        yield from _drawn(f"{figure_name(measure, level)} by model.", caption, risk.forest, study, measure)


def _best(study: StudyRecord) -> Iterator[Picture]:
    yield from _drawn("Density.", "On the log scale, where body and tail both show.", fit.density, study)
    yield from _drawn("Q-Q plot.", "Points above the line are larger than the model expects.", fit.qq, study)
    yield from _drawn("Distribution function.", "The model over the claims.", fit.cdf, study)
    yield from _drawn("P-P plot.", "It judges the body, where the Q-Q plot judges the tail.", fit.pp, study)


def _models(study: StudyRecord) -> Iterator[Picture]:
    counts = {scope: len(names) for scope, names in study.ranking.members.items()}
    if counts.get("all", 0) < 2:
        return
    caption = f"Each point is a model, and lower fits better. {_ARROWHEAD}"
    for measure in ("var", "tvar"):
        title = f"Grid map of {figure_name(measure, study.options.levels[-1])}."
        yield from _drawn(title, caption, models.grid_map, study, measure)
    paired = [kind for kind in models.PAIRED if counts.get(kind, 0) >= _FEWEST_PAIRS]
    for kind in paired:
        caption = "The area of a bubble is the model's weight within its kind."
        yield from _drawn(f"Weights: {SCOPES[kind]}.", caption, models.weight_grid, study, kind)
    for kind in paired[:1]:
        caption = "The best, grouped by their second family."
        yield from _drawn(f"VaR and TVaR: {SCOPES[kind]}.", caption, models.risk_panel, study, kind)
    caption = "A line that is flat at the window in use does not depend on that choice."
    yield from _drawn("Sensitivity to the window.", caption, models.window_sensitivity, study)


def _claims(study: StudyRecord) -> Iterator[Picture]:
    yield from _drawn("Histogram.", "A power-law tail falls in a straight line.", data.histogram, study)
    yield from _drawn("Mean excess.", "It keeps rising if the tail is heavy.", data.mean_excess, study)
    yield from _drawn("Hill plot.", "A level stretch suggests a power law with that index.", data.hill, study)
    yield from _drawn("Elbow plot.", "The bend suggests how many groups the amounts form.", data.elbow, study)
    yield from _drawn("Box plot.", "The whiskers reach the 1% and 99% points.", data.box, study)


def _effects(study: StudyRecord) -> Iterator[Picture]:
    yield from _drawn("Effects.", "A term whose interval holds 1 may have none.", regression.effects, study)
    caption = "After all that is modelled, the years should wander about 50% without a pattern."
    yield from _drawn("Drift.", caption, regression.drift, study)


def _counts(study: StudyRecord) -> Iterator[Picture]:
    caption = "Fitted with a constant exposure and rate. A reserve can take exposures and a trend."
    yield from _drawn("Claims by year.", caption, regression.counts, study)


def _of_section(section: Totalled) -> Iterator[Picture]:
    tables = section.tables
    if "price" in tables:
        caption = (
            "The bar is the expected loss's interval. Paid reinstatements put the premium below that loss."
        )
        yield from _drawn("The tower.", caption, programme.layers, tables["price"], tables["programme"])
    caption = "Over models, parameters, the frequency and chance."
    yield from _drawn("The total.", caption, programme.parts, section.curves, section.totals)
    if "margins" in tables:
        caption = "Chance under the best fit, then what doubt about its parameters and about the model adds."
        yield from _drawn("The margin by source.", caption, programme.sources, tables["margins"])


def _fitted_counts(section: Totalled) -> Iterator[Picture]:
    if len(section.years):
        caption = "The frequency that these figures use."
        years = section.years.set_index("year")
        yield from _drawn("Counts and their fit.", caption, regression.yearly_counts, years, section.ahead)


PARTS = {"tail": _tail, "effects": _effects, "best": _best, "models": _models, "claims": _claims}


def of_study(study: StudyRecord, parts: Iterable[str] = PARTS) -> Pictures:
    """Those that no reserve or price changes."""
    return {name: list(PARTS[name](study)) for name in parts}


def begun(study: StudyRecord) -> Callable[[], Pictures]:
    """The same, later. An idle worker starts on the parts that need no risk table."""
    if study.claims.n > _MOST_TO_COPY:
        return partial(of_study, study)
    first, *others = PARTS
    rest = aside(of_study, study, others)
    return lambda: of_study(study, [first]) | rest()


def pictures(study: StudyRecord, sections: Sections, drawn: Pictures) -> Pictures:
    """The counts by year are shown once, unless two sections fit them otherwise."""
    found, counts = {name: [*part] for name, part in drawn.items()}, list[Picture]()
    for name, section in sorted(sections.items()):
        counts += (new := [picture for picture in _fitted_counts(section) if picture not in counts])
        found[name] = [*_of_section(section), *new]
    found["effects"] += () if counts else _counts(study)
    return found
