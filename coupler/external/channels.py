"""A BMI model's variable as the study sees it: named, labelled, and over a whole year."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from coupler.external.calls import Buffer, Floats
from coupler.external.clock import Clock
from coupler.model.variables import Output, Variable
from coupler.units import product_of

_FOLDS = {"min": np.minimum, "max": np.maximum}


@dataclass(frozen=True, eq=False)
class Channel:
    """`variable` is in the unit of a year, and `own_unit` is that of a step.

    `per` is the seconds in the unit of time of a rate that adds up. Cells that hold `missing`, and those
    that are `outside`, may have no value.
    """

    variable: Variable
    buffer: Buffer
    own_unit: str
    rule: str
    per: float | None
    listed: bool
    pattern: tuple[float, ...] | None = None
    series: bool = False
    missing: float | None = None
    outside: NDArray[np.bool_] | None = None

    @property
    def is_amount(self) -> bool:
        """Whether its value is what one step adds to a total, and so grows with the step."""
        return self.rule in ("sum", "spread") and self.per is None

    @property
    def level_unit(self) -> str:
        """The unit in which steps of any length compare."""
        return product_of(self.own_unit, "s-1") if self.is_amount else self.own_unit

    @property
    def is_read_at_every_step(self) -> bool:
        return self.series or self.rule != "last"

    @property
    def may_have_gaps(self) -> bool:
        return self.missing is not None or self.outside is not None

    @property
    def series_name(self) -> str:
        return f"{self.variable.name}_series"

    def weights(self, seconds: Floats) -> Floats:
        """What each step adds to a yearly total, for each unit of the model's value."""
        return np.ones_like(seconds) if self.per is None else seconds / self.per

    def cleared(self, values: Floats) -> Floats:
        """With NaN for the model's own mark of no value."""
        if self.missing is None or math.isnan(self.missing):
            return values
        return np.where(values == np.array(self.missing).astype(self.buffer.dtype), np.nan, values)

    def is_wrong(self, rows: Floats) -> NDArray[np.bool_]:
        gaps = np.isnan(rows)
        if self.missing is not None:
            return np.asarray(np.isinf(rows) | gaps.all(axis=1, keepdims=True))
        return np.isinf(rows) | (gaps if self.outside is None else gaps & ~self.outside)

    def folded(self, so_far: Floats | None, rows: Floats, seconds: Floats, year_seconds: float) -> Floats:
        """The year's value as far as it has come, after the steps that are `seconds` long."""
        if self.rule == "last":
            return np.array(rows[-1])
        if self.rule in _FOLDS:
            part = _FOLDS[self.rule].reduce(rows)
        elif self.rule in ("sum", "spread"):
            part = (rows * self.weights(seconds)[:, np.newaxis]).sum(axis=0)
        else:
            part = (rows * seconds[:, np.newaxis]).sum(axis=0) / year_seconds
        return np.asarray(part if so_far is None else _FOLDS.get(self.rule, np.add)(so_far, part))


def series_variables(
    channels: list[Channel], labels: dict[str, tuple[str, ...]], clock: Clock
) -> list[Output]:
    """The results that hold a value for each step. Adds their dimension to `labels`."""
    saved = [each for each in channels if each.series]
    if not saved:
        return []
    labels["step"] = tuple(str(step + 1) for step in range(clock.most_steps))
    return [
        *(
            Output(
                each.series_name,
                each.own_unit.replace("{", "{{").replace("}", "}}"),
                ("step", *each.variable.dims),
                f"{each.buffer.name} at each step",
                gaps=True,
            )
            for each in saved
        ),
        Output("step_start", "d", ("step",), "When each step begins in the model's year", gaps=True),
    ]
