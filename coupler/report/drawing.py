"""Lays out each kind of chart as a sketch."""

from __future__ import annotations

from functools import singledispatch

import numpy as np
from numpy.typing import NDArray

from coupler.report import style, wording
from coupler.report.mapping import draw_map
from coupler.report.parts import Bars, Chart, Diagram, Grid, Lines, Map
from coupler.report.sketch import (
    WIDTH,
    Axis,
    Band,
    Line,
    Mark,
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
from coupler.report.style import SMALL

_MOST_POINTS_MARKED = 25
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def _all_values(chart: Chart) -> NDArray[np.float64]:
    frames = [frame for frame in (chart.values, chart.low, chart.high) if frame is not None]
    values = np.concatenate([frame.to_numpy(float).ravel() for frame in frames])
    return values[np.isfinite(values)]


def _is_whole(values: NDArray[np.float64]) -> bool:
    return bool((values == values.round()).all() and np.ptp(values) >= 1)


@singledispatch
def draw(chart: Chart) -> Sketch:
    raise TypeError(f"no way to draw a {type(chart).__name__}")


draw.register(Map, draw_map)


def _value_axis(chart: Lines) -> Axis:
    values = _all_values(chart)
    if chart.logarithmic:
        powers = round_ticks(np.log10([values.min() / 2, values.max() * 2]), 6, whole=True)
        ticks, labels = 10**powers, ["10" + f"{power + 0:.0f}".translate(_SUPERSCRIPTS) for power in powers]
        if powers[0] >= -2 and powers[-1] <= 5:
            labels = [f"{tick:,g}" for tick in ticks]
    else:
        values = np.append(values, 0.0) if chart.from_zero else values
        ticks = round_ticks(values, 6, whole=_is_whole(values))
        # A value just past a tick is not worth a whole step of empty axis.
        slack = 0.15 * (ticks[1] - ticks[0]) if len(ticks) > 3 else -np.inf
        ticks = ticks[
            int(values.min() > ticks[1] - slack) : len(ticks) - int(values.max() < ticks[-2] + slack)
        ]
        labels = wording.exact_numbers(ticks)
    ends = min(ticks[0], values.min()), max(ticks[-1], values.max())
    return Axis(*ends, ticks.tolist(), labels, logarithmic=chart.logarithmic)


def _index_axis(chart: Lines) -> Axis:
    index = chart.values.index
    x, is_year = index.to_numpy(float), index.name == "Year"
    ticks = round_ticks(x, 6, whole=index.dtype.kind == "i" or (is_year and np.ptp(x) > 0.9))
    margin = 0.025 * np.ptp(x) or 1.0
    # The first month's middle lies well past the start of its year.
    start = np.floor(x.min()) if is_year and x.min() % 1 < 0.05 else x.min()
    ticks = ticks[(ticks >= start - margin / 2) & (ticks <= x.max() + margin / 2)]
    labels = wording.exact_numbers(ticks)
    labels = [label.replace(",", "") for label in labels] if is_year else labels
    title = shortened(str(index.name).replace(" [", ", ").removesuffix("]"), 60)
    return Axis(start - margin, x.max() + margin, ticks.tolist(), labels, title)


@draw.register
def _lines(chart: Lines) -> Sketch:
    x, across, up = chart.values.index.to_numpy(float), _index_axis(chart), _value_axis(chart)
    marks: list[Mark] = []
    if chart.marked is not None:
        half = 0.02 * (across.end - across.start)
        marks.append(
            Shapes([box(chart.marked - half, chart.marked + half, up.start, up.end)], [style.MARKED])
        )
    if up.ticks[0] < 0 <= up.ticks[-1]:
        marks.append(Strokes([np.array([(across.start, 0), (across.end, 0)])], style.NEUTRAL, 0.8))
    values = chart.values.to_numpy(float)
    for column, key in enumerate(style.keys(chart)):
        if chart.low is not None and chart.high is not None and column < chart.low.shape[1]:
            low, high = (frame.to_numpy(float)[:, column] for frame in (chart.low, chart.high))
            marks.append(Band(x, low, high, key.colour))
        y = values[:, column]
        is_sparse = len(x) <= _MOST_POINTS_MARKED or np.isfinite(y).sum() == 1
        marks.append(
            Line(
                x,
                y,
                key.colour,
                width=1.6 if len(x) <= 150 else 1.0,
                # Neighbours' dashes alternate, so that both show where two levels coincide.
                dashes=None if key.marker else (3 * (column % 2), 3, 3),
                marker=key.marker if is_sparse else "",
                label=key.label,
            )
        )
    right = max(0.14, inches(across.labels[-1:]) / 2 - 0.05)
    return Sketch(
        Room(2.3, left=inches(up.labels) + 0.14, bottom=0.48, right=right, top=0.1), across, up, marks
    )


def _rows(chart: Chart) -> tuple[list[str], float, Axis]:
    """The rows' labels, their width, and an axis that runs down them."""
    labels = [shortened(label) for label in chart.values.index]
    return labels, inches(labels) + 0.14, Axis(len(labels) - 0.5, -0.5)


def _row_labels(labels: list[str], x: float) -> list[Mark]:
    return [Text(x, row, label, "right", shift=-4.3) for row, label in enumerate(labels)]


@draw.register
def _bars(chart: Bars) -> Sketch:
    values, names = chart.values.to_numpy(float), list(chart.values.index)
    rows, columns = values.shape
    low, high = (values if ends is None else ends.to_numpy(float) for ends in (chart.low, chart.high))
    everything, keys, thickness = np.append(_all_values(chart), 0.0), style.keys(chart), 0.74 / columns
    decimals = 0 if _is_whole(everything) else wording.decimals_for(wording.largest(values))
    boxes, colours, whiskers, texts = [], [], [], []
    for (row, column), value in np.ndenumerate(values):
        middle = row + (column - (columns - 1) / 2) * thickness
        end = 0.0
        if np.isfinite(value):
            boxes.append(box(0, value, middle - 0.46 * thickness, middle + 0.46 * thickness))
            colours.append(style.NEUTRAL if names[row] == chart.neutral else keys[column].colour)
            ends = [value, *(each for each in (low[row, column], high[row, column]) if np.isfinite(each))]
            end = min(ends) if value < 0 else max(ends)
            if max(ends) > min(ends):
                whiskers.append(np.array([(min(ends), middle), (max(ends), middle)]))
        texts.append((end, middle, wording.number(value, decimals)))
    labels, left, down = _rows(chart)
    least, most = everything.min(), everything.max()
    # Values are written at the ends of the bars, in place of an axis, and need room there.
    has_side = (least < 0, most > 0 or any(end >= 0 for end, _, _ in texts))
    text_room = inches((text for _, _, text in texts), SMALL) + 0.08
    per_inch = ((most - least) or 1.0) / max(WIDTH - left - sum(has_side) * text_room, 0.5)
    across = Axis(
        least - has_side[0] * text_room * per_inch,
        (most or float(not least)) + has_side[1] * text_room * per_inch,
    )
    marks: list[Mark] = []
    if chart.marked is not None:
        marks.append(
            Shapes([box(across.start, across.end, chart.marked - 0.5, chart.marked + 0.5)], [style.MARKED])
        )
    marks += [Shapes(boxes, colours), Strokes(whiskers, style.INK, 1.1), *_row_labels(labels, across.start)]
    marks += [
        Text(
            end,
            y,
            text,
            "right" if end < 0 else "left",
            size=SMALL,
            colour=style.MUTED,
            shift=-3 if end < 0 else 3,
        )
        for end, y, text in texts
    ]
    marks.append(Line([0, 0], [down.start, down.end], style.NEUTRAL, 0.8))
    height = rows * max((0.2 if values.size <= 9 else 0.14) * columns + 0.07, 0.3 if rows <= 8 else 0.21)
    return Sketch(Room(height, left=left), across, down, marks)


@draw.register
def _grid(chart: Grid) -> Sketch:
    values, extent = chart.values.to_numpy(float), wording.largest(chart.values)
    rows, columns = values.shape
    cells, shades = list(np.ndindex(rows, columns)), style.shades(values.ravel(), extent, missing="#ffffff")
    marks: list[Mark] = [
        Shapes([box(x - 0.5, x + 0.5, y - 0.5, y + 0.5) for y, x in cells], shades, "white", 1)
    ]
    texts = [wording.among(value, extent) for value in values.ravel()]
    for (y, x), text, shade in zip(cells, texts, shades, strict=True):
        marks.append(Text(x, y, text, size=SMALL, colour=style.ink_on(shade)))
    labels, left, down = _rows(chart)
    marks += _row_labels(labels, -0.5)
    needed = left + columns * (inches(texts, SMALL) + 0.08)
    width = WIDTH if needed <= WIDTH else max(needed, 2.08 * WIDTH)
    labels = [shortened(label) for label in chart.values.columns]
    length, step = inches(labels), (width - left) / columns
    if length < step:
        marks += [Text(x, -0.75, label, stand="baseline") for x, label in enumerate(labels)]
        room = Room(0.23 * rows, left=left, top=0.25, width=width)
    else:
        marks += [Text(x, -0.75, label, "left", "baseline", angle=40) for x, label in enumerate(labels)]
        right = max(0.77 * inches(labels[-1:]) - step / 2 + 0.1, 0.03)
        room = Room(0.23 * rows, left=left, right=right, top=0.65 * length + 0.2, width=width)
    return Sketch(room, Axis(-0.5, columns - 0.5), down, marks)


@draw.register
def _diagram(chart: Diagram) -> Sketch:
    """A column for each model and a row for each link, so that no two arrows ever cross."""
    columns = {name: column for column, name in enumerate(chart.models)}
    rows, width = len(chart.values), max(WIDTH, 1.15 * len(columns))
    most = int(12 * width / len(columns))
    marks: list[Mark] = []
    for name, x in columns.items():
        marks += [
            Line([x, x], [-0.7, rows - 0.5], style.RULE, 3),
            Shapes([box(x - 0.45, x + 0.45, -2.35, -0.8)], [style.PALETTE[0]]),
            Text(x, -1.85, shortened(name, most), colour="white", bold=True),
            Text(x, -1.25, shortened(chart.models[name], most), colour="white"),
        ]
    for row, (name, source, target, feedback) in enumerate(chart.values.itertuples()):
        end = columns[target]
        start = end - 0.4 if source == target else columns[source]
        colour, dashes = (style.PALETTE[1], (0, 4, 2)) if feedback else (style.INK, None)
        tip = end - np.sign(end - start) * 0.06 * len(columns) / width
        marks += [
            Line([start, tip], [row + 0.2] * 2, colour, 1.2, dashes),
            Line([tip], [row + 0.2], colour, marker=">" if end > start else "<", size=6),
            Text(
                (start + end) / 2,
                row + 0.05,
                shortened(name, 44),
                stand="bottom",
                size=SMALL + 0.5,
                halo=True,
            ),
        ]
    return Sketch(
        Room(0.32 * (rows + 2), width=width), Axis(-0.5, len(columns) - 0.5), Axis(rows - 0.4, -2.4), marks
    )
