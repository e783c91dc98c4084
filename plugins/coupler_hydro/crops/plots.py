"""Plots: the distinct pairs of a farmed site and a kind of crop, each run once for a climate."""

from __future__ import annotations

from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from coupler_hydro.arrays import Floats, Indices
from coupler_hydro.basin.seasons import irrigation_calendar
from coupler_hydro.crops import balance
from coupler_hydro.land.rainfed import Climate, Period, RainfedLand


class Growth(NamedTuple):
    """A sub-basin's plots with all the water that they ask for. `need` and `yields` are over (plot, year).

    A need is that of the calendar year, and a yield that of the season which ends in it.
    """

    water: Floats
    pet: Floats
    schedules: Floats
    sown: Floats
    yields: Floats
    need: Floats


def counted_from_spring(kinds: pd.DataFrame) -> NDArray[np.bool_]:
    """A rainfed crop that overwinters is judged on its last `spring_days`, from a full soil.

    A wet winter stores water, but also delays sowing and drowns and starves roots, which the balance omits.
    """
    return np.asarray((kinds["spring_days"] > 0) & (kinds["irrigated"] == 0))


class Calendar:
    """The days of the weather, by year and by each kind of crop's seasons."""

    def __init__(self, dates: pd.DatetimeIndex, day: Indices, kinds: pd.DataFrame) -> None:
        self.day, self.year_of = day, (dates.year - dates.year[0]).to_numpy(np.intp)
        self.starts = np.flatnonzero(dates.is_year_start)
        self.curves = balance.curves_of(kinds)
        # Days counted on years of 365, so that a season keeps its dates in a leap year.
        counted, years = 365 * self.year_of + day, 365 * np.arange(len(self.starts))
        sowing, harvest = (kinds[name].to_numpy(int)[:, None] for name in ("sowing_day", "harvest_day"))
        length, spring = (harvest - sowing) % 365 + 1, kinds["spring_days"].to_numpy(int)[:, None]
        length = np.where(counted_from_spring(kinds)[:, None], np.minimum(length, spring), length)
        first = np.searchsorted(counted, years + harvest + 1 - length)
        self.seasons = np.stack([first, np.searchsorted(counted, years + harvest, "right")], axis=-1)
        windows = kinds[["irrigation_start", "irrigation_end"]].to_numpy()
        self.waves = np.array([irrigation_calendar(dates, *window) for window in windows])


class Plots:
    """Those of one sub-basin. `kind_of` is over all HERUs and crops, and `plot_of` over its own HERUs."""

    def __init__(
        self,
        subbasin: int,
        rainfed: RainfedLand,
        kinds: pd.DataFrame,
        kind_of: Indices,
        calendar: Calendar,
        values: Mapping[str, float],
    ) -> None:
        self.subbasin, self.rainfed, self.calendar, self.values = subbasin, rainfed, calendar, values
        cells, basin = rainfed.cells, rainfed.cells.basin
        self.herus = np.flatnonzero(basin.herus["subbasin"] == subbasin)
        hru = basin.herus["hru"].to_numpy()[self.herus]
        places = np.column_stack([cells.hru_zone[hru], basin.hrus["soil"].to_numpy()[hru]])
        sites, site_of = np.unique(places, axis=0, return_inverse=True)
        self.plot_of = site_of.reshape(-1, 1) * len(kinds) + kind_of[self.herus]
        site, kind = np.divmod(np.arange(len(sites) * len(kinds)), len(kinds))
        self.watered = kinds["has_intake"].to_numpy(bool)[kind]
        self.records = records = np.zeros(len(site), balance.PLOT)
        records["kind"], records["zone"] = kind, sites[site, 0] - cells.zones_in[subbasin].start
        records["schedule"] = np.where(self.watered, np.cumsum(self.watered) - 1, -1)
        records["starts_full"] = counted_from_spring(kinds)[kind]
        depth = kinds["root_depth"].to_numpy()[kind]
        records["available"] = balance.available_water(basin.soils.of(sites[site, 1]), depth)
        for name in ("depletion", "yield_factor"):
            records[name] = kinds[name].to_numpy()[kind]
        # The climate that farmers expect, and the one that comes.
        self.growth = lru_cache(maxsize=2)(self._grow)

    def _grow(self, climate: Climate) -> Growth:
        calendar, plots = self.calendar, len(self.records)
        days, years = len(calendar.day), len(calendar.starts)
        forcing = self.rainfed.exposure(self.subbasin, self.values, climate, Period(0, days), None).forcing
        water, pet = np.ascontiguousarray(forcing.water), np.ascontiguousarray(forcing.pet)
        schedules = np.zeros((self.watered.sum(), days))
        sown, yields, need = np.empty((plots, years, 2)), np.empty((plots, years)), np.zeros((plots, years))
        balance.grow(
            self.records, calendar.curves, calendar.seasons, water, pet, calendar.day, schedules, sown, yields
        )
        need[self.watered] = np.add.reduceat(schedules, calendar.starts, axis=1)
        return Growth(water, pet, schedules, sown, yields, need)

    def regrow(self, growth: Growth, cases: Indices, served: Floats, allowed: Floats) -> Floats:
        """The yields of `cases`, as `balance.regrow` takes them."""
        calendar, yields = self.calendar, growth.yields[cases[:, 0], cases[:, 1]]
        weather = (growth.water, growth.pet, calendar.day)
        given = (growth.schedules, growth.sown, cases, served, allowed, calendar.year_of)
        balance.regrow(self.records, calendar.curves, calendar.seasons, *weather, *given, yields)
        return yields
