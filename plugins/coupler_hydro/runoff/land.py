"""The guest's runs as a land phase.

A BMI model cannot be put back in time, so its state is the weather that it has been through, and it is run
from its start. It knows nothing of crops: all its cells shed alike, and their irrigation evaporates.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from coupler_hydro.arrays import Floats, Indices, Records
from coupler_hydro.land.phase import (
    EVAPOTRANSPIRATION,
    PERCOLATION,
    SURFACE_RUNOFF,
    Forcing,
    LandPhase,
    run_cells,
)
from coupler_hydro.land.rainfed import Climate, Period, RainfedLand, RainfedRun
from coupler_hydro.parameters import Parameter
from coupler_hydro.river import routing
from coupler_hydro.runoff.guest import Guest, Shed
from coupler_hydro.runoff.options import LandOptions

PARAMETERS = (
    Parameter("recharge_share", 0.0, 0, 1, "1", "Share of the runoff that passes through the deep aquifer"),
    # The guest has routed its runoff already.
    *(replace(each, default=each.low) for each in routing.PARAMETERS if each.name == "lag"),
)
# In place of snow, a zone keeps the water that the guest holds, and the spells that it has been through.
_HELD, _SPELLS = range(2)
_RUNS_KEPT = 4


class _Run(NamedTuple):
    """`days` has, for each, its place in the weather, its factor on precipitation and its warming."""

    values: dict[str, float]
    days: Floats
    weather: pd.DataFrame
    shed: Shed


def _days(spells: Floats) -> Floats:
    """From rows of a first day, a day past the last, and a climate."""
    return np.vstack(
        [
            np.column_stack(np.broadcast_arrays(np.arange(start, stop), *climate))
            for start, stop, *climate in spells
        ]
    )


class GuestLand(RainfedLand):
    def __init__(self, options: LandOptions, note: Callable[[str], None], *arguments: Any) -> None:
        super().__init__(*arguments)
        self.guest = Guest(options, self.cells.basin.subbasins, note)
        self._runs: dict[int, list[_Run]] = {}

    def lumped(
        self, subbasin: int, values: Mapping[str, float], climate: Climate, period: Period
    ) -> pd.DataFrame:
        """The mean over the sub-basin of the weather at each height."""
        area = self.cells.zone_area[self.cells.zones_in[subbasin]]
        share, forcing = area / area.sum(), self.exposure(subbasin, values, climate, period, None).forcing
        gauged = {name: series[subbasin, period.days] for name, series in self.weather.series.items()}
        temperature = share @ forcing.temperature
        series = {
            "precipitation": share @ self.precipitation(subbasin, values, climate[0], period),
            "pet": share @ forcing.pet,
            "temperature": temperature,
        }
        for name in (name for name in ("tmin", "tmax") if name in gauged):
            series[name] = gauged[name] + (temperature - gauged["temperature"])
        return pd.DataFrame(series, self.weather.dates[period.days])

    def through(self, subbasin: int, values: Mapping[str, float], spells: Floats) -> _Run:
        """A run that begins with `spells`. It goes on in their last climate, which so serves later years."""
        days, runs = _days(spells), self._runs.setdefault(subbasin, [])
        for number, run in enumerate(runs):
            if run.values == values and np.array_equal(run.days[: len(days)], days):
                runs.insert(0, runs.pop(number))
                return run
        ahead = spells.copy()
        ahead[-1, 1] = len(self.day)
        weather = pd.concat(
            self.lumped(subbasin, values, (factor, warming), Period(int(start), int(stop)))
            for start, stop, factor, warming in ahead
        )
        # Where years of weather repeat, the guest's calendar runs on.
        weather.index = pd.date_range(weather.index[0], periods=len(weather), unit="s")
        runs.insert(0, _Run(dict(values), _days(ahead), weather, self.guest.run(subbasin, weather)))
        del runs[_RUNS_KEPT:]
        return runs[0]

    def _compute(
        self,
        subbasin: int,
        values: Mapping[str, float],
        climate: Climate,
        period: Period,
        state: tuple[Floats, Floats] | None,
    ) -> RainfedRun:
        past = state[0][0, _SPELLS] if state else np.zeros(0)
        spells = np.append(past, [period.start, period.stop, *climate]).reshape(-1, 4)
        run, stop = self.through(subbasin, values, spells), int((spells[:, 1] - spells[:, 0]).sum())
        own, counted = slice(stop - period.stop + period.start, stop), slice(period.warm_up, None)
        rain, pet, temperature = (
            run.weather[name].to_numpy()[own] for name in ("precipitation", "pet", "temperature")
        )
        runoff, recharge, evaporated = (daily[own] for daily in run.shed)
        if not self.guest.options.outputs.evapotranspiration:
            evaporated = rain - runoff - recharge
        kept, diverted = rain - runoff - recharge - evaporated, values["recharge_share"] * runoff

        count, zones = (
            part.stop - part.start for part in (self.cells.cells_in[subbasin], self.cells.zones_in[subbasin])
        )
        records, zone = np.empty(count, object), np.zeros(count, np.intp)
        records.fill(Shed(runoff - diverted, recharge + diverted, evaporated))
        daily = (np.broadcast_to(each, (zones, len(rain))) for each in (rain, pet, temperature))
        forcing = Forcing(next(daily), next(daily), next(daily), self.day[period.days])
        cells = run_cells(self.land, records, zone, forcing, None, _no_stores(records), period.warm_up, 1)
        closing = np.empty((zones, 2, spells.size))
        closing[:, _HELD] = kept.sum() + (state[0][0, _HELD, 0] if state else 0)
        closing[:, _SPELLS] = spells.ravel()
        fallen, gain = (np.full(zones, each[counted].sum()) for each in (rain, kept))
        return RainfedRun(records, zone, cells, forcing, fallen, gain, closing)


def _no_stores(cells: Records) -> Floats:
    return np.zeros((len(cells), 0))


def _kernel(
    cells: Records,
    zone: Indices,
    water: Floats,
    pet: Floats,
    temperature: Floats,
    day: Indices,
    irrigation: Floats,
    start: int,
    stop: int,
    state: Floats,
    flow: Floats,
    recharge: Floats,
    totals: Floats,
) -> None:
    if not len(cells):
        return
    days = slice(start, stop)
    shed = Shed(*(daily[days] for daily in cells[0]))
    flow[:, days], recharge[:, days] = shed.runoff, shed.recharge
    totals[:, SURFACE_RUNOFF], totals[:, PERCOLATION] = shed.runoff.sum(), shed.recharge.sum()
    totals[:, EVAPOTRANSPIRATION] = shed.evapotranspiration.sum() + irrigation[:, days].sum(axis=1)


def land_phase(options: LandOptions, note: Callable[[str], None]) -> LandPhase:
    """Each cell's record is what its sub-basin sheds, so its traits describe nothing."""
    return LandPhase(
        "runoff",
        PARAMETERS,
        0,
        lambda traits, values: np.empty(len(traits.slope), object),
        _no_stores,
        _kernel,
        partial(GuestLand, options, note),
    )
