"""Draws each kind of chart on axes, and says how much room it needs.

Margins are reckoned from the lengths of the labels, because matplotlib's layout engines would draw
every figure twice.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import singledispatch
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection, PolyCollection
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator, NullLocator
from matplotlib.transforms import ScaledTranslation
from numpy.typing import ArrayLike, NDArray

from coupler.report import style, wording
from coupler.report.parts import Bars, Chart, Diagram, Grid, Lines, Map
from coupler.study.shapes import UNLABELLED

WIDTH = 4.6
_LONGEST_LABEL = 32
_MOST_POINTS_MARKED = 25
_MOST_SHAPES_NAMED = 20
_SMALL = style.FONT_SIZE - 1.5
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


class Room(NamedTuple):
    """In inches: the height of the axes, the margins around them, and the width of it all."""

    height: float
    left: float = 0.03
    bottom: float = 0.03
    right: float = 0.03
    top: float = 0.03
    width: float = WIDTH


def shortened(text: object, most: int = _LONGEST_LABEL) -> str:
    """Cut in the middle, since labels often differ only at their ends."""
    whole = wording.printable(text)
    return whole if len(whole) <= most else f"{whole[: most - 11].rstrip()}…{whole[-10:].lstrip()}"


def inches(texts: Iterable[str], size: float = style.FONT_SIZE) -> float:
    """About the width of the longest."""

    def ems(text: str) -> float:
        return sum(0.33 if each in " .,:;/()iljtfrI" else 0.8 if each in "mwMW%…" else 0.63 for each in text)

    return max(map(ems, texts), default=0.0) * size / 72


def _ticks(values: ArrayLike, bins: int, *, whole: bool = False) -> NDArray[np.float64]:
    """Round numbers that span the values."""
    given = np.asarray(values, dtype=float)
    low, high = given[np.isfinite(given)].min(), given[np.isfinite(given)].max()
    if high - low <= 1e-9 * abs(high):
        low, high = (low - 0.1 * abs(low), high + 0.1 * abs(high)) if high else (0.0, 1.0)
    return np.asarray(MaxNLocator(bins, steps=[1, 2, 5, 10], integer=whole).tick_values(low, high))


def _all_values(chart: Chart) -> NDArray[np.float64]:
    frames = [frame for frame in (chart.values, chart.low, chart.high) if frame is not None]
    values = np.concatenate([frame.to_numpy(float).ravel() for frame in frames])
    return values[np.isfinite(values)]


def _is_whole(values: NDArray[np.float64]) -> bool:
    return bool((values == values.round()).all() and np.ptp(values) >= 1)


@singledispatch
def draw(chart: Chart, axes: Axes) -> Room:
    raise TypeError(f"no way to draw a {type(chart).__name__}")


def _value_axis(chart: Lines, axes: Axes) -> list[str]:
    values = _all_values(chart)
    if chart.logarithmic:
        powers = _ticks(np.log10([values.min() / 2, values.max() * 2]), 6, whole=True)
        axes.set_yscale("log")
        axes.yaxis.set_minor_locator(NullLocator())
        ticks, labels = 10**powers, ["10" + f"{power + 0:.0f}".translate(_SUPERSCRIPTS) for power in powers]
    else:
        values = np.append(values, 0.0) if chart.from_zero else values
        ticks = _ticks(values, 6, whole=_is_whole(values))
        # A value just past a tick is not worth a whole step of empty axis.
        slack = 0.15 * (ticks[1] - ticks[0]) if len(ticks) > 3 else -np.inf
        ticks = ticks[
            int(values.min() > ticks[1] - slack) : len(ticks) - int(values.max() < ticks[-2] + slack)
        ]
        labels = wording.exact_numbers(ticks)
        if ticks[0] < 0 <= ticks[-1]:
            axes.axhline(0, color=style.NEUTRAL, linewidth=0.8, clip_on=False, zorder=1.5)
    axes.set_yticks(ticks, labels)
    axes.set_ylim(min(ticks[0], values.min()), max(ticks[-1], values.max()))
    axes.grid(True, axis="y")
    return labels


@draw.register
def _lines(chart: Lines, axes: Axes) -> Room:
    x = chart.values.index.to_numpy(float)
    for column, key in enumerate(style.keys(chart)):
        if chart.low is not None and chart.high is not None and column < chart.low.shape[1]:
            ends = (frame.iloc[:, column].to_numpy(float) for frame in (chart.low, chart.high))
            axes.fill_between(x, *ends, color=key.colour, alpha=0.18, linewidth=0)
        y = chart.values.iloc[:, column].to_numpy(float)
        axes.plot(
            x,
            y,
            color=key.colour,
            linewidth=1.6,
            # Neighbours' dashes alternate, so that both show where two levels coincide.
            linestyle="-" if key.marker else (3 * (column % 2), (3, 3)),
            marker=key.marker if len(x) <= _MOST_POINTS_MARKED or np.isfinite(y).sum() == 1 else "",
            markersize=3.8,
            clip_on=False,
            label=key.label,
        )
    labels = _value_axis(chart, axes)
    ticks = _ticks(x, 6, whole=chart.values.index.dtype.kind == "i")
    margin = 0.025 * np.ptp(x) or 1.0
    ticks = ticks[(ticks >= x.min() - margin / 2) & (ticks <= x.max() + margin / 2)]
    is_year = chart.values.index.name == "Year"
    axes.set_xticks(ticks, [f"{tick:.0f}" for tick in ticks] if is_year else wording.exact_numbers(ticks))
    axes.set_xlim(x.min() - margin, x.max() + margin)
    axes.set_xlabel(shortened(str(chart.values.index.name).replace(" [", ", ").removesuffix("]"), 60))
    # A label with a place of its own spares measuring every tick.
    axes.xaxis.set_label_coords(0.5, -0.125)
    axes.yaxis.set_label_coords(0, 0.5)
    return Room(2.3, left=inches(labels) + 0.14, bottom=0.48, right=0.14, top=0.1)


def _row_labels(chart: Chart, axes: Axes) -> float:
    """As plain text, which is drawn several times faster than ticks. Returns their width."""
    labels = [shortened(label) for label in chart.values.index]
    at_left = axes.get_yaxis_transform() + ScaledTranslation(-0.06, 0, axes.figure.dpi_scale_trans)
    for row, label in enumerate(labels):
        axes.text(0, row, label, transform=at_left, ha="right", va="center_baseline")
    axes.set_ylim(len(labels) - 0.5, -0.5)
    axes.set_axis_off()
    return inches(labels) + 0.14


def _box(left: float, right: float, low: float, high: float) -> list[tuple[float, float]]:
    return [(left, low), (right, low), (right, high), (left, high)]


@draw.register
def _bars(chart: Bars, axes: Axes) -> Room:
    values = chart.values.to_numpy(float)
    rows, columns = values.shape
    low, high = (values if ends is None else ends.to_numpy(float) for ends in (chart.low, chart.high))
    everything, keys, thickness = np.append(_all_values(chart), 0.0), style.keys(chart), 0.74 / columns
    decimals = 0 if _is_whole(everything) else wording.decimals_for(wording.largest(values))
    boxes, colours, whiskers, texts = [], [], [], []
    for (row, column), value in np.ndenumerate(values):
        middle = row + (column - (columns - 1) / 2) * thickness
        end = 0.0
        if np.isfinite(value):
            boxes.append(_box(0, value, middle - 0.46 * thickness, middle + 0.46 * thickness))
            colours.append(style.NEUTRAL if chart.values.index[row] == chart.neutral else keys[column].colour)
            ends = [value, *(each for each in (low[row, column], high[row, column]) if np.isfinite(each))]
            end = min(ends) if value < 0 else max(ends)
            if max(ends) > min(ends):
                whiskers.append([(min(ends), middle), (max(ends), middle)])
        texts.append((end, middle, wording.number(value, decimals)))
    axes.add_collection(PolyCollection(boxes, facecolors=colours, linewidths=0), autolim=False)
    axes.add_collection(LineCollection(whiskers, colors=style.INK, linewidths=1.1), autolim=False)
    left = _row_labels(chart, axes)
    least, most = everything.min(), everything.max()
    # Values are written at the ends of the bars, in place of an axis, and need room there.
    has_side = (least < 0, most > 0 or any(end >= 0 for end, _, _ in texts))
    text_room = inches((text for _, _, text in texts), _SMALL) + 0.08
    per_inch = ((most - least) or 1.0) / max(WIDTH - left - sum(has_side) * text_room, 0.5)
    axes.set_xlim(
        least - has_side[0] * text_room * per_inch,
        (most or float(not least)) + has_side[1] * text_room * per_inch,
    )
    for end, middle, text in texts:
        side = "right" if end < 0 else "left"
        x = end + (-0.04 if end < 0 else 0.04) * per_inch
        axes.text(x, middle, text, ha=side, va="center_baseline", size=_SMALL, color=style.MUTED)
    axes.axvline(0, color=style.NEUTRAL, linewidth=0.8, clip_on=False)
    return Room(rows * max(0.14 * columns + 0.07, 0.3 if rows <= 8 else 0.21), left=left)


def _shades(values: ArrayLike, extent: float) -> NDArray[np.float64]:
    """Zero is always the palest, so that a colour means the same sign in every chart."""
    return np.asarray(style.DIVERGING(0.5 + 0.46 * np.asarray(values, dtype=float) / (extent or 1.0)))


def _ink_on(value: float, extent: float) -> str:
    """Whichever contrasts more with the shade."""
    brightness = _shades(np.nan_to_num(value), extent)[:3] ** 2.2 @ (0.2126, 0.7152, 0.0722)
    return "white" if brightness < 0.22 else style.INK


@draw.register
def _grid(chart: Grid, axes: Axes) -> Room:
    values, extent = chart.values.to_numpy(float), wording.largest(chart.values)
    rows, columns = values.shape
    boxes = [_box(x - 0.5, x + 0.5, y - 0.5, y + 0.5) for y, x in np.ndindex(rows, columns)]
    cells = PolyCollection(boxes, facecolors=_shades(values.ravel(), extent), edgecolors="white")
    axes.add_collection(cells, autolim=False)
    texts = [wording.among(value, extent) for value in values.ravel()]
    for ((y, x), value), text in zip(np.ndenumerate(values), texts, strict=True):
        axes.text(x, y, text, ha="center", va="center_baseline", size=_SMALL, color=_ink_on(value, extent))
    left = _row_labels(chart, axes)
    needed = left + columns * (inches(texts, _SMALL) + 0.08)
    width = WIDTH if needed <= WIDTH else max(needed, 2.08 * WIDTH)
    labels = [shortened(label) for label in chart.values.columns]
    length, step = inches(labels), (width - left) / columns
    axes.set_xlim(-0.5, columns - 0.5)
    fits = length < step
    for x, label in enumerate(labels):
        angle, side = (0, "center") if fits else (40, "left")
        axes.text(x, -0.75, label, ha=side, va="baseline", rotation=angle, rotation_mode="anchor")
    if fits:
        return Room(0.23 * rows, left=left, top=0.25, width=width)
    right = max(0.77 * inches(labels[-1:]) - step / 2 + 0.1, 0.03)
    return Room(0.23 * rows, left=left, right=right, top=0.65 * length + 0.2, width=width)


def _outline(rings: list[list[int]]) -> Path:
    closed = [np.reshape([*ring, *ring[:2]], (-1, 2)) for ring in rings]
    return Path.make_compound_path(*(Path(points, closed=True) for points in closed))


def _centre(rings: list[list[int]]) -> NDArray[np.float64]:
    """The centroid of the largest ring."""
    best, centre = -1.0, np.zeros(2)
    for ring in rings:
        points = np.reshape(ring, (-1, 2)).astype(float)
        following = np.roll(points, -1, axis=0)
        cross = points[:, 0] * following[:, 1] - following[:, 0] * points[:, 1]
        if (area := cross.sum()) > best:
            best, centre = area, cross @ (points + following) / (3 * area) if area else points.mean(axis=0)
    return centre


def _colour_scale(axes: Axes, values: NDArray[np.float64], extent: float, span: float, sign: int) -> None:
    """A strip under the map, in the map's own coordinates."""
    ends = np.nanmin([*values, 0.0]), np.nanmax([*values, 0.0]) or float(not extent)
    ticks, edges = _ticks(ends, 6), np.linspace(*ends, 41)
    ticks = ticks[(ticks >= ends[0] - 0.02 * extent) & (ticks <= ends[1] + 0.02 * extent)]
    low, high = -0.065 * span, -0.04 * span

    def along(value: NDArray[np.float64]) -> NDArray[np.float64]:
        return span * (0.18 + 0.64 * (value - ends[0]) / np.ptp(ends))

    boxes = [
        _box(start, end, low, high) for start, end in zip(along(edges[:-1]), along(edges[1:]), strict=True)
    ]
    shades = _shades(sign * (edges[:-1] + edges[1:]) / 2, extent) if extent else _shades(0 * edges[1:], 0)
    axes.add_collection(PolyCollection(boxes, facecolors=shades, edgecolors=shades), autolim=False)
    for x, text in zip(along(ticks), wording.exact_numbers(ticks), strict=True):
        axes.text(x, low - 0.014 * span, text, ha="center", va="top", color=style.MUTED)


