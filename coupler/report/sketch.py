"""A plot as plain marks in the coordinates of its data, for `svg` or `figures` to paint.

Sizes and offsets are in points. Margins are reckoned from the lengths of the labels, so nothing has to be
drawn in order to be measured.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from coupler.report import style, wording

WIDTH = 4.6
# Rows of x and y.
Points = NDArray[np.float64]

_LONGEST_LABEL = 32
_EMS = dict.fromkeys(" .,:;/()iljtfrI", 0.33) | dict.fromkeys("mwMW%…", 0.85) | {wording.MINUS: 0.8}


class Room(NamedTuple):
    """In inches: the height of the axes, the margins around them, and the width of it all."""

    height: float
    left: float = 0.03
    bottom: float = 0.03
    right: float = 0.03
    top: float = 0.03
    width: float = WIDTH


class Line(NamedTuple):
    """It breaks where a value is missing. `dashes` are an offset, a dash and a gap."""

    x: ArrayLike
    y: ArrayLike
    colour: str
    width: float = 1.6
    dashes: tuple[float, float, float] | None = None
    marker: str = ""
    size: float = 3.8
    label: str = ""
    rim: str = ""


class Band(NamedTuple):
    x: NDArray[np.float64]
    low: NDArray[np.float64]
    high: NDArray[np.float64]
    colour: str


class Shapes(NamedTuple):
    """Each outline is a list of rings. Those with `tips` are a map's, which other plots draw too."""

    outlines: Sequence[Sequence[Points]]
    fills: Sequence[str]
    edge: str = "none"
    width: float = 0.0
    tips: Sequence[str] = ()


class Strokes(NamedTuple):
    lines: Sequence[Points]
    colour: str
    width: float


class Text(NamedTuple):
    x: float
    y: float
    text: str
    align: Literal["left", "center", "right"] = "center"
    stand: Literal["baseline", "bottom", "center_baseline", "top"] = "center_baseline"
    size: float = style.FONT_SIZE
    colour: str = style.INK
    bold: bool = False
    angle: float = 0.0
    # Whether a white rim parts the letters from what lies under them.
    halo: bool = False
    shift: float = 0.0


@dataclass(frozen=True, eq=False)
class Layer:
    """Marks that many plots share, and a page holds once."""

    marks: Sequence[Mark]


Mark = Line | Band | Shapes | Strokes | Text | Layer


class Axis(NamedTuple):
    start: float
    end: float
    ticks: Sequence[float] = ()
    labels: Sequence[str] = ()
    title: str = ""
    logarithmic: bool = False


class Sketch(NamedTuple):
    """Later marks lie on top. Without ticks, no axes are drawn."""

    room: Room
    x: Axis
    y: Axis
    marks: list[Mark]


def box(left: float, right: float, low: float, high: float) -> list[Points]:
    return [np.array([(left, low), (right, low), (right, high), (left, high)], dtype=float)]


def shortened(text: object, most: int = _LONGEST_LABEL) -> str:
    """Cut in the middle, since labels often differ only at their ends."""
    whole = wording.printable(text)
    return whole if len(whole) <= most else f"{whole[: most - 11].rstrip()}…{whole[-10:].lstrip()}"


def inches(texts: Iterable[str], size: float = style.FONT_SIZE) -> float:
    """About the width of the longest."""

    def ems(text: str) -> float:
        return sum(_EMS.get(each, 0.7 if each.isupper() else 0.63) for each in text)

    return max(map(ems, texts), default=0.0) * size / 72


def round_ticks(values: ArrayLike, bins: int, *, whole: bool = False) -> NDArray[np.float64]:
    """Round numbers that span the values, whose range is at most `bins` of their steps."""
    given = np.asarray(values, dtype=float)
    low, high = given[np.isfinite(given)].min(), given[np.isfinite(given)].max()
    if high - low <= max(1e-9 * abs(high), 1e-300):
        low, high = (low - 0.1 * abs(low), high + 0.1 * abs(high)) if abs(high) > 1e-290 else (0.0, 1.0)
    least = max((high - low) / bins, float(whole))
    power = 10.0 ** math.floor(math.log10(least))
    step = next(factor * power for factor in (1, 2, 5, 10) if factor * power >= least * (1 - 1e-9))
    first = math.floor(low / step + 1e-9)
    return step * np.arange(first, max(math.ceil(high / step - 1e-9), first + 1) + 1, dtype=float)
