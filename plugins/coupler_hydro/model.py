"""A basin simulation as a model of the coupler, whichever its land phase."""

from __future__ import annotations

from collections.abc import Collection
from itertools import pairwise
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from coupler import Input, InputError, Model, Output, TableSource, read_table
from coupler_hydro.advice import mined_aquifers, unused_water
from coupler_hydro.announcer import Announcer
from coupler_hydro.arrays import Floats, add_up
from coupler_hydro.basin import schemas
from coupler_hydro.basin.assembly import Basin, assemble
from coupler_hydro.basin.management import is_managed
from coupler_hydro.crops.coupled import CropWater, check_weather
from coupler_hydro.crops.ordinary import RELIABLE_SHARE
from coupler_hydro.land.cells import Farming
from coupler_hydro.land.phase import LandPhase, default_threads
from coupler_hydro.land.rainfed import Period
from coupler_hydro.managed_outputs import ManagedOutputs
from coupler_hydro.options import BasinOptions
from coupler_hydro.parameters import PARAMETERS, read_parameters
from coupler_hydro.reporting import Reporter, count_cut_plans
from coupler_hydro.river.drainage import State
from coupler_hydro.river.managed import stores_of
from coupler_hydro.river.policy import check_policy
from coupler_hydro.simulation import Result, Simulation, Supply
from coupler_hydro.variables import CROP_VARIABLES, DEPTHS, MANAGED_VARIABLES, VARIABLES, VOLUMES
from coupler_hydro.weather.loading import load_weather
from coupler_hydro.weather.pet import estimated_inputs

REMEMBERED_BYTES = 256 * 2**20
_PLAN = ("crop_area", "irrigation", "water_allotment", "irrigation_efficiency")
# Before planting, the last year's values of these are all that other models can know.
_MEANS = (
    *(variable.name for variable in (*DEPTHS.values(), *VOLUMES.values())),
    *("streamflow", "reservoir_storage", "blue_water", "green_water"),
)


