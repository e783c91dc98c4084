"""How a model's own time steps make up the coupler's years."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import cache, cached_property
from typing import Any

import numpy as np

from coupler.errors import InputError
from coupler.external.calls import Ask, Floats
from coupler.external.options import MOST_STEPS_PER_YEAR
from coupler.units import conversion_factor, product_of

DAY = 86_400.0
_YEAR = 365.25 * DAY
# Models count 360, 365 or 365.25 days, or 52 weeks.
_ABOUT_A_YEAR = 0.02
# Steps that cover less of a year than this are no season: the clock is wrong.
_SHORTEST_SEASON = 0.08
# A calendar in which no February within a year of the start has 29 days.
_COMMON_YEAR = datetime(2001, 1, 1)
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
    if units.startswith("month") and not time:
        # NetCDF leaves the length of a month open, but not the first day.
        units = f"days since {units.partition(' since ')[2]}"
    import netCDF4

    num2date: Any = netCDF4.num2date
    try:
        date = num2date([time], units, calendar="proleptic_gregorian")[0]
        return datetime(date.year, date.month, date.day, date.hour, date.minute, date.second)
    except (ValueError, TypeError, OverflowError):
        return None


def months_after(date: datetime, months: int) -> datetime:
    years, month = divmod(date.month - 1 + months, 12)
    return date.replace(day=1, month=month + 1, year=date.year + years) + timedelta(days=date.day - 1)


@dataclass(frozen=True)
class Clock:
    """Years count from the model's start, and follow the calendar if it has a date."""

    fixed_steps: int | None
    start_date: datetime | None
    # The model's own start, end and step, in its own unit, and that unit.
    start: float | None
    end: float | None
    step: float | None
    unit: str

    @classmethod
    def of(cls, ask: Ask, steps_per_year: int | None, start_date: datetime | None = None) -> Clock:
        units = str(ask("get_time_units") or "")
        if (start := _number(ask("get_current_time"))) is None:
            start = _number(ask("get_start_time"))
        own_date = _date(start, units) if " since " in units and start is not None else None
        if own_date and start_date and own_date != start_date:
            raise InputError(f"start: the model's own clock starts on {own_date:%Y-%m-%d}. Remove this.")
        end, step = _number(ask("get_end_time")), _number(ask("get_time_step"))
        clock = cls(
            steps_per_year, own_date or start_date, start, end, step, units.partition(" since ")[0].strip()
        )
        clock.edges(0)
        return clock

    def dated(self, first_day: datetime, spin_up: int) -> Clock:
        """The clock of a model that has no calendar, among others whose study begins on `first_day`."""
        return self if self.start_date else replace(self, start_date=months_after(first_day, -12 * spin_up))

    @property
    def step_text(self) -> str:
        return f"{self.step or 0:g} {self.unit}"

    @cached_property
    def step_seconds(self) -> float | None:
        scale = seconds_in(self.unit)
        return self.step * scale if scale and self.step and self.step > 0 else None

    @cached_property
    def by_months(self) -> bool:
        """Whether its steps are the months of the calendar."""
        days = (self.step_seconds or 0) / DAY
        if self.fixed_steps not in (None, 12):
            return False
        if self.step == 1 and 30 < days < 31:
            return self.start_date is not None
        # Twelve steps of 30 days are a calendar of their own.
        return round(days, 6) in ((28, 29, 31) if self.fixed_steps else (28, 29, 30, 31))

    @cached_property
    def _share_of_year(self) -> float | None:
        """What the steps that the study sets would cover, by the model's own word."""
        if self.by_months or not (self.fixed_steps and self.step_seconds):
            return None
        return self.fixed_steps * self.step_seconds / _YEAR

    @property
    def misfits_the_year(self) -> bool:
        return self._share_of_year is not None and abs(self._share_of_year - 1) > _ABOUT_A_YEAR

    @property
    def is_replaced(self) -> bool:
        """Whether the steps are taken to divide the year, as they can be neither a year nor a season."""
        shortest = 0 if self.start_date else _SHORTEST_SEASON
        return self.misfits_the_year and not shortest <= (self._share_of_year or 0) < 1

    def anniversary(self, years: int) -> datetime | None:
        return self.start_date and months_after(self.start_date, 12 * years)

    def months(self, year: int) -> tuple[Floats, list[int]]:
        """The edges of the calendar's months in a year, in seconds, and each one's number from 0."""
        begin = self.anniversary(year) or _COMMON_YEAR
        first = begin.replace(day=1, hour=0, minute=0, second=0)
        edges = np.array([(months_after(first, count) - begin).total_seconds() for count in range(14)])
        return edges, [(first.month - 1 + count) % 12 for count in range(13)]

    @cached_property
    def edges(self) -> Callable[[int], Floats]:
        """For a year: where its steps begin and end, in seconds from its start."""
        return cache(self._edges)

    def _edges(self, year: int) -> Floats:
        begin = self.anniversary(year) or _COMMON_YEAR
        if self.by_months:
            return np.array([(months_after(begin, count) - begin).total_seconds() for count in range(13)])
        seconds = self.step_seconds
        if (steps := self.fixed_steps) is None:
            steps = self._steps_in((months_after(begin, 12) - begin).total_seconds())
        elif seconds is None or self.is_replaced:
            seconds = DAY * next((days for days in (366, 360, 364) if steps % days == 0), 365) / steps
        return np.arange(steps + 1, dtype=np.float64) * (seconds or 0.0)

    def _steps_in(self, year_seconds: float) -> int:
        if self.step_seconds is None:
            raise InputError("the model does not say how long its step is. Set steps_per_year.")
        for span in (year_seconds, _YEAR):
            steps = span / self.step_seconds
            if 1 <= round(steps) <= MOST_STEPS_PER_YEAR and math.isclose(steps, round(steps), rel_tol=1e-6):
                return round(steps)
        raise InputError(
            f"steps of {self.step_text} do not make up a year in 1 to {MOST_STEPS_PER_YEAR:,} whole steps. "
            "Change the model's step, or set steps_per_year."
        )

    @property
    def steps_a_year(self) -> int:
        return len(self.edges(0)) - 1

    @property
    def most_steps(self) -> int:
        """In any year, with any calendar that the model may be given."""
        if self.fixed_steps or self.by_months:
            return self.steps_a_year
        return max(math.floor(366 * DAY / (self.step_seconds or DAY) + 1e-6), self.steps_a_year)

    def time_after(self, years: int, steps: int) -> float | None:
        """What the model's clock should show after so many years and further steps."""
        if self.start is None or not self.step:
            return None
        edges = [*map(self.edges, range(years)), self.edges(years)[: steps + 1]]
        if self.by_months and self.step != 1:
            return self.start + sum(each[-1] for each in edges) / (seconds_in(self.unit) or 1.0)
        return self.start + self.step * sum(len(each) - 1 for each in edges)

    def runs_out(self, year: int) -> bool:
        """Whether that year leads past the end. Some models give the start of their last step as it."""
        if self.start is None or self.end is None or not self.step or self.end <= self.start:
            return False
        return (self.time_after(year, len(self.edges(year)) - 2) or 0.0) > self.end + 1e-6 * self.step

    def check(self, ask: Ask, year: int, steps: int) -> None:
        """Refuses a model whose time, if it tells it, is not what the sums assume."""
        now, due = _number(ask("get_current_time")), self.time_after(year, steps)
        if now is None or due is None or now == self.start or not self.step:
            return
        drift = (now - due) / self.step
        if self.by_months and abs(drift) > 0.5 / 31:
            raise InputError(
                f"its month {steps} of year {year + 1} ends at {now:g} {self.unit}, and the calendar's at "
                f"{due:g}, so totals would be wrong. Give the date of its 'start'."
            )
        if abs(drift) > 0.5:
            remedy = "Give it a constant step, and forcing for the whole run."
            if self.fixed_steps == 12:
                remedy += " For the calendar's months, give its 'start' in place of steps_per_year."
            raise InputError(
                f"after its year {year + 1}, in steps of {self.step_text}, its clock is {drift:+.3g} steps "
                f"off, so yearly values would be wrong. {remedy}"
            )
