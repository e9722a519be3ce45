"""The layout of the report's pictures, against Matplotlib's constrained layout."""

import pytest
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

from bayesloss.report.charts import data, fit, models, risk
from bayesloss.report.charts import regression as effects
from bayesloss.report.charts.canvas import OWN_FIGURE, SIZE
from bayesloss.report.svg import as_svg, blank


@pytest.mark.parametrize(
    "plot", [fit.survival, fit.pp, risk.forest, models.weight_grid, data.box, data.elbow, effects.drift]
)
def test_axes_and_labels_lie_within_half_a_point_of_matplotlibs(saved_study, plot):
    figure = Figure(SIZE, 72, layout="constrained")
    FigureCanvasSVG(figure)
    figure.set_label(OWN_FIGURE)
    theirs, ours = (plot(saved_study, ax=ax) for ax in (figure.add_subplot(), blank()))
    figure.draw_without_rendering()
    assert as_svg(ours).rstrip().endswith("</svg>")

    def places(ax):
        labels = [axis.label for axis in (ax.xaxis, ax.yaxis) if axis.label.get_text()]
        return [part.get_window_extent().extents for part in (ax, *labels)]

    assert_allclose(places(ours), places(theirs), atol=0.5)