class BasinModel(Model[BasinOptions]):
    role = "hydro"
    options_type: ClassVar[type[BasinOptions]] = BasinOptions
    variables: tuple[Input | Output, ...] = tuple(
        dict.fromkeys((*VARIABLES, *CROP_VARIABLES, *MANAGED_VARIABLES))
    )
    land: LandPhase
    _last_supply: tuple[list[bytes], Supply, Floats | None] | None = None

    def setup(self) -> None:
        options, basin = self.options, self._read_basin()
        self.simulation = Simulation(
            basin,
            load_weather(self, basin.subbasins),
            self.land,
            pet=options.pet,
            reserve_season=options.reserve_season,
            announcement_day=options.announcement_day,
            threads=options.threads or default_threads(),
            memory=REMEMBERED_BYTES,
        )
        if estimates := estimated_inputs(self.simulation.pet, self.simulation.weather.series):
            self.note(f"For potential evapotranspiration, the model estimates {', '.join(estimates)}.")
        self.parameter_values = self._read_parameters()
        self._all_years = self._whole_years()
        self._years = self._all_years[options.warm_up_years :]
        self.period = Period(0, self._years[-1].stop, self._years[0].start)
        self._crop_water = self._start_crops()
        river = self.simulation.managed
        self._managed = ManagedOutputs(river) if river else None
        announces = options.dynamic and (river or self._crop_water)
        self._announcer = (
            Announcer(self.simulation, self.parameter_values, self._all_years) if announces else None
        )
        self._define()
        rain = self.simulation.weather.series["precipitation"][:, self.period.warm_up : self.period.stop]
        self.values["precipitation"][:] = rain.sum(axis=1) / len(self._years)
        if options.dynamic:
            self._spin_up()

    def _define(self) -> None:
        basin, dynamic = self.simulation.basin, self.options.dynamic
        subbasins, herus = basin.subbasins, basin.herus
        years = [self.simulation.weather.dates[year.start].year for year in self._years]
        labels: dict[str, Collection[object]] = {
            "heru": herus.index,
            "agent": basin.agents,
            "crop": basin.crops.index,
            "subbasin": subbasins.index,
            "weather": ["this_year"] if dynamic else years,
            "month": [f"{month:02}" for month in range(1, 13)],
        }
        coordinates: dict[str, tuple[str, ArrayLike]] = {
            "heru_agent": ("heru", np.array(basin.agents, str)[herus["agent"]]),
            "heru_subbasin": ("heru", subbasins.index.to_numpy(str)[herus["subbasin"]]),
            "heru_area": ("heru", herus["area"]),
            "subbasin_area": ("subbasin", subbasins["area"] / 100),
        }
        variables = [*VARIABLES, *(CROP_VARIABLES if self._crop_water else ())]
        if self._managed:
            labels |= {dim: names for dim, names in self._managed.labels().items() if names}
            coordinates |= {
                name: each for name, each in self._managed.coordinates().items() if each[0] in labels
            }
            unused = {"announcement_risk": not dynamic, "source_use_ratio": not self._crop_water}
            variables += [
                each
                for each in MANAGED_VARIABLES
                if labels.keys() >= set(each.dims) and not unused.get(each.name)
            ]
        self.variables = tuple(dict.fromkeys(variables))
        self.define(labels, coordinates)
        if self._managed:
            self._managed.start(self.values)

    def _read_basin(self) -> Basin:
        needed = (schemas.SUBBASINS, schemas.HRUS, schemas.SOILS, schemas.COVERS)
        tables = {schema.name: self.table(schema) for schema in needed}
        agents, hrus = self.options.agent_polygons, self.options.hru_polygons
        if agents and hrus:
            from coupler_hydro.basin.polygons import overlap

            tables["herus"] = overlap(agents, hrus, self.note)
        for schema in (schemas.RESERVOIRS, schemas.HERUS, schemas.CROPS, *schemas.MANAGEMENT):
            if schema.name not in tables and (table := self.optional_table(schema)) is not None:
                tables[schema.name] = table
        if "herus" in tables and "crops" not in tables:
            self.table(schemas.CROPS)  # Reports that agents need it.
        basin = assemble(tables, self.options.managed)
        if (gauges := self.optional_table(schemas.GAUGES)) is not None:
            gauges.positions("subbasin", basin.subbasins.index)  # Calibration will look them up.
        if basin.management is None and is_managed(tables):
            self.note("With 'managed: false', the tables and columns of a managed river are not used.")
        if basin.management is None and self.options.announcement_day != 1:
            self.note("The option announcement_day is not used unless the river is managed.")
        return basin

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

    def _whole_years(self) -> list[Period]:
        dates, warm_up = self.simulation.weather.dates, self.options.warm_up_years
        starts = [*np.flatnonzero(dates.is_year_start).tolist(), len(dates)]
        if len(starts) - 1 <= warm_up:
            raise InputError(
                f"the weather of {dates[0].year}-{dates[-1].year} leaves no year after {warm_up} of warm-up. "
                "Give more years, or lower warm_up_years."
            )
        return [Period(start, stop) for start, stop in pairwise(starts)]

    def _benchmark_years(self) -> slice:
        first, count = self.simulation.weather.dates[0].year, len(self._all_years)
        if self.options.benchmark_years is None:
            return slice(self.options.warm_up_years, count)
        start, last = (year - first for year in self.options.benchmark_years)
        if not 1 <= start <= last < count:
            raise InputError(
                f"benchmark_years: keep them in order, within {first + 1}-{first + count - 1}. The weather's "
                "first year only fills the soil."
            )
        return slice(start, last + 1)

    def _start_crops(self) -> CropWater | None:
        options, simulation = self.options, self.simulation
        if "crop_water" not in options.study_protocols or not simulation.basin.agents:
            for name in ("benchmark_years", "allotment_limits"):
                if getattr(options, name):
                    self.note(f"The option {name} is not used without agents and the protocol crop_water.")
            return None
        check_weather(simulation, options)
        years, crops = self._benchmark_years(), self.table(schemas.GROWN_CROPS)
        return CropWater(simulation, self.parameter_values, crops, years, options, self.note)

    def _spin_up(self) -> None:
        """Unfarmed and in the present climate, so that every scenario starts from the same storage."""
        # The whole record settles the aquifers, which the warm-up years alone may be too dry to do.
        settling = self._all_years[self._benchmark_years().stop - 1 if self._crop_water else -1]
        spun = self.simulation.run(self.parameter_values, period=(period := Period(0, settling.stop)))
        if self.period.warm_up:
            period = Period(0, self.period.warm_up)
            spun = self.simulation.run(self.parameter_values, period=period, state=spun.state)
        self._sizes = [[len(array) for array in state] for state in spun.state]
        if self._crop_water:
            Reporter(self.values, self.simulation, spun, period).means()
            self.state = self._crop_water.first_state()
        if self._announcer:
            self.state |= self._announcer.first_state()
        states = spun.state
        if spun.allocation and self._managed:
            stores = spun.allocation.network.first_year(stores_of(states))
            states = [
                each._replace(stores=own[:-1], carried=own[-1:])
                for each, own in zip(states, stores, strict=True)
            ]
            self.state["first_heads"] = self._managed.heads_in(states)
        self._keep(states, 0)

    def _keep(self, states: list[State], years_run: int) -> None:
        by_field = zip(State._fields, zip(*states, strict=True), strict=True)
        self.state |= {name: np.concatenate(arrays) for name, arrays in by_field}
        self.state["years_run"] = np.array(float(years_run))
        if self._crop_water:
            self.state |= {f"last_{name}": self.values[name].copy() for name in _MEANS}

    def _kept(self) -> list[State]:
        ends = np.cumsum(self._sizes, axis=0)[:-1].T
        parts = [np.split(self.state[name], cuts) for name, cuts in zip(State._fields, ends, strict=True)]
        return [State(*arrays) for arrays in zip(*parts, strict=True)]

    def farming(self) -> Farming:
        """The inputs as they now stand."""
        area, irrigation, allotment, efficiency = (self.values[name] for name in _PLAN)
        if (limits := self.values.get("source_allotment")) is None or not limits.any():
            return Farming(area, irrigation, allotment, efficiency)
        farming = Farming(area, irrigation, allotment, efficiency, source_allotment=limits)
        return self.simulation.cells.from_sources(farming, self.values["source_withdrawal"])

    def _benchmark(self) -> Farming:
        """Without crop_water, only its irrigation is known."""
        values, irrigation = self.values, self.values["benchmark_irrigation"]
        area, efficiency = (
            values.get("benchmark_area", irrigation),
            values.get("benchmark_efficiency", np.ones(0)),
        )
        farming = Farming(area, irrigation, np.zeros_like(values["water_allotment"]), efficiency)
        if "benchmark_withdrawal" in values and values["benchmark_withdrawal"].any():
            return self.simulation.cells.from_sources(farming, values["benchmark_withdrawal"])
        return farming

    def check_inputs(self) -> None:
        if river := self.simulation.managed:
            check_policy(river.management, river.policy_in(self.values))
        self.simulation.cells.land_use(self.farming())

    def step(self) -> None:
        values, crops, dynamic = self.values, self._crop_water, self.options.dynamic
        farming, period, stores = self.farming(), self.period, None
        if dynamic:
            years_run = int(self.state["years_run"])
            if years_run >= len(self._years):
                self.note(f"The run outlasts the {len(self._years)} years of weather, which then repeat.")
            period, stores = self._years[years_run % len(self._years)], self._kept()
        if crops:
            crops.expect(values, self.state)
        if self._announcer and stores:
            supply = self._announcer.supply(values, self.state, stores, period, farming, self._benchmark())
            fall = self.state["first_heads"] - self._managed.heads_in(stores) if self._managed else None
            self._offer(supply, fall)
        elif crops:
            self._announce_the_mean(farming)
        if crops is None:
            result = self._by_calendar(farming, period, stores)
            if self._announcer:
                self._note_broken_promises(farming)
            else:
                self._offer(result.supplies, self._mean_fall(result))
        elif not values["planted"].all():
            for name in _MEANS if dynamic else ():
                values[name][...] = self.state[f"last_{name}"]
            return
        else:
            result, harvest = crops.harvest(values, self.state, farming, self._benchmark(), period, stores)
            self._report(result, period).harvest(harvest)
        self._advise(result)
        if self._announcer:
            self._announcer.close_year(values, self.state, farming)
        if dynamic:
            count_cut_plans(values, self.simulation, farming)
            self._keep(result.state, years_run + 1)

    def _offer(self, supply: Supply, fall: Floats | None) -> None:
        """What the farms plan on. `fall` is that of each aquifer's head."""
        self.values["water_supply"][...], self._offered = supply.total, supply.shares
        if self._managed and fall is not None:
            self._managed.offer(self.values, supply, fall)

    def _advise(self, result: Result) -> None:
        mined = () if self.options.dynamic else mined_aquifers(self.simulation, result)
        for advice in (*unused_water(self.simulation, result, self._offered), *mined):
            self.note(advice)

    def _mean_fall(self, result: Result) -> Floats | None:
        return self._managed.mean_fall(result) if self._managed else None

    def _note_broken_promises(self, farming: Farming) -> None:
        plan = add_up(
            self.simulation.cells.heru_agent, farming.irrigation.sum(axis=1), len(farming.allotment)
        )
        is_within = plan <= 1.001 * self.values["water_supply"]
        if (is_within & (self.values["plan_delivered"][0] < RELIABLE_SHARE)).any():
            self.note(
                "Some years deliver less than was announced, which irrigation_shortfall shows. The farms' "
                "harvests and profits feel that only with the protocol crop_water."
            )

    def _report(self, result: Result, period: Period) -> Reporter:
        reporter = Reporter(self.values, self.simulation, result, period)
        reporter.means()
        reporter.series()
        if self._managed:
            self._managed.report(self.values, result, reporter)
        return reporter

    def _by_calendar(self, farming: Farming, period: Period, stores: list[State] | None) -> Result:
        result = self.simulation.run(
            self.parameter_values,
            farming,
            precipitation_factor=self.values["precipitation_factor"],
            temperature_change=self.values["temperature_change"],
            period=period,
            state=stores,
            policy=self.values,
            catching_up=self._crop_water is None,
        )
        self._report(result, period).deliveries(farming)
        return result

    def _announce_the_mean(self, farming: Farming) -> None:
        """Once planted, the supply is that of the same plan a moment before, and need not be run again."""
        inputs = (
            each.name for each in self.variables if isinstance(each, Input) and each not in CROP_VARIABLES
        )
        given = [self.values[name].tobytes() for name in inputs]
        if not (self.values["planted"].all() and self._last_supply and self._last_supply[0] == given):
            result = self._by_calendar(farming, self.period, None)
            self._last_supply = given, result.supplies, self._mean_fall(result)
        self._offer(*self._last_supply[1:])