@draw.register
def _map(chart: Map, axes: Axes) -> Room:
    values = dict(zip(chart.values.index, chart.values.iloc[:, 0], strict=True))
    shapes = {label: rings for label, rings in chart.outlines.items() if rings}
    shown = np.array([values.get(label, np.nan) for label in shapes])
    extent, sign = wording.largest(shown), -1 if chart.harm else 1
    paths = [_outline(rings) for rings in shapes.values()]
    right, top = np.concatenate([path.vertices for path in paths]).max(axis=0)
    # A tall map is centred in a frame that is wider than itself.
    span = max(right, 1.1 * top)
    shift = np.array([(span - right) / 2, 0.0])
    colours = [
        tuple(_shades(sign * value, extent)) if np.isfinite(value) else style.NO_VALUE for value in shown
    ]
    moved = [Path(path.vertices + shift, path.codes) for path in paths]
    few = len(shapes) <= _MOST_SHAPES_NAMED
    areas = PathCollection(
        moved, facecolors=colours, edgecolors=style.NEUTRAL, linewidths=0.6 if few else 0.25
    )
    axes.add_collection(areas, autolim=False)
    for (label, rings), value in zip(shapes.items(), shown, strict=True):
        if few and label != UNLABELLED:
            x, y = _centre(rings) + shift
            text = wording.number(value, wording.decimals_for(extent))
            look: dict[str, Any] = {
                "ha": "center",
                "size": _SMALL - 1,
                "color": _ink_on(sign * value, extent),
            }
            if look["color"] == "white":
                # White letters would vanish where they reach beyond a narrow shape.
                look["bbox"] = {"facecolor": _shades(sign * value, extent), "linewidth": 0, "pad": 0}
            axes.text(x, y, shortened(label, 18), va="bottom", **look)
            axes.text(x, y, text, va="top", weight="bold", **look)
    _colour_scale(axes, shown, extent, span, sign)
    axes.set(xlim=(-0.01 * span, 1.01 * span), ylim=(-0.12 * span, top + 0.01 * span))
    axes.set_axis_off()
    return Room((WIDTH - 0.06) * (top + 0.13 * span) / (1.02 * span))


