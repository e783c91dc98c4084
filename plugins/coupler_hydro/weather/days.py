"""From a file's calendar and time step to the days of the real year."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path

import netCDF4
import numpy as np
import xarray as xr

from coupler import InputError
from coupler_hydro.arrays import Floats, Indices
from coupler_hydro.weather import limits

DAY = 86_400  # seconds
ENOUGH_STEPS = 0.9  # of a day's, as a record's last total of an hour falls in the next file
# Within a day, a running total all but never falls. Totals by the hour fall as much as they rise.
RUNNING_FALLS = 0.05

_SINCE = re.compile(r"\s*(\w+) +since +(.+)", re.I)
_SECONDS = {
    name: seconds
    for names, seconds in (
        ("day d", DAY), ("hour hr h", 3600), ("minute min", 60), ("second sec s", 1),
        ("millisecond", 1e-3), ("microsecond", 1e-6), ("nanosecond", 1e-9),
    )
    for name in names.split()
}  # fmt: skip

CALENDAR_NOTES = {
    "360_day": "Each year of the weather's 360-day calendar is spread over a real one, and the 5 or 6 days "
    "between are filled as gaps. So daily means are kept, and yearly totals grow by 1.5%.",
    "all_leap": "The weather's calendar has 366 days in every year. Days that no real year has are dropped.",
}


@dataclass(frozen=True)
class Clock:
    """`seconds` are since 1970 at each step along `dim`, and count only where the day `is_real`."""

    dim: str
    seconds: np.ndarray
    is_real: np.ndarray
    steps_a_day: int
    calendar: str

    @classmethod
    def of(cls, variable: xr.DataArray, path: Path) -> Clock:
        for dim in variable.dims:
            axis = variable[dim]
            if unit := _SINCE.fullmatch(str(axis.attrs.get("units"))):
                calendar = str(axis.attrs.get("calendar", "standard")).lower()
                calendar = calendar.replace("366_day", "all_leap")
                if (step := _SECONDS.get(unit[1].lower().removesuffix("s") or "s")) is None:
                    raise _not_daily(path)
                seconds, is_real = _on_real_days(np.asarray(axis, float) * step, unit[2], calendar, path)
                return cls(str(dim), seconds, is_real, _steps_a_day(seconds[is_real], path), calendar)
        raise InputError(f"{path}: '{variable.name}' has no time axis. Give it one, in 'days since ...'.")

    def days(self, *, per_step: bool = False) -> Indices:
        """Since 1970. The total of the hour that ends at midnight belongs to the day before."""
        return (self.seconds - (per_step and self.steps_a_day > 1)) // DAY


def _on_real_days(elapsed: Floats, origin: str, calendar: str, path: Path) -> tuple[np.ndarray, np.ndarray]:
    """`elapsed` is in seconds. Only the distinct days are put to the calendar, which is slow."""
    if not (elapsed.size and np.ptp(elapsed) <= limits.YEARS * 366 * DAY and np.abs(elapsed).max() < 1e13):
        raise InputError(
            f"{path}: its times are missing, or span more than {limits.YEARS} years. Correct its time axis."
        )
    unit = f"days since {origin}"
    start = np.asarray(netCDF4.num2date([0], unit, calendar))[0]
    minutes = np.rint(elapsed / 60 + 60 * start.hour + start.minute).astype(np.int64)
    distinct, which = np.unique(minutes // 1440, return_inverse=True)
    stamps = np.asarray(netCDF4.num2date(distinct, unit, calendar))
    years, month, day = np.array([(each.year - 1970, each.month - 1, each.day - 1) for each in stamps]).T
    year = years.astype("datetime64[Y]")
    if calendar == "360_day":
        first = year.astype("datetime64[D]")
        last = ((year + 1).astype("datetime64[D]") - first).astype(int) - 1
        dates, is_real = first + np.rint((30 * month + day) * last / 359).astype(int), np.ones(len(day), bool)
    else:
        months = year.astype("datetime64[M]") + month
        dates = months.astype("datetime64[D]") + day
        is_real = dates.astype("datetime64[M]") == months
    return dates.astype(np.int64)[which] * DAY + 60 * (minutes % 1440), is_real[which]


def _steps_a_day(seconds: np.ndarray, path: Path) -> int:
    steps = np.diff(np.sort(seconds))
    if not steps.all():
        twice = np.sort(seconds)[steps.argmin()].astype("datetime64[s]")
        raise InputError(f"{path}: it has the time {twice} twice. Remove the repeated steps.")
    if len(np.unique(seconds // DAY)) == len(seconds):
        if not len(steps) or np.median(np.diff(np.sort(seconds // DAY))) == 1:
            return 1
    elif (count := DAY / np.median(steps)) % 1 == 0 and 1 < count <= limits.STEPS_A_DAY:
        return int(count)
    raise _not_daily(path)


def _not_daily(path: Path) -> InputError:
    return InputError(
        f"{path}: its time step is not a day, nor an even part of one down to half an hour. Give daily "
        "totals and extremes."
    )


class Tally:
    """One variable's days, over (point, day), from steps that may come in any order and in several files."""

    def __init__(self, points: int, days: int, steps_a_day: int, *, per_step: bool) -> None:
        self.steps_a_day, self._per_step = steps_a_day, per_step
        self._sum, self._count = np.zeros((points, days)), np.zeros(days, np.intp)
        shape = (points, days if steps_a_day > 1 else 0)
        self._lowest, self._highest = np.full(shape, np.inf), np.full(shape, -np.inf)
        self._rises = self._falls = 0.0

    def add(self, values: Floats, day: Indices) -> None:
        """The steps are in order of time."""
        days, starts, counts = np.unique(day, return_index=True, return_counts=True)
        self._sum[:, days] += np.add.reduceat(values, starts, axis=1)
        self._count[days] += counts
        if self.steps_a_day > 1:
            for held, choose in ((self._lowest, np.minimum), (self._highest, np.maximum)):
                held[:, days] = choose(held[:, days], choose.reduceat(values, starts, axis=1))
            changes = np.diff(values, axis=1)[:, np.diff(day) == 0]
            self._rises += changes[changes > 0].sum()
            self._falls -= changes[changes < 0].sum()

    @property
    def is_running(self) -> bool:
        """Whether each value is the total since midnight, as in ERA5-Land."""
        return self._per_step and self._falls < RUNNING_FALLS * self._rises

    def _whole(self, values: Floats) -> Floats:
        return np.where(self._count >= ENOUGH_STEPS * self.steps_a_day, values, np.nan)

    def daily(self) -> Floats:
        if self.is_running:
            return self._whole(self._highest)
        mean = self._sum / np.maximum(self._count, 1)
        return self._whole(mean * self.steps_a_day if self._per_step else mean)

    def extremes(self) -> dict[str, Floats]:
        return {"tmin": self._whole(self._lowest), "tmax": self._whole(self._highest)}
