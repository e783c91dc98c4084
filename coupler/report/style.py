"""Colours and marks. The palette is Okabe and Ito's, which colour-blind readers can tell apart."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex

from coupler.report.parts import Bars, Chart, Lines

INK, MUTED, RULE, NEUTRAL, NO_VALUE = "#1d2a33", "#56646f", "#e3e8ec", "#7b8790", "#cfd3d6"
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#8C7B00")
# Brown for less and green-blue for more.
DIVERGING = colormaps["BrBG"]
FONT_SIZE = 9.5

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
        return _MARKS.get(self.marker, "╍╍")


def keys(chart: Chart) -> list[Key]:
    """The neutral series and a lone level are grey, and do not shift the colours of the others."""
    if not isinstance(chart, Lines | Bars):
        return []
    labels = [str(label) for label in chart.values.columns]
    levels = chart.levels if isinstance(chart, Lines) else ()
    grey = (chart.neutral, *(levels if len(levels) == 1 else ()))
    coloured = [label for label in labels if label not in grey]
    colours, marks = list(PALETTE), list(_MARKS) if isinstance(chart, Lines) else ["s"]
    if isinstance(chart, Lines) and chart.ordered:
        colours = [to_hex(shade) for shade in colormaps["viridis"](np.linspace(0.85, 0, len(coloured)))]
        marks = ["o"]
    found = []
    for label in labels:
        turn = coloured.index(label) if label in coloured else None
        colour = NEUTRAL if turn is None else colours[turn % len(colours)]
        found.append(Key(label, colour, "" if label in levels else marks[(turn or 0) % len(marks)]))
    return found


def legend_of(chart: Chart) -> list[Key]:
    found = keys(chart)
    return [] if [key.label for key in found] == ["Value"] else found
