"""Paints sketches as SVG for a page, which sets titles and legends as HTML so that they wrap on a phone.

Matplotlib would take longer to load than this takes to paint a whole report.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from html import escape

import numpy as np
from numpy.typing import ArrayLike

from coupler.report import style
from coupler.report.sketch import Axis, Band, Layer, Line, Mark, Points, Shapes, Sketch, Strokes, Text

_POINTS_PER_INCH = 72
_ANCHORS = {"left": "start", "center": "middle", "right": "end"}
# From where a text stands down to its baseline, in font sizes.
_DROPS = {"baseline": 0.0, "bottom": -0.22, "center_baseline": 0.35, "top": 0.8}
_PLUS = [
    (-1, -3),
    (1, -3),
    (1, -1),
    (3, -1),
    (3, 1),
    (1, 1),
    (1, 3),
    (-1, 3),
    (-1, 1),
    (-3, 1),
    (-3, -1),
    (-1, -1),
]
# The corners of each mark of radius 1, with y downward.
_MARKERS = {
    "s": np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]),
    "^": np.array([(0, -1), (1, 1), (-1, 1)]),
    "v": np.array([(0, 1), (1, -1), (-1, -1)]),
    ">": np.array([(1, 0), (-1, 1), (-1, -1)]),
    "<": np.array([(-1, 0), (1, 1), (1, -1)]),
    "D": 1.35 * np.array([(0, -1), (1, 0), (0, 1), (-1, 0)]),
    "P": np.array(_PLUS) / 2.5,
    "X": np.array(_PLUS) @ np.array([(1, 1), (-1, 1)]) / 3.5,
    "*": np.array(
        [(0.9 + 0.5 * (-1) ** n) * np.array([np.sin(n * 0.628), -np.cos(n * 0.628)]) for n in range(10)]
    ),
}


def _path(points: Points) -> str:
    return "M" + " ".join(["%.1f,%.1f"] * len(points)) % tuple(points.ravel().tolist())


def _closed(rings: Iterable[Points]) -> str:
    return "".join(f"{_path(ring)}z" for ring in rings)


def _runs(*sets: Points) -> list[np.ndarray]:
    """The positions of each stretch in which no point is missing."""
    known = np.flatnonzero(np.isfinite(np.hstack(sets)).all(axis=1))
    if len(known) == len(sets[0]):
        return [known]
    return [run for run in np.split(known, np.flatnonzero(np.diff(known) > 1) + 1) if len(run)]


def _text(x: float, y: float, text: Text) -> str:
    x, y = x + text.shift, y + _DROPS[text.stand] * text.size
    look = f' font-size="{text.size:g}"' if text.size != style.FONT_SIZE else ""
    look += f' fill="{text.colour}"' if text.colour != style.INK else ""
    look += f' text-anchor="{_ANCHORS[text.align]}"' if text.align != "center" else ""
    look += ' font-weight="bold"' * text.bold + ' class="halo"' * text.halo
    look += f' transform="rotate({-text.angle:g} {x:.1f} {y:.1f})"' if text.angle else ""
    return f'<text x="{x:.1f}" y="{y:.1f}"{look}>{escape(text.text, quote=False)}</text>'


class _Frame:
    """From a sketch's coordinates to points, with y downward."""

    def __init__(self, sketch: Sketch) -> None:
        room = sketch.room
        self.width = _POINTS_PER_INCH * room.width
        self.left, self.right = _POINTS_PER_INCH * room.left, self.width - _POINTS_PER_INCH * room.right
        self.top = _POINTS_PER_INCH * room.top
        self.bottom = self.top + _POINTS_PER_INCH * room.height
        self.height = self.bottom + _POINTS_PER_INCH * room.bottom
        self.key = (room, sketch.x[:2], sketch.y[:2])
        self.x = self._scale(sketch.x, self.left, self.right)
        self.y = self._scale(sketch.y, self.bottom, self.top)

    @staticmethod
    def _scale(axis: Axis, first: float, last: float) -> Callable[[float | Points], float | Points]:
        if axis.logarithmic:
            factor = (last - first) / np.log(axis.end / axis.start)
            return lambda values: first + factor * np.log(values / axis.start)
        factor = (last - first) / (axis.end - axis.start)
        return lambda values: first + factor * (values - axis.start)

    def at(self, x: ArrayLike, y: ArrayLike) -> Points:
        placed = np.empty((np.size(x), 2))
        placed[:, 0], placed[:, 1] = self.x(np.asarray(x, dtype=float)), self.y(np.asarray(y, dtype=float))
        return placed

    def placed(self, lines: Iterable[Points]) -> Iterator[Points]:
        return (self.at(points[:, 0], points[:, 1]) for points in lines)


