"""A model's variables, declared once."""

from __future__ import annotations

import math
from dataclasses import KW_ONLY, dataclass


@dataclass(frozen=True)
class Variable:
    """`unit` is CF-style and may hold `{currency}`. A `total` adds up, like an area; others average."""

    name: str
    unit: str
    dims: tuple[str, ...] = ()
    description: str = ""
    _: KW_ONLY
    total: bool = False
    default: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Input(Variable):
    """A variable that a study or another model sets.

    With `from_baseline`, every scenario but the baseline is given the value that the named
    output had in the same year of the baseline.
    """

    bounds: tuple[float, float] = (-math.inf, math.inf)
    from_baseline: str | None = None


@dataclass(frozen=True, kw_only=True)
class Output(Variable):
    """A variable that the model computes. A `constant` one is fixed by `setup` and saved once.

    One that is not `saved` serves only links. One with `gaps` is NaN where it is undefined.
    """

    constant: bool = False
    saved: bool = True
    gaps: bool = False
