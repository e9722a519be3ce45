"""A figure of one axes as SVG, laid out as Matplotlib's constrained layout would, with less measuring."""

import io
from functools import lru_cache

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_svg import FigureCanvasSVG, RendererSVG
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.spines import Spine
from matplotlib.textpath import text_to_path
from matplotlib.transforms import Bbox

from bayesloss.common.types import Value
from bayesloss.report.charts.canvas import OWN_FIGURE, SIZE

_POINTS = 72  # In an inch. An SVG has a pixel for each.
_PAD = 3.0  # Around the picture.
_MOST_PASSES, _SETTLED = 3, 0.01
_measured = lru_cache(maxsize=2048)(text_to_path.get_text_width_height_descent)


class _Renderer(RendererSVG):
    """The pictures share most of their labels, which Matplotlib would measure anew for each."""

    def get_text_width_height_descent(self, s: str, prop: FontProperties, ismath: Value) -> Value:
        return _measured(s, prop.copy(), ismath)


def blank() -> Axes:
    figure = Figure(SIZE, _POINTS)
    FigureCanvasSVG(figure)
    figure.set_label(OWN_FIGURE)
    return figure.add_subplot()


def _with_label(ax: Axes, axis: Axis, renderer: _Renderer) -> Bbox:
    """Put the label beyond the ticks' own, and give the extent of them all."""
    across, place, inside = int(axis is ax.xaxis), [0.5, 0.5], ax.bbox.frozen()
    axis.set_label_coords(0.5, 0.5)  # Or it would be placed again whenever the axis is measured or drawn.
    axis.label.set_visible(False)
    extent = Bbox.union([inside, axis.get_tightbbox(renderer) or inside])
    axis.label.set_visible(True)
    if not axis.label.get_text():
        return extent
    place[across] = (extent.min[across] - axis.labelpad - inside.min[across]) / inside.size[across]
    axis.set_label_coords(place[0], place[1])
    corners = extent.get_points().copy()  # No margin could help a label that is too long.
    corners[0, across] = axis.label.get_window_extent(renderer).min[across]
    return Bbox(corners)


def _lay_out(ax: Axes, size: np.ndarray, renderer: _Renderer) -> None:
    """More than once, since the ticks and what overhangs the ends change with the size of the axes."""
    others = [artist for artist in ax.get_default_bbox_extra_artists() if not isinstance(artist, Spine)]
    for _ in range(_MOST_PASSES):
        boxes = [_with_label(ax, axis, renderer) for axis in (ax.xaxis, ax.yaxis)]
        boxes += [box for artist in others if (box := artist.get_tightbbox(renderer)) and any(box.size)]
        whole, now = Bbox.union([box for box in boxes if np.isfinite(box.size).all()]), ax.bbox.get_points()
        corners = now - whole.get_points() + [(_PAD, _PAD), size - _PAD]
        if np.abs(corners - now).max() < _SETTLED or np.any(corners[1] <= corners[0]):
            return
        ax.set_position(Bbox(corners / size))
    for axis in (ax.xaxis, ax.yaxis):
        _with_label(ax, axis, renderer)


def as_svg(ax: Axes) -> str:
    """Of axes from ``blank``."""
    figure, buffer = ax.get_figure(root=True), io.StringIO()
    assert figure is not None
    size, metadata = np.array(figure.bbox.size), dict.fromkeys(["Date", "Creator", "Format", "Type"])
    renderer = _Renderer(size[0], size[1], buffer, metadata=metadata)
    _lay_out(ax, size, renderer)
    figure.draw(renderer)
    renderer.finalize()
    return buffer.getvalue()
