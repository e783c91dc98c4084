"""Colours and marks. The palette is Okabe and Ito's, which colour-blind readers can tell apart."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from coupler.report.parts import Bars, Chart, Lines, Map

INK, MUTED, RULE, NEUTRAL, NO_VALUE = "#1d2a33", "#56646f", "#e3e8ec", "#7b8790", "#cfd3d6"
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#8C7B00")
LAND, MARKED = "#f3f1ea", "#fbeab8"
# Brewer's brown for less and green-blue for more, and viridis from light to dark.
_DIVERGING = "543005 8c510a bf812d dfc27d f6e8c3 f5f5f5 c7eae5 80cdc1 35978f 01665e 003c30"
_ORDERED = "9bd93c 4ec36b 22a884 25858e 31688e 414487 482475 440154"
# How far along the scale a map's shades go. Rivers must show on the darkest.
MAP_DEPTH = 0.66
FONT_SIZE = 9.5
SMALL = FONT_SIZE - 1.5

# Matplotlib's name for each mark, and the character that stands for it in a page's legend.
_MARKS = {"o": "●", "s": "■", "^": "▲", "D": "◆", "v": "▼", "P": "✚", "X": "✖", "*": "★"}

SETTINGS: dict[Any, Any] = {
    "font.size": FONT_SIZE,
    "text.color": INK,
    "text.parse_math": False,
    "text.usetex": False,
    "axes.titley": 1.0,
    "axes.labelcolor": MUTED,
    "axes.edgecolor": NEUTRAL,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.spines.left": False,
    "xtick.color": NEUTRAL,
    "xtick.labelcolor": MUTED,
    "ytick.labelcolor": MUTED,
    "ytick.left": False,
    "grid.color": RULE,
    "svg.fonttype": "none",
}


class Key(NamedTuple):
    """How one series is drawn. Without a marker, a line is dashed."""

    label: str
    colour: str
    marker: str

    @property
    def symbol(self) -> str:
        return "━" if self.marker == "_" else _MARKS.get(self.marker, "╍╍")


RIVER, DAM, GAUGE = Key("River", "#1b5fc1", "_"), Key("Dam", INK, "^"), Key("Gauge", "#b8235a", "o")


def _along(scale: str, shares: ArrayLike) -> list[str]:
    stops = np.frombuffer(bytes.fromhex(scale), np.uint8).reshape(-1, 3)
    places = np.linspace(0, 1, len(stops))
    mixed = np.rint([np.interp(np.asarray(shares), places, channel) for channel in stops.T]).astype(int)
    return [f"#{red:02x}{green:02x}{blue:02x}" for red, green, blue in mixed.T.tolist()]


def shades(values: np.ndarray, extent: float, depth: float = 0.92, missing: str = NO_VALUE) -> list[str]:
    """Zero is always the palest, so that a colour means the same sign in every chart."""
    known = np.isfinite(values)
    found = _along(_DIVERGING, 0.5 + depth / 2 * np.where(known, values, 0) / (extent or 1.0))
    return [shade if is_known else missing for shade, is_known in zip(found, known, strict=True)]


def ink_on(shade: str) -> str:
    """Whichever contrasts more with it."""
    channels = np.frombuffer(bytes.fromhex(shade[1:]), np.uint8) / 255
    return "white" if channels**2.2 @ (0.2126, 0.7152, 0.0722) < 0.22 else INK


def keys(chart: Chart) -> list[Key]:
    """The neutral series and a lone level are grey, and do not shift the colours of the others."""
    if isinstance(chart, Map):
        layers = {RIVER: chart.atlas.rivers, DAM: chart.atlas.dams, GAUGE: chart.atlas.gauges}
        return [key for key, drawn in layers.items() if drawn]
    if not isinstance(chart, Lines | Bars):
        return []
    labels = [str(label) for label in chart.values.columns]
    levels = chart.levels if isinstance(chart, Lines) else ()
    grey = (chart.neutral, *(levels if len(levels) == 1 else ()))
    coloured = [label for label in labels if label not in grey]
    colours, marks = list(PALETTE), list(_MARKS) if isinstance(chart, Lines) else ["s"]
    if isinstance(chart, Lines) and chart.ordered:
        colours = _along(_ORDERED, np.linspace(0, 1, len(coloured)))
        marks = ["o"]
    found = []
    for label in labels:
        turn = coloured.index(label) if label in coloured else None
        colour = NEUTRAL if turn is None else colours[turn % len(colours)]
        found.append(Key(label, colour, "" if label in levels else marks[(turn or 0) % len(marks)]))
    return found


def legend_of(chart: Chart) -> list[Key]:
    found = keys(chart)
    return [] if [key.label for key in found] in (["Value"], ["Baseline"]) else found
