"""How a model's own time steps make up the coupler's years."""

from __future__ import annotations

import math
import re
from datetime import datetime, timedelta
from typing import Any

from coupler.errors import InputError
from coupler.external.calls import ask
from coupler.external.options import MOST_STEPS_PER_YEAR
from coupler.units import conversion_factor, product_of

_DAY = 86_400.0
_YEAR = 365.25 * _DAY
# Models count 360, 365 or 365.25 days, or 52 weeks.
_ABOUT_A_YEAR = 0.02
_SYNONYMS = {"y": "year", "yrs": "year", "hrs": "hour", "mo": "month", "mon": "month"}


def seconds_in(unit: str) -> float | None:
    """None unless `unit` is one of time."""
    try:
        return conversion_factor(_SYNONYMS.get(unit.lower(), unit.lower()), "s")
    except InputError:
        return None


def split_rate(unit: str) -> tuple[str, float] | None:
    """For a rate such as `mm/d`: the unit of its amount, and the seconds in its unit of time."""
    terms = re.findall(r"(\w+)\^-1\b", product_of(unit))
    per = next((term for term in terms if seconds_in(term)), None)
    if per is None:
        return None
    amount, seconds = product_of(unit, per), seconds_in(per) or 1.0
    # Where one term can simply be struck out, the model's own spelling stays.
    for term in re.finditer(r"(?:/\s*|\bper\s+)[A-Za-z]+|[ .*]?[A-Za-z]+(?:\^|\*\*)?-1", unit):
        rest = " ".join(f"{unit[: term.start()]} {unit[term.end() :]}".replace(" /", "/").split()) or "1"
        try:
            if math.isclose(conversion_factor(amount, rest), 1.0):
                return rest.replace(" /", "/"), seconds
        except InputError:
            continue
    return amount, seconds


def _number(answer: Any) -> float | None:
    try:
        return float(answer) if math.isfinite(float(answer)) else None
    except (TypeError, ValueError):
        return None


def _date(time: float, units: str) -> datetime | None:
    import netCDF4

    num2date: Any = netCDF4.num2date
    try:
        date = num2date([time], units, calendar="proleptic_gregorian")[0]
        return datetime(date.year, date.month, date.day, date.hour, date.minute, date.second)
    except (ValueError, TypeError, OverflowError):
        return None


class Clock:
    """Years count from the model's start. With no `steps_per_year` they follow its calendar."""

    def __init__(self, bmi: Any, steps_per_year: int | None) -> None:
        self._fixed = steps_per_year
        units = str(ask(bmi, "get_time_units") or "")
        unit = units.partition(" since ")[0].strip()
        self._start = _number(ask(bmi, "get_current_time"))
        if self._start is None:
            self._start = _number(ask(bmi, "get_start_time"))
        self._end, self._step = _number(ask(bmi, "get_end_time")), _number(ask(bmi, "get_time_step"))
        scale = seconds_in(unit)
        self.step_seconds = self._step * scale if scale and self._step and self._step > 0 else None
        self.step_text = f"{self._step or 0:g} {unit}"
        dated = " since " in units and self._start is not None
        self.start_date = _date(self._start or 0.0, units) if dated else None
        if steps_per_year is None:
            self.steps_in(0)

    @property
    def misfits_the_year(self) -> bool:
        """Whether the steps of a year are known to cover some other span."""
        seconds = self.step_seconds
        return seconds is not None and abs(self.steps_in(0) * seconds / _YEAR - 1) > _ABOUT_A_YEAR

    def anniversary(self, years: int) -> datetime | None:
        if self.start_date is None:
            return None
        month = self.start_date.replace(day=1, year=self.start_date.year + years)
        return month + timedelta(days=self.start_date.day - 1)

    def steps_in(self, year: int) -> int:
        if self._fixed is not None:
            return self._fixed
        if self.step_seconds is None:
            raise InputError("the model does not say how long its step is. Set steps_per_year.")
        begin, end = self.anniversary(year), self.anniversary(year + 1)
        spans = [(end - begin).total_seconds()] if begin and end else [365 * _DAY]
        for span in (*spans, _YEAR):
            steps = span / self.step_seconds
            if 1 <= round(steps) <= MOST_STEPS_PER_YEAR and math.isclose(steps, round(steps), rel_tol=1e-6):
                return round(steps)
        raise InputError(
            f"steps of {self.step_text} do not make up a year in 1 to {MOST_STEPS_PER_YEAR:,} whole steps. "
            "Change the model's step, or set steps_per_year."
        )

    def runs_out(self, steps: int) -> bool:
        """Whether that many steps lead past the end. Some models give the start of their last step as it."""
        if self._start is None or self._end is None or not self._step or self._end <= self._start:
            return False
        return self._start + (steps - 1) * self._step > self._end + 1e-6 * self._step

    def drift(self, bmi: Any, steps: int) -> float:
        """By how many steps the model's time is off after `steps`; 0 if it does not tell."""
        now = _number(ask(bmi, "get_current_time"))
        if now is None or self._start is None or not self._step or now == self._start:
            return 0.0
        return (now - self._start) / self._step - steps
