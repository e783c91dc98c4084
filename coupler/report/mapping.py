"""Lays out a map: shaded places, with the rivers, dams and gauges over them."""

from __future__ import annotations

import numpy as np

from coupler.report import style, wording
from coupler.report.memory import remembered
from coupler.report.parts import Atlas, Map, Overview
from coupler.report.sketch import (
    WIDTH,
    Axis,
    Layer,
    Line,
    Mark,
    Points,
    Room,
    Shapes,
    Sketch,
    Strokes,
    Text,
    box,
    inches,
    round_ticks,
    shortened,
)
from coupler.study.shapes import UNLABELLED
from coupler.tables.labels import folded

_MOST_SHAPES_LABELLED, _MOST_SHAPES_NAMED = 60, 20
_TINY = style.SMALL - 1
_RIVER_WIDTHS = (0.35, 0.55, 0.8, 1.1, 1.5)
# Left, right, bottom and top.
_Box = tuple[float, float, float, float]


def _points(flat: list[int]) -> Points:
    return np.reshape(flat, (-1, 2)).astype(float)


def _area(ring: Points) -> float:
    return float(ring[:, 0] @ np.roll(ring[:, 1], -1) - ring[:, 1] @ np.roll(ring[:, 0], -1)) / 2


def _middle(rings: list[Points]) -> Points:
    """A point well inside, which the centroid of a bent shape or of one with a hole is not."""
    largest = max(rings, key=_area)
    starts, ends = np.concatenate(rings), np.concatenate([np.roll(ring, -1, axis=0) for ring in rings])
    low, high = largest[:, 1].min(), largest[:, 1].max()
    best, middle = 0.0, largest.mean(axis=0)
    for share in (0.5, 0.4, 0.6, 0.3, 0.7):
        # Between the lines of the grid, so as to meet no corner.
        y = np.floor(low + share * (high - low)) + 0.5
        crossing = (starts[:, 1] < y) != (ends[:, 1] < y)
        start, step = starts[crossing], (ends - starts)[crossing]
        spans = np.sort(start[:, 0] + step[:, 0] * (y - start[:, 1]) / step[:, 1]).reshape(-1, 2)
        for left, right in spans:
            if (room := (right - left) * (1 - 2 * abs(share - 0.5))) > best:
                best, middle = room, np.array([(left + right) / 2, y])
    return np.asarray(middle)


class _Ground:
    """What the maps of one atlas and one width have in common."""

    def __init__(self, atlas: Atlas, width: float) -> None:
        self.shapes = {label: list(map(_points, rings)) for label, rings in atlas.outlines.items() if rings}
        backdrop = [list(map(_points, rings)) for rings in atlas.backdrop.values() if rings]
        corners = np.concatenate([ring for rings in (*self.shapes.values(), *backdrop) for ring in rings])
        (left, self.bottom), (right, self.top) = corners.min(axis=0), corners.max(axis=0)
        # A tall map is centred in a frame that is wider than itself.
        self.span = max(right - left, (1.1 if width <= WIDTH else 1.5) * (self.top - self.bottom), 1.0)
        self.left = (left + right - self.span) / 2
        self.per_inch = 1.04 * self.span / (width - 0.06)
        named = [label for label in self.shapes if label != UNLABELLED]
        named = named if len(named) <= _MOST_SHAPES_LABELLED else []
        named.sort(key=lambda label: -sum(map(_area, self.shapes[label])))
        self.middles = {label: _middle(self.shapes[label]) for label in named}
        self.under = Layer([Shapes(backdrop, [style.LAND] * len(backdrop), style.NO_VALUE, 0.5)])
        zoom = (width / WIDTH) ** 0.7
        self.over = Layer([*_rivers(atlas, zoom), *_sites(atlas, zoom), *self._scale_bar(atlas)])

    def _scale_bar(self, atlas: Atlas) -> list[Mark]:
        if not atlas.km_per_step:
            return []
        km = round_ticks([0, self.span * atlas.km_per_step], 14)[1]
        x, y = self.left + self.span - km / atlas.km_per_step, self.bottom - 0.2 * self.per_inch
        text = f"{wording.exact_numbers([km])[0]} km"
        return [
            Line([x, self.left + self.span], [y, y], style.MUTED, 1.5),
            Text(self.left + self.span, y - 0.05 * self.per_inch, text, "right", "top", _TINY, style.MUTED),
        ]

    def room_for(self, x: float, y: float, width: float, height: float, taken: list[_Box]) -> bool:
        """Whether a label of so many inches fits around this point. If so, its room is `taken`."""
        across, up = width * self.per_inch / 2, height * self.per_inch / 2
        own = (x - across, x + across, y - up, y + up)
        if own[0] < self.left - 0.02 * self.span or own[1] > self.left + 1.02 * self.span:
            return False
        if own[3] > self.top + 0.02 * self.span:
            return False
        if any(own[0] < box[1] and box[0] < own[1] and own[2] < box[3] and box[2] < own[3] for box in taken):
            return False
        taken.append(own)
        return True


