"""The years of a study as a time since its first day, which frameworks with a calendar need."""

from __future__ import annotations

import math
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np

from coupler import limits
from coupler.units import conversion_factor


@dataclass(frozen=True)
class Dating:
    unit: str
    first_year: int

    @property
    def text(self) -> str:
        return f"{self.unit} since {self.first_year:04}-01-01 00:00:00"

    @cached_property
    def _new_years(self) -> list[float]:
        years = range(self.first_year, min(self.first_year + limits.YEARS + 2, date.max.year))
        days = [(date(year, 1, 1) - date(self.first_year, 1, 1)).days for year in years]
        return [count * round(conversion_factor("d", self.unit)) for count in days]

    def time_at(self, years: float) -> float:
        new_years = self._new_years
        return round(float(np.interp(years, range(len(new_years)), new_years)), 6)

    def years_at(self, time: float) -> float:
        new_years = self._new_years
        return float(np.interp(time, new_years, range(len(new_years)), right=math.inf))
