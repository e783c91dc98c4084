"""A chart as a whole matplotlib figure, with its title, legend and caption."""

from __future__ import annotations

import io
import textwrap
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.path import Path
from matplotlib.patheffects import withStroke
from matplotlib.ticker import NullLocator
from matplotlib.transforms import ScaledTranslation

from coupler.report import style, wording
from coupler.report.drawing import draw
from coupler.report.parts import Chart
from coupler.report.sketch import (
    Band,
    Layer,
    Line,
    Mark,
    Room,
    Shapes,
    Sketch,
    Strokes,
    Text,
    inches,
    shortened,
)

_PAD = 0.15
_LINE = 0.19
_CHARACTERS_PER_INCH = 14.5


@contextmanager
def _styled(chart: Chart, form: str = "") -> Iterator[None]:
    """Apart from the user's own settings. The salt makes ids repeatable, and distinct between charts."""
    settings = style.SETTINGS | {"svg.hashsalt": chart.name}
    with matplotlib.style.context(["default", settings]), warnings.catch_warnings():
        if form == "svg":
            # Whatever shows the file draws the letters, with its own fonts.
            warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def _place(figure: Figure, room: Room, pad: float, above: float, below: float) -> None:
    width, height = room.width + 2 * pad, above + room.top + room.height + room.bottom + below
    figure.set_size_inches(width, height)
    left, bottom, plot_width = pad + room.left, below + room.bottom, room.width - room.left - room.right
    figure.axes[0].set_position((left / width, bottom / height, plot_width / width, room.height / height))


def _flattened(marks: Iterable[Mark]) -> Iterator[Line | Band | Shapes | Strokes | Text]:
    for mark in marks:
        yield from _flattened(mark.marks) if isinstance(mark, Layer) else [mark]


def _write(text: Text, axes: Axes, order: float) -> None:
    look = {
        "ha": text.align,
        "va": text.stand,
        "size": text.size,
        "weight": "bold" if text.bold else "normal",
    }
    moved = axes.transData + ScaledTranslation(text.shift / 72, 0, axes.figure.dpi_scale_trans)
    place = {"transform": moved, "rotation": text.angle, "rotation_mode": "anchor", "zorder": order}
    if text.halo:
        # Apart from the letters, which a path effect would turn into shapes in an SVG file.
        rim = [withStroke(linewidth=1.8, foreground="white")]
        axes.text(text.x, text.y, text.text, look | place, color="white", path_effects=rim, alpha=0.85)
    axes.text(text.x, text.y, text.text, look | place, color=text.colour)


def _paint(sketch: Sketch, axes: Axes) -> None:
    for turn, mark in enumerate(_flattened(sketch.marks)):
        order = 2 + turn / 1e6
        match mark:
            case Text():
                _write(mark, axes, order)
            case Line():
                axes.plot(
                    mark.x,
                    mark.y,
                    color=mark.colour,
                    linewidth=mark.width,
                    linestyle=(mark.dashes[0], mark.dashes[1:]) if mark.dashes else "-",
                    marker=mark.marker,
                    markersize=mark.size + bool(mark.rim),
                    markeredgecolor=mark.rim or mark.colour,
                    markeredgewidth=0.5 if mark.rim else 1,
                    clip_on=False,
                    label=mark.label,
                    zorder=order,
                )
            case Band():
                axes.fill_between(*mark[:3], color=mark.colour, alpha=0.18, linewidth=0, zorder=order)
            case Shapes():
                paths = [
                    Path.make_compound_path(
                        *(Path(np.vstack([ring, ring[:1]]), closed=True) for ring in rings)
                    )
                    for rings in mark.outlines
                ]
                shapes = PathCollection(
                    paths, facecolors=mark.fills, edgecolors=mark.edge, linewidths=mark.width
                )
                axes.add_collection(shapes, autolim=False).set_zorder(order)
            case Strokes():
                strokes = LineCollection(mark.lines, colors=mark.colour, linewidths=mark.width, clip_on=False)
                axes.add_collection(strokes, autolim=False).set_zorder(order)
    if sketch.y.logarithmic:
        axes.set_yscale("log")
        axes.yaxis.set_minor_locator(NullLocator())
    if sketch.y.ticks:
        axes.set_xticks(sketch.x.ticks, sketch.x.labels)
        axes.set_yticks(sketch.y.ticks, sketch.y.labels)
        axes.set_xlabel(sketch.x.title)
        axes.grid(True, axis="y")
    else:
        axes.set_axis_off()
    axes.set(xlim=sketch.x[:2], ylim=sketch.y[:2])


def whole_figure(chart: Chart, footnote: str = "") -> Figure:
    with _styled(chart):
        figure = Figure(dpi=150)
        sketch = draw(chart)
        room = sketch.room
        _paint(sketch, figure.add_axes((0, 0, 1, 1)))
        keys = style.legend_of(chart)
        labels = [shortened(key.label, 50) for key in keys]
        columns = max(min(len(keys), int(room.width / (inches(labels) + 0.6))), 1)

        def wrapped(text: str, density: float = 1.0) -> list[str]:
            return textwrap.wrap(wording.printable(text), int(density * _CHARACTERS_PER_INCH * room.width))

        title, unit = wrapped(chart.title, 0.72), wrapped(chart.subtitle)
        notes = wrapped(f"{chart.caption} {footnote}".strip(), 1.1)
        head = _PAD + _LINE * (1.1 * len(title) + len(unit))
        legend_height = _LINE * -(-len(keys) // columns) + 0.08 if keys else 0.0
        _place(figure, room, _PAD, head + legend_height + 0.05, _PAD + 0.8 * _LINE * len(notes) + 0.05)
        width, height = figure.get_size_inches()
        x = _PAD / width
        figure.text(x, 1 - _PAD / height, "\n".join(title), va="top", size=11, weight="bold")
        figure.text(x, 1 - (head - _LINE * len(unit)) / height, "\n".join(unit), va="top", color=style.MUTED)
        figure.text(x, _PAD / height, "\n".join(notes), va="bottom", size=8, color=style.MUTED)
        handles = [
            Line2D([], [], color=key.colour, marker=key.marker, linestyle="none" if key.marker else "--")
            for key in keys
        ]
        if keys:
            corner = (x, 1 - head / height)
            spacing = {"borderaxespad": 0, "handletextpad": 0.3, "columnspacing": 1.0, "labelspacing": 0.35}
            figure.legend(
                handles,
                labels,
                loc="upper left",
                bbox_to_anchor=corner,
                ncols=columns,
                frameon=False,
                **spacing,
            )
    return figure


def figure_bytes(chart: Chart, form: str, footnote: str = "") -> bytes:
    content = io.BytesIO()
    figure = whole_figure(chart, footnote)
    with _styled(chart, form):
        figure.savefig(content, format=form, dpi=220, metadata={"Date": None} if form == "svg" else None)
    return content.getvalue()