def _rivers(atlas: Atlas, zoom: float) -> list[Mark]:
    sizes = np.array([reach["size"] for reach in atlas.rivers], dtype=float)
    shares = np.sqrt(sizes / sizes.max()) if sizes.any() else np.full(len(sizes), 0.5)
    classes = np.rint(shares * (len(_RIVER_WIDTHS) - 1)).astype(int)
    return [
        Strokes(
            [_points(atlas.rivers[reach]["points"]) for reach in np.flatnonzero(classes == each).tolist()],
            style.RIVER.colour,
            zoom * _RIVER_WIDTHS[each],
        )
        for each in np.unique(classes)
    ]


def _sites(atlas: Atlas, zoom: float) -> list[Mark]:
    marks: list[Mark] = []
    for sites, key, size in ((atlas.gauges, style.GAUGE, 4.2), (atlas.dams, style.DAM, 4.8)):
        if sites:
            x, y = np.transpose([site["at"] for site in sites])
            marks.append(Line(x, y, key.colour, 0, marker=key.marker, size=zoom * size, rim="white"))
    return marks


@remembered
def _ground(atlas: Atlas, width: float) -> _Ground:
    return _Ground(atlas, width)


@remembered
def _colour_scale(ground: _Ground, low: float, high: float, sign: int) -> Layer:
    """A strip under the map, in the map's own coordinates."""
    extent, ends = max(-low, high), (low, high or float(not low))
    ticks, edges = round_ticks(ends, 5), np.linspace(*ends, 33)
    ticks = ticks[(ticks >= ends[0] - 0.02 * extent) & (ticks <= ends[1] + 0.02 * extent)]
    under, over = (ground.bottom - each * ground.per_inch for each in (0.25, 0.14))

    def along(value: Points) -> Points:
        return ground.left + ground.span * (0.14 + 0.62 * (value - ends[0]) / (ends[1] - ends[0]))

    # Each step reaches under the next, lest a seam show between them.
    steps = [box(start, along(edges)[-1], under, over) for start in along(edges[:-1]).tolist()]
    shades = style.shades(sign * (edges[:-1] + edges[1:]) / 2 * bool(extent), extent, style.MAP_DEPTH)
    return Layer(
        [
            Shapes(steps, shades),
            *(
                Text(x, under - 0.06 * ground.per_inch, text, stand="top", colour=style.MUTED)
                for x, text in zip(along(ticks).tolist(), wording.exact_numbers(ticks), strict=True)
            ),
        ]
    )


