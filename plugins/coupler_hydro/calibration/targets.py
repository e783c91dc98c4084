"""What was observed at a sub-basin, and how a run is compared with it."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from coupler_hydro.arrays import Floats, Indices
from coupler_hydro.river.intakes import SECONDS_A_DAY
from coupler_hydro.river.subbasin import Outcome

from . import scores

WARM_UP_DAYS = 365
M3_PER_HM3 = 1e6

Kind = Literal["daily", "monthly", "mean", "storage"]
# The fewest values that a period can be scored on, and what they are.
LEAST_VALUES: dict[Kind, tuple[int, str]] = {
    "daily": (180, "day(s) of flow"),
    "monthly": (12, "month(s) of flow"),
    "mean": (1, "mean flow(s)"),
    "storage": (12, "reading(s) of storage"),
}


@dataclass(frozen=True)
class Record:
    """`values` are m3/s, or hm3 of storage, on each day of the weather, and NaN where there are none.

    The mean of a month, or of some years, stands on each of their days.
    """

    subbasin: str
    values: Floats
    kind: Kind = "daily"

    @property
    def is_flow(self) -> bool:
        return self.kind != "storage"

    @property
    def scale(self) -> float:
        """From the record's unit to a run's."""
        return SECONDS_A_DAY if self.is_flow else M3_PER_HM3

    def counterpart(self, outcome: Outcome) -> Floats:
        return outcome.outflow if self.is_flow else outcome.storage


class Target:
    """A record in some years, at its own time step. `site` is its sub-basin's position."""

    def __init__(self, record: Record, site: int, dates: pd.DatetimeIndex, years: range) -> None:
        self.record, self.site = record, site
        days = np.flatnonzero(dates.year.isin(years) & ~np.isnan(record.values))
        self._days = days = days[days >= WARM_UP_DAYS]
        self._group: Indices | None = None
        if record.kind == "monthly":
            self._group = pd.factorize(dates[days].to_period("M"))[0]
        elif record.kind == "mean":
            self._group = np.zeros(len(days), np.intp)
        self.observed = self.at_its_step(record.values * record.scale)

    def at_its_step(self, daily: Floats) -> Floats:
        if self._group is None:
            return daily[self._days]
        return np.bincount(self._group, daily[self._days]) / np.bincount(self._group)

    @property
    def fault(self) -> str | None:
        """Why it cannot be scored, if so."""
        (least, what), name = LEAST_VALUES[self.record.kind], self.record.subbasin
        if len(self.observed) < least:
            return (
                f"'{name}' has {len(self.observed)} {what} after the first year of weather, which fills the "
                f"stores, and needs {least}"
            )
        if self.record.kind != "mean" and np.ptp(self.observed) <= 1e-12 * self.observed.max():
            return f"the {'flow' if self.record.is_flow else 'storage'} of '{name}' never changes"
        return None

    def skill(self, outcome: Outcome, objective: str) -> float:
        simulated = self.at_its_step(self.record.counterpart(outcome))
        if self.record.kind == "mean":
            return 1 - abs(scores.pbias(self.observed, simulated)) / 100
        if not self.record.is_flow and objective != "nse":
            objective = "kge"
        return scores.OBJECTIVES[objective](self.observed, simulated)
