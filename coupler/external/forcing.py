"""Series from a file, as a model that others are linked to."""

from __future__ import annotations

import re
from abc import abstractmethod
from contextlib import suppress
from dataclasses import replace
from datetime import date, datetime
from functools import partial
from typing import Literal, TypeVar

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import Field

from coupler.errors import InputError, suggest
from coupler.external.calls import Floats
from coupler.external.clock import Clock, months_after, split_rate
from coupler.external.foreign import ForeignModel
from coupler.external.instance import Instance, LocalClass
from coupler.external.options import ForeignOptions
from coupler.external.stepping import Member
from coupler.model.options import Options
from coupler.units import conversion_factor


class ForcingOptions(Options):
    start: date | None = Field(
        None,
        description="The study's first day, unless a linked model has a calendar; by default 1 January of "
        "coupling.first_year, or else the first date",
    )
    over_year: dict[str, Literal["sum", "mean", "min", "max", "last"]] = Field(
        default_factory=dict, description="By variable: how its steps make a year"
    )
    first_year: int | None = Field(None, description="The study's first year")


OptionsT = TypeVar("OptionsT", bound=ForcingOptions)
_DAY = np.timedelta64(1, "D")


class _Playback:
    """Rows of values as a BMI model, from the row `first` on."""

    def __init__(self, series: dict[str, tuple[Floats, str]], times: pd.DatetimeIndex, first: int) -> None:
        self._series, self._times, self._first = series, times, first
        self._seconds = None if _is_monthly(times) else (times[1] - times[0]).total_seconds()

    def initialize(self) -> None:
        self._steps = 0

    def update(self) -> None:
        self._steps += 1

    def save_state(self) -> int:
        return self._steps

    def restore_state(self, steps: int) -> None:
        self._steps = steps

    def get_output_var_names(self) -> list[str]:
        return list(self._series)

    def get_var_units(self, name: str) -> str:
        return self._series[name][1]

    def get_value_ptr(self, name: str) -> Floats:
        return self._series[name][0][self._first + max(self._steps - 1, 0)]

    def get_time_units(self) -> str:
        return f"{'seconds' if self._seconds else 'months'} since {self._times[self._first]}"

    def get_time_step(self) -> float:
        return self._seconds or 1.0

    def get_current_time(self) -> float:
        return self._steps * self.get_time_step()

    def get_end_time(self) -> float:
        return (len(self._times) - self._first - 0.5) * self.get_time_step()


def _is_monthly(times: pd.DatetimeIndex) -> bool:
    return bool(
        (np.diff(times.year * 12 + times.month) == 1).all() and times[1] - times[0] >= pd.Timedelta(days=28)
    )


def _is_like(unit: str, *others: str) -> bool:
    for other in others:
        with suppress(InputError):
            return bool(conversion_factor(unit, other))
    return False


def _usual_rule(unit: str) -> str | None:
    """Depths of water add up, and speeds and flows are means. None where it may be a level or an amount."""
    rate = split_rate(unit)
    if re.fullmatch(r"mm|kg ?(/ ?m\^?2|m\^?-2)", rate[0] if rate else unit):
        return "sum"
    return None if not rate and _is_like(unit, "m", "m3", "kg", "kg m-2", "J", "J m-2", "s") else "mean"


class Forcing(ForeignModel[OptionsT]):
    """A subclass gives `series`. A value holds from its time to the next."""

    @abstractmethod
    def series(self) -> xr.Dataset:
        """Variables with `units`, over `time` and perhaps further dimensions. Its `source` names the file."""

    def setup(self) -> None:
        data = self.series().sortby("time")
        self._where, self._times = data.attrs["source"], pd.DatetimeIndex(data["time"].values)
        self._check_steps()
        if _is_monthly(self._times):
            self._times = self._times.to_period("M").to_timestamp()
        elif self._times[1] - self._times[0] == _DAY:
            # A day's value is often stamped at noon, or at the hour of its reading.
            self._times = self._times.normalize()
        self._series = {
            str(name): (
                values.transpose("time", ...).values.reshape(len(self._times), -1).astype(float),
                values.units,
            )
            for name, values in data.items()
        }
        for name in self.options.over_year.keys() - self._series.keys():
            raise InputError(f"over_year: {self._where} has no '{name}'. {suggest(name, self._series)}")
        variables = {
            name: {
                "dims": [dim for dim in data[name].dims if dim != "time"],
                "over_year": self._rule(name, unit),
            }
            for name, (_, unit) in self._series.items()
        }
        labels = {dim: data[dim].values.tolist() for dim in data.dims if dim != "time"}
        entry = ForeignOptions.model_validate({"variables": variables, "labels": labels})
        first = self._first_day()
        self.adopt(self._playing_from(first), entry)
        if not self.options.start and (first.month, first.day) != (1, 1):
            self.note(
                f"It begins on {first:%Y-%m-%d}, so the study's years do too, unless a model that it drives "
                "has a date. Give its 'start' to choose the day."
            )

    def _rule(self, name: str, unit: str) -> str:
        if (rule := self.options.over_year.get(name) or _usual_rule(unit)) is None:
            raise InputError(
                f"{self._where}: '{name}' in {unit} may be each step's amount, or a level. Say which, with "
                f"'over_year: {{{name}: sum}}' or 'mean'."
            )
        return rule

    def _check_steps(self) -> None:
        times = self._times
        if len(times) < 2:
            raise InputError(f"{self._where}: there is only one time. Give a row for every step.")
        steps = np.diff(times.values)
        odd = np.flatnonzero((steps != steps.min()) | (steps > _DAY))
        if odd.size and not _is_monthly(times):
            raise InputError(
                f"{self._where}: the steps are uneven or too long after {times[odd[0]]:%Y-%m-%d %H:%M}. "
                "Give a row for every hour, day or month."
            )

    def _first_day(self) -> datetime:
        options, first = self.options, self._times[0].to_pydatetime()
        if options.start:
            return datetime.fromordinal(options.start.toordinal())
        year = options.first_year or first.year
        return first if year == first.year else datetime(year, 1, 1)

    def _playing_from(self, day: datetime) -> Instance:
        times = self._times
        if day not in times:
            raise InputError(
                f"{self._where}: no step begins on {day:%Y-%m-%d %H:%M}, where the run does. It covers "
                f"{times[0]:%Y-%m-%d} to {times[-1]:%Y-%m-%d}. Extend it, or change coupling.first_year, "
                "'start' or spin_up."
            )
        return Instance(LocalClass(partial(_Playback, self._series, times, times.get_loc(day))))

    def among(self, name: str, first_day: datetime | None, spin_up: int) -> Member:
        """It keeps the calendar of the models that it drives, through their spin-up too."""
        instance = self._playing_from(months_after(first_day or self._first_day(), -12 * spin_up))
        instance.start()
        return replace(
            self.member, name=name, instance=instance, clock=Clock.of(instance.ask, None), spin_up=spin_up
        )
