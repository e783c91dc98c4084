"""A basin simulation as a model of the coupler, whichever its land phase."""

from __future__ import annotations

from itertools import pairwise
from typing import ClassVar

import numpy as np

from coupler import InputError, Model, TableSource, read_table
from coupler_hydro.arrays import Floats
from coupler_hydro.basin import schemas
from coupler_hydro.basin.assembly import Basin, assemble
from coupler_hydro.land.cells import Farming
from coupler_hydro.land.phase import LandPhase, default_threads
from coupler_hydro.land.rainfed import Period
from coupler_hydro.options import BasinOptions
from coupler_hydro.parameters import PARAMETERS, read_parameters
from coupler_hydro.river.intakes import M3_PER_MM_HA, SECONDS_A_DAY
from coupler_hydro.river.subbasin import State
from coupler_hydro.simulation import Result, Simulation
from coupler_hydro.variables import DEPTHS, VARIABLES, VOLUMES
from coupler_hydro.weather.loading import load_weather
from coupler_hydro.weather.pet import estimated_inputs

REMEMBERED_BYTES = 256 * 2**20


class BasinModel(Model[BasinOptions]):
    role = "hydro"
    options_type = BasinOptions
    variables = VARIABLES
    land: ClassVar[LandPhase]

    def setup(self) -> None:
        options, basin = self.options, self._read_basin()
        self.simulation = Simulation(
            basin,
            load_weather(self, basin.subbasins),
            self.land,
            pet=options.pet,
            reserve_season=options.reserve_season,
            threads=options.threads or default_threads(),
            memory=REMEMBERED_BYTES,
        )
        if estimates := estimated_inputs(self.simulation.pet, self.simulation.weather.series):
            self.note(f"For potential evapotranspiration, the model estimates {', '.join(estimates)}.")
        self.parameter_values = self._read_parameters()
        self._years = self._usable_years()
        self.period = Period(0, self._years[-1].stop, self._years[0].start)
        subbasins, herus = basin.subbasins, basin.herus
        self.define(
            labels={
                "heru": herus.index,
                "agent": basin.agents,
                "crop": basin.crops.index,
                "subbasin": subbasins.index,
            },
            coordinates={
                "heru_agent": ("heru", np.array(basin.agents, str)[herus["agent"]]),
                "heru_subbasin": ("heru", subbasins.index.to_numpy(str)[herus["subbasin"]]),
                "heru_area": ("heru", herus["area"]),
                "subbasin_area": ("subbasin", subbasins["area"] / 100),
            },
        )
        if options.dynamic:
            self._spin_up()

    def _read_basin(self) -> Basin:
        needed = (schemas.SUBBASINS, schemas.HRUS, schemas.SOILS, schemas.COVERS)
        tables = {schema.name: self.table(schema) for schema in needed}
        agents, hrus = self.options.agent_polygons, self.options.hru_polygons
        if agents and hrus:
            from coupler_hydro.basin.polygons import overlap

            tables["herus"] = overlap(agents, hrus, self.note)
        for schema in (schemas.RESERVOIRS, schemas.HERUS, schemas.CROPS):
            if schema.name not in tables and (table := self.optional_table(schema)) is not None:
                tables[schema.name] = table
        if "herus" in tables and "crops" not in tables:
            self.table(schemas.CROPS)  # Reports that agents need it.
        return assemble(tables)

    def _read_parameters(self) -> dict[str, Floats]:
        if self.options.parameters is None:
            table = self.optional_table(PARAMETERS)
        else:
            table = read_table(TableSource(file=self.options.parameters), PARAMETERS)
        if table is None:
            return {}
        subbasins = self.simulation.basin.subbasins.index.tolist()
        values = read_parameters(table, self.land.name, self.simulation.parameters, subbasins)
        if not values:
            self.note(f"The parameters table has no row for {self.land.name}, which keeps its defaults.")
        return values

    def _usable_years(self) -> list[Period]:
        dates, warm_up = self.simulation.weather.dates, self.options.warm_up_years
        starts = [*np.flatnonzero(dates.is_year_start).tolist(), len(dates)]
        if len(starts) - 1 <= warm_up:
            raise InputError(
                f"the weather of {dates[0].year}-{dates[-1].year} leaves no year after {warm_up} of warm-up. "
                "Give more years, or lower warm_up_years."
            )
        return [Period(start, stop) for start, stop in pairwise(starts[warm_up:])]

    def _spin_up(self) -> None:
        """Unfarmed and in the present climate, so that every scenario starts from the same storage."""
        # The whole record settles the aquifers, which the warm-up years alone may be too dry to do.
        spun = self.simulation.run(self.parameter_values)
        if self.period.warm_up:
            spun = self.simulation.run(
                self.parameter_values, period=Period(0, self.period.warm_up), state=spun.state
            )
        self._sizes = [[len(array) for array in state] for state in spun.state]
        self._keep(spun.state, 0)

    def _keep(self, states: list[State], years_run: int) -> None:
        by_field = zip(State._fields, zip(*states, strict=True), strict=True)
        self.state = {name: np.concatenate(arrays) for name, arrays in by_field}
        self.state["years_run"] = np.array(float(years_run))

    def _kept(self) -> list[State]:
        ends = np.cumsum(self._sizes, axis=0)[:-1].T
        parts = [np.split(self.state[name], cuts) for name, cuts in zip(State._fields, ends, strict=True)]
        return [State(*arrays) for arrays in zip(*parts, strict=True)]

    def farming(self) -> Farming:
        """The inputs as they now stand."""
        names = ("crop_area", "irrigation", "water_allotment", "irrigation_efficiency")
        return Farming(*(self.values[name] for name in names))

    def step(self) -> None:
        farming, period, state = self.farming(), self.period, None
        if self.options.dynamic:
            years_run = int(self.state["years_run"])
            if years_run >= len(self._years):
                self.note(f"The run outlasts the {len(self._years)} years of weather, which then repeat.")
            period, state = self._years[years_run % len(self._years)], self._kept()
        result = self.simulation.run(
            self.parameter_values,
            farming,
            precipitation_factor=self.values["precipitation_factor"],
            temperature_change=self.values["temperature_change"],
            period=period,
            state=state,
        )
        if self.options.dynamic:
            self._keep(result.state, years_run + 1)
        self._report(result, period, 1 if self.options.dynamic else len(self._years))

    def _report(self, result: Result, period: Period, years: int) -> None:
        values = self.values
        millimetre = M3_PER_MM_HA * self.simulation.basin.subbasins["area"].to_numpy()
        for total, variable in DEPTHS.items():
            values[variable.name][...] = result.total(total) / millimetre / years
        for total, variable in VOLUMES.items():
            values[variable.name][...] = result.total(total) / years
        days = period.stop - period.start - period.warm_up
        values["streamflow"][...] = result.total("outflow") / (days * SECONDS_A_DAY)
        values["reservoir_storage"][...] = result.total("reservoir_storage")
        values["water_supply"][...] = result.supply
        values["blue_water"][...] = values["natural_yield"].sum()
        values["green_water"][...] = result.total("green_water").sum() / years
