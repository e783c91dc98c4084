"""A link carries one coupling variable from a model to another."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Literal

from coupler.coupling.driver import Floats

# A year is first solved on what can be known beforehand and then, if a protocol asks, on how it turns out.
Round = Literal["plan", "outturn"]


@dataclass(eq=False)
class Link:
    """`read` takes the coupling variable from the source's outputs; `write` sets the target's `inputs`.

    The rest matters where the link lies in a loop. `start` gives the first guess. `gap` measures the
    change from one value to the next as a fraction; by default, against the largest value. `scale` is
    the typical size of each value. A `watched` link counts toward convergence though it leads forward.
    A `tolerance`, in `unit`, replaces any other measure. `only_in` keeps it to one round of a year. Only a
    link whose `timing` is the year takes part in loops.
    """

    name: str
    source: str
    target: str
    inputs: tuple[str, ...]
    read: Callable[[], Floats]
    write: Callable[[Floats], None]
    _: KW_ONLY
    start: Callable[[], Floats] | None = None
    gap: Callable[[Floats, Floats], float] | None = None
    scale: Floats | float | None = None
    bounds: tuple[float, float] = (-math.inf, math.inf)
    watched: bool = False
    tolerance: float | None = None
    unit: str = "1"
    only_in: Round | None = None
    timing: Literal["year", "step", "next_year"] = "year"