def _axes(sketch: Sketch, frame: _Frame) -> Iterator[str]:
    levels = [float(frame.y(tick)) for tick in sketch.y.ticks]
    places = [float(frame.x(tick)) for tick in sketch.x.ticks]
    rules = "".join(f"M{frame.left:.1f},{y:.1f}H{frame.right:.1f}" for y in levels)
    yield f'<path d="{rules}" stroke="{style.RULE}" stroke-width=".8"/>'
    foot = f"M{frame.left:.1f},{frame.bottom:.1f}H{frame.right:.1f}"
    foot += "".join(f"M{x:.1f},{frame.bottom:.1f}v3.5" for x in places)
    yield f'<path d="{foot}" stroke="{style.NEUTRAL}" stroke-width=".8"/>'
    for y, label in zip(levels, sketch.y.labels, strict=True):
        yield _text(frame.left - 5, y, Text(0, 0, label, "right", colour=style.MUTED))
    for x, label in zip(places, sketch.x.labels, strict=True):
        yield _text(x, frame.bottom + 6.5, Text(0, 0, label, stand="top", colour=style.MUTED))
    title = Text(0, 0, sketch.x.title, stand="top", colour=style.MUTED)
    yield _text((frame.left + frame.right) / 2, frame.bottom + 21, title)


def _line(line: Line, frame: _Frame) -> Iterator[str]:
    points = frame.at(line.x, line.y)
    runs = _runs(points)
    if line.width:
        look = f'fill="none" stroke="{line.colour}" stroke-width="{line.width:g}"'
        if line.dashes:
            offset, dash, gap = (line.width * each for each in line.dashes)
            look += f' stroke-dasharray="{dash:g} {gap:g}" stroke-dashoffset="{offset:g}"'
        else:
            # A value between two gaps then shows as a dot.
            look += ' stroke-linecap="round"'
        path = "".join(_path(points[run]) + "h0" * (len(run) == 1) for run in runs)
        yield f'<path d="{path}" {look}/>'
    if line.marker and runs:
        centres, radius = points[np.concatenate(runs)], line.size / 2 + 0.4
        if line.marker in _MARKERS:
            path = _closed(centres[:, None] + radius * _MARKERS[line.marker])
        else:
            circle = f"a{radius:g},{radius:g} 0 1 0 .01,0z"
            path = "".join(f"M{x:.1f},{y - radius:.1f}{circle}" for x, y in centres.tolist())
        rim = f' stroke="{line.rim}" stroke-width=".5"' if line.rim else ""
        yield f'<path d="{path}" fill="{line.colour}"{rim}/>'


def _band(band: Band, frame: _Frame) -> str:
    low, high = frame.at(band.x, band.low), frame.at(band.x, band.high)
    path = _closed(np.concatenate([low[run], high[run[::-1]]]) for run in _runs(low, high))
    return f'<path d="{path}" fill="{band.colour}" opacity=".18"/>'


class Easel:
    """Paints the plots of one page. What they share, such as a map's shapes, goes into `definitions`."""

    def __init__(self) -> None:
        # Each entry keeps its subject alive, so that no other can take its id.
        self._shared: dict[object, tuple[str, str, object]] = {}

    @property
    def definitions(self) -> str:
        return "".join(text for _, text, _ in self._shared.values())

    def svg(self, sketch: Sketch) -> str:
        frame = _Frame(sketch)
        body = [*(_axes(sketch, frame) if sketch.y.ticks else ()), *self._marks(sketch.marks, frame)]
        look = (
            f'font-size="{style.FONT_SIZE}" fill="{style.INK}" text-anchor="middle" stroke-linejoin="round"'
        )
        return f'<svg viewBox="0 0 {frame.width:.1f} {frame.height:.1f}" {look}>{"".join(body)}</svg>'

    def _name_of(self, subject: object, frame: _Frame, content: Callable[[], str]) -> str:
        key = (id(subject), frame.key)
        if key not in self._shared:
            text, name = content(), f"_{len(self._shared):x}"
            self._shared[key] = (name, f'<g id="{name}">{text}</g>', subject)
        return self._shared[key][0]

    def _shapes(self, shapes: Shapes, frame: _Frame) -> Iterator[str]:
        yield f'<g stroke="{shapes.edge}" stroke-width="{shapes.width:g}">'
        for number, (rings, fill) in enumerate(zip(shapes.outlines, shapes.fills, strict=True)):

            def path(rings: Iterable[Points] = rings, look: str = "") -> str:
                return f'<path d="{_closed(frame.placed(rings))}"{look}/>'

            if shapes.tips:
                name, tip = self._name_of(rings, frame, path), escape(shapes.tips[number], quote=False)
                yield f'<use href="#{name}" fill="{fill}"><title>{tip}</title></use>'
            else:
                yield path(look=f' fill="{fill}"')
        yield "</g>"

    def _layer(self, layer: Layer, frame: _Frame) -> str:
        name = self._name_of(layer, frame, lambda: "".join(self._marks(layer.marks, frame)))
        return f'<use href="#{name}" pointer-events="none"/>'

    def _marks(self, marks: Iterable[Mark], frame: _Frame) -> Iterator[str]:
        for mark in marks:
            match mark:
                case Text():
                    yield _text(float(frame.x(mark.x)), float(frame.y(mark.y)), mark)
                case Line():
                    yield from _line(mark, frame)
                case Band():
                    yield _band(mark, frame)
                case Shapes():
                    yield from self._shapes(mark, frame)
                case Strokes() if mark.lines:
                    path = "".join(map(_path, frame.placed(mark.lines)))
                    look = f'fill="none" stroke="{mark.colour}" stroke-width="{mark.width:.2f}"'
                    yield f'<path d="{path}" {look}/>'
                case Layer() if mark.marks:
                    yield self._layer(mark, frame)