@draw.register
def _diagram(chart: Diagram, axes: Axes) -> Room:
    """A column for each model and a row for each link, so that no two arrows ever cross."""
    columns = {name: column for column, name in enumerate(chart.models)}
    rows, width = len(chart.values), max(WIDTH, 1.15 * len(columns))
    most = int(12 * width / len(columns))
    for name, x in columns.items():
        axes.plot([x, x], [-0.7, rows - 0.5], color=style.RULE, linewidth=3, zorder=0)
        axes.fill(*zip(*_box(x - 0.45, x + 0.45, -2.35, -0.8), strict=True), color=style.PALETTE[0])
        for y, text, weight in ((-1.85, name, "bold"), (-1.25, chart.models[name], "normal")):
            axes.text(x, y, shortened(text, most), ha="center", va="center", color="white", weight=weight)
    for row, (name, source, target, feedback) in enumerate(chart.values.itertuples()):
        end = columns[target]
        start = end - 0.4 if source == target else columns[source]
        colour, dashes = (style.PALETTE[1], (0, (4, 2))) if feedback else (style.INK, "-")
        tip = end - np.sign(end - start) * 0.06 * len(columns) / width
        axes.plot([start, tip], [row + 0.2] * 2, color=colour, linewidth=1.2, linestyle=dashes)
        axes.plot(tip, row + 0.2, marker=">" if end > start else "<", color=colour, markersize=6)
        text = shortened(name, 44)
        backing = {"facecolor": "white", "linewidth": 0, "pad": 0.5}
        axes.text(
            (start + end) / 2, row + 0.05, text, ha="center", va="bottom", size=_SMALL + 0.5, bbox=backing
        )
    axes.set(xlim=(-0.5, len(columns) - 0.5), ylim=(rows - 0.4, -2.4))
    axes.set_axis_off()
    return Room(0.32 * (rows + 2), width=width)