def _values(ground: _Ground, texts: dict[str, str]) -> list[Mark]:
    """The larger places come first. One with no room for its name gets its number alone, or nothing."""
    marks: list[Mark] = []
    taken: list[_Box] = []
    is_few = len(ground.middles) <= _MOST_SHAPES_NAMED
    for label, (x, y) in ground.middles.items():
        # Among many places, noughts would crowd out the numbers that matter.
        if label not in texts or not (is_few or texts[label].strip("0.")):
            continue
        name, width = shortened(label, 18), inches([texts[label]], _TINY) + 0.08
        if is_few and ground.room_for(x, y, max(inches([name], _TINY), width), 0.24, taken):
            marks.append(Text(x, y, name, stand="bottom", size=_TINY, halo=True))
            marks.append(Text(x, y, texts[label], stand="top", size=_TINY, bold=True, halo=True))
        elif ground.room_for(x, y, width, 0.12, taken):
            marks.append(Text(x, y, texts[label], size=_TINY, bold=True, halo=True))
    return marks


def _names(ground: _Ground, atlas: Atlas) -> list[Mark]:
    """Of dams, gauges and places, as far as they have room."""
    sites = [(site, style.DAM) for site in atlas.dams] + [(site, style.GAUGE) for site in atlas.gauges]
    half = 0.045 * ground.per_inch
    taken = [(x - half, x + half, y - half, y + half) for x, y in (site["at"] for site, _ in sites)]
    marks: list[Mark] = []
    written = set()
    for site, key in sites:
        name = shortened(
            site["name"].title()
            if site["name"].isupper() and len(site["name"]) > 3
            else wording.place(site["name"]),
            24,
        )
        width = inches([name], style.SMALL)
        for side, rise in ((1, 0), (-1, 0), (0, 1), (0, -1)) if name else ():
            x, y = site["at"] + ground.per_inch * np.array([side * (width / 2 + 0.06), rise * 0.13])
            if ground.room_for(x, y, width, 0.13, taken):
                marks.append(Text(x, y, name, size=style.SMALL, colour=key.colour, halo=True))
                written.add(folded(name))
                break
    for label, (x, y) in ground.middles.items():
        name = shortened(label, 24)
        # A sub-basin is often named after the dam or gauge at its outlet.
        if folded(name) not in written and ground.room_for(
            x, y, 1.15 * inches([name], style.SMALL), 0.13, taken
        ):
            marks.append(Text(x, y, name, size=style.SMALL, colour=style.MUTED, bold=True, halo=True))
    return marks


def draw_map(chart: Map) -> Sketch:
    width = 2.08 * WIDTH if isinstance(chart, Overview) else WIDTH
    ground = _ground(chart.atlas, width)
    values = dict(zip(chart.values.index, chart.values.to_numpy(float)[:, 0].tolist(), strict=True))
    shown = np.array([values.get(label, np.nan) for label in ground.shapes])
    decimals = wording.decimals_for(wording.largest(shown))
    texts = {label: wording.number(value, decimals) for label, value in values.items() if np.isfinite(value)}
    tips = [
        f"{label}: {wording.with_unit(texts[label], chart.unit)}" if label in texts else label
        for label in ground.shapes
    ]
    if isinstance(chart, Overview):
        fills, words = [style.LAND] * len(shown), _names(ground, chart.atlas)
    else:
        (low, high), sign = chart.ends, -1 if chart.harm else 1
        fills = style.shades(sign * shown, max(-low, high), style.MAP_DEPTH)
        words = [*_values(ground, texts), _colour_scale(ground, low, high, sign)]
    places = Shapes(list(ground.shapes.values()), fills, style.MUTED, 0.5 if ground.middles else 0.25, tips)
    across = Axis(ground.left - 0.02 * ground.span, ground.left + 1.02 * ground.span)
    up = Axis(ground.bottom - 0.48 * ground.per_inch, ground.top + 0.02 * ground.span)
    under = [ground.under] if chart.atlas.backdrop else []
    room = Room((up.end - up.start) / ground.per_inch, width=width)
    return Sketch(room, across, up, [*under, places, ground.over, *words])
