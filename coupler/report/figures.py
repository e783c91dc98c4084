"""A chart as a bare plot inside a page, or as a whole figure with its title, legend and caption."""

from __future__ import annotations

import io
import re
import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import matplotlib.style
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from coupler.report import style, wording
from coupler.report.drawing import Room, draw, inches, shortened
from coupler.report.parts import Chart, Lines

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


def _place(figure: Figure, room: Room, pad: float = 0.0, above: float = 0.0, below: float = 0.0) -> None:
    width, height = room.width + 2 * pad, above + room.top + room.height + room.bottom + below
    figure.set_size_inches(width, height)
    left, bottom, plot_width = pad + room.left, below + room.bottom, room.width - room.left - room.right
    figure.axes[0].set_position((left / width, bottom / height, plot_width / width, room.height / height))


class Easel:
    """Draws the plots of one page. Axes and their ticks cost most, so charts of one kind share them."""

    def __init__(self) -> None:
        self._figures: dict[tuple[type, bool], Figure] = {}

    def _blank(self, chart: Chart) -> Figure:
        kind = type(chart), isinstance(chart, Lines) and chart.logarithmic
        if kind not in self._figures:
            self._figures[kind] = Figure()
            self._figures[kind].add_axes((0, 0, 1, 1))
        axes = self._figures[kind].axes[0]
        for artist in [*axes.lines, *axes.collections, *axes.patches, *axes.texts]:
            artist.remove()
        return self._figures[kind]

    def svg(self, chart: Chart) -> tuple[str, float]:
        """The plot alone, and its width in inches. A page sets the rest as HTML, which wraps on a phone."""
        text = io.StringIO()
        with _styled(chart, "svg"):
            figure = self._blank(chart)
            room = draw(chart, figure.axes[0])
            _place(figure, room)
            figure.savefig(text, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
        return _for_a_page(text.getvalue()), room.width


def _for_a_page(svg: str) -> str:
    box, body = re.split(r'<svg [^>]*(viewBox="[^"]*")[^>]*>', svg, maxsplit=1)[1:]
    # Every figure numbers its groups alike, and a page may use an id only once.
    body = re.sub(r'<g id="[^"]*"', "<g", body)
    return f"<svg {box}>" + re.sub(r"\s*\n\s*", " ", body)


def whole_figure(chart: Chart, footnote: str = "") -> Figure:
    with _styled(chart):
        figure = Figure(dpi=150)
        room = draw(chart, figure.add_axes((0, 0, 1, 1)))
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
