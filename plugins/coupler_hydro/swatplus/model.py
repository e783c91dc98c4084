"""The `swatplus` model."""

import shutil
from dataclasses import dataclass, replace
from math import inf
from typing import cast

import numpy as np
from pydantic import Field

from coupler import DataPath, Input, InputError, Model, Options, Output, read_file, role_variables
from coupler_hydro.arrays import Floats, Indices, add_up
from coupler_hydro.river.intakes import M3_PER_MM_HA

from . import farmland
from .climate import PRECIPITATION_FILE, TEMPERATURE_FILE
from .editing import SMALLEST_AREA, Plot, Source
from .project import NAME, Project, outflows
from .repairs import has_unread_plants
from .simulation import Simulation, simulate
from .supply import Capacities, Trial, scaled, share_out

_ROLE = role_variables("hydro")
_CONDITIONS = ("irrigation_efficiency", "precipitation_factor", "temperature_change")
_RUN_INPUTS = ("crop_area", "irrigation", *_CONDITIONS)
# Stands for an unlimited source, because outputs must be finite.
_DEEPEST_IRRIGATION_MM = 1e5
# As a share of the water that reaches the land.
_LARGE_BALANCE_ERROR = 0.01
_UNBALANCED = "SWAT+'s water balance leaves a large error"


class SwatPlusOptions(Options):
    project: DataPath = Field(description="The project's TxtInOut folder, which is never changed")
    executable: DataPath = Field(description="The SWAT+ program, revision 62")
    arguments: tuple[str, ...] = Field((), description="Passed to the executable as they are, with no shell")
    time_limit: float = Field(3600, gt=0, le=1e6, description="Seconds allowed for one run")
    irrigation_interval: int = Field(7, ge=1, le=60, description="Days between applications")
    return_fraction: float = Field(
        0, ge=0, le=1, description="The share of irrigation losses that runs off; the rest evaporates"
    )
    resolution: float = Field(
        1e-4, ge=0, le=0.01, description="Inputs within this fraction of an earlier run's reuse that run"
    )


@dataclass(frozen=True)
class _Run:
    inputs: dict[str, Floats]
    plots: list[Plot]
    plot_herus: Indices
    simulation: Simulation


class SwatPlus(Model[SwatPlusOptions]):
    """Your own SWAT+ project, run by your own executable."""

    role = "hydro"
    options_type = SwatPlusOptions
    variables = (
        _ROLE["crop_area"],
        _ROLE["irrigation"],
        replace(cast(Input, _ROLE["water_allotment"]), default=inf, bounds=(0, inf)),
        replace(cast(Input, _ROLE["irrigation_efficiency"]), bounds=(0.01, 1)),
        Input("precipitation_factor", "1", ("subbasin",), "Scales precipitation", default=1, bounds=(0, 10)),
        Input("temperature_change", "K", ("subbasin",), "Added to temperature", bounds=(-20, 20)),
        _ROLE["water_supply"],
        Output(
            "irrigation_applied", "m3", ("agent",), "Irrigation that SWAT+ reports on the soil", total=True
        ),
        replace(_ROLE["evapotranspiration"], description="Evapotranspiration, irrigation losses included"),
        replace(_ROLE["surface_runoff"], description="Surface runoff"),
        replace(_ROLE["percolation"], description="Percolation below the soil"),
        replace(_ROLE["groundwater_et"], description="Evapotranspiration from aquifers"),
        replace(_ROLE["water_balance_error"], description="What SWAT+'s soil and snow balance leaves over"),
        _ROLE["streamflow"],
        replace(_ROLE["blue_water"], description="Precipitation less green water"),
        replace(_ROLE["green_water"], description="Evapotranspiration less the irrigation applied"),
    )

    def setup(self) -> None:
        if shutil.which(self.options.executable) is None:
            raise InputError(
                f"{self.options.executable} is not an executable file. Set the option executable to the "
                "path of your SWAT+ program."
            )
        project = self._project = Project(self.options.project)
        project.require_divisible_hrus()
        for path in project.input_files():
            read_file(path)  # Records its hash, so that no run resumes on a project that has changed.
        self._herus = farmland.read_herus(self.table(farmland.HERUS), project)
        self._crops = farmland.read_crops(
            self.table(farmland.CROPS), project, self.options.irrigation_interval
        )
        self._reserves = farmland.read_reserves(self.optional_table(farmland.SOURCES), project)
        own = [project.land_use_of(heru.hru) for heru in self._herus]
        for land_use in (*own, *(crop.land_use for crop in self._crops if crop.land_use)):
            project.rainfed_schedule(land_use)  # Refuses one whose irrigation cannot be taken out.
        agents, self._heru_agent = farmland.agent_positions(self._herus)
        channels = [project.channel_of(hru).integer(0) - 1 for hru in project.hrus]
        self._channels, self._hru_subbasin = np.unique(channels, return_inverse=True)
        subbasins = [project.objects("channels")[channel].word(NAME) for channel in self._channels]
        self._heru_area = np.array([heru.area for heru in self._herus])
        subbasin_hectares = np.bincount(self._hru_subbasin, [hru.area for hru in project.hrus])
        self.define(
            labels={
                "heru": [heru.name for heru in self._herus],
                "agent": agents,
                "crop": [crop.name for crop in self._crops],
                "subbasin": subbasins,
            },
            coordinates={
                "heru_agent": ("heru", [heru.agent for heru in self._herus]),
                "heru_subbasin": (
                    "heru",
                    [subbasins[self._hru_subbasin[h.hru.number - 1]] for h in self._herus],
                ),
                "heru_area": ("heru", self._heru_area),
                "subbasin_area": ("subbasin", subbasin_hectares / 100),
            },
        )
        years = project.printed_years
        self.note(f"SWAT+ results are means over {years[0]}-{years[-1]}, in every year of the study.")
        for note in project.part_year_notes():
            self.note(note)
        if has_unread_plants(project):
            self.note(
                "plants.plt is in an older form, which a gfortran build of SWAT+ 62 misreads without a word. "
                "The scratch copy is repaired, so results may differ from your own runs and calibration."
            )
        if self.options.return_fraction:
            self.note(
                "On rainy days SWAT+ takes irrigation runoff out of the rain that would infiltrate as well. "
                "That water is lost, and shows in water_balance_error."
            )
        self.cold_start()

    def cold_start(self) -> None:
        self._runs: list[_Run] = []
        self._known: dict[tuple[bytes, ...], Capacities] = {}

    def check_inputs(self) -> None:
        self._plots()

    def step(self) -> None:
        run = next((run for run in self._runs if self._resembles(run)), None) or self._run()
        self._write_supply(run)
        self._write_balance(run)
        for note in run.simulation.notes:
            self.note(note)

    def _resembles(self, run: _Run) -> bool:
        """SWAT+ answers tiny changes with rounding noise, on which no iteration could settle."""
        for name, earlier in run.inputs.items():
            change, size = abs(self.values[name] - earlier), abs(earlier)
            if earlier.ndim == 2:
                change, size = change.sum(axis=1), size.sum(axis=1)
            if (change > self.options.resolution * size).any():
                return False
        return True

    def _run(self) -> _Run:
        plots, plot_herus = self._plots()
        inputs = {name: self.values[name].copy() for name in _RUN_INPUTS}
        self._runs.append(_Run(inputs, plots, plot_herus, self._simulate(plots)))
        return self._runs[-1]

    def _simulate(self, plots: list[Plot]) -> Simulation:
        climate = {
            PRECIPITATION_FILE: self.values["precipitation_factor"][self._hru_subbasin].tolist(),
            TEMPERATURE_FILE: self.values["temperature_change"][self._hru_subbasin].tolist(),
        }
        sources = {heru.source for heru in self._herus}
        command = [str(self.options.executable), *self.options.arguments]
        return simulate(self._project, plots, sources, climate, command, self.options.time_limit)

    def _plots(self) -> tuple[list[Plot], Indices]:
        areas, volumes = self.values["crop_area"], self.values["irrigation"]
        for heru, planted, stranded in zip(
            self._herus, areas.sum(axis=1), np.where(areas > 0, 0, volumes).sum(axis=1), strict=True
        ):
            if planted > heru.area * (1 + farmland.AREA_TOLERANCE):
                raise InputError(
                    f"{planted:g} ha of crops do not fit on the {heru.area:g} ha of {heru.name}. Give the "
                    "agent more HRUs in the table herus, or less land in the farm model."
                )
            if stranded > 1e-6:
                raise InputError(f"{heru.name} is to irrigate a crop that has no area. Set crop_area too.")
        plots = []
        planted_herus, planted_crops = np.nonzero(areas >= SMALLEST_AREA)
        for h, c in zip(planted_herus, planted_crops, strict=True):
            heru, crop = self._herus[h], self._crops[c]
            efficiency = float(self.values["irrigation_efficiency"][self._heru_agent[h]])
            plots.append(
                Plot(
                    hru=heru.hru,
                    land_use=crop.land_use or self._project.land_use_of(heru.hru),
                    area=float(areas[h, c]),
                    depth=float(volumes[h, c] / areas[h, c] / M3_PER_MM_HA),
                    days=crop.irrigation_days,
                    source=heru.source,
                    efficiency=efficiency,
                    runoff=self.options.return_fraction * (1 - efficiency),
                )
            )
        # Idle land falls back to the HRU's own land use, and must not take up that one's irrigation.
        idle_herus = []
        for at, (heru, idle) in enumerate(zip(self._herus, self._heru_area - areas.sum(axis=1), strict=True)):
            land_use = self._project.land_use_of(heru.hru)
            if idle >= SMALLEST_AREA and self._project.irrigates(land_use):
                plots.append(Plot(heru.hru, land_use, float(idle)))
                idle_herus.append(at)
        return plots, np.array([*planted_herus, *idle_herus], dtype=np.intp)

    def _trials(self, plots: list[Plot], simulation: Simulation) -> dict[Source, Trial]:
        return {
            source: Trial(
                float(simulation.withdrawn[[plot.source == source for plot in plots]].sum()),
                storage - self._reserves.get(source, 0.0),
            )
            for source, storage in simulation.spare_storage.items()
        }

    def _capacities(self, run: _Run) -> dict[Source, float]:
        def attempt(withdrawals: dict[Source, float]) -> dict[Source, Trial]:
            plots = scaled(run.plots, withdrawals)
            return self._trials(plots, self._simulate(plots))

        plan = self._trials(run.plots, run.simulation)
        land = np.bincount(self._heru_agent, self._heru_area)
        by_heru = (self.values["water_allotment"] / land)[self._heru_agent] * self._heru_area
        allotted = {source: by_heru[[heru.source == source for heru in self._herus]].sum() for source in plan}
        conditions = tuple(run.inputs[name].tobytes() for name in _CONDITIONS)
        known = self._known.setdefault(conditions, Capacities(len(self._project.simulated_years)))
        return known.after(plan, allotted, attempt)

    def _write_supply(self, run: _Run) -> None:
        def by_agent(values: Floats) -> Floats:
            return add_up(self._heru_agent, values, len(self.labels["agent"]))

        simulation, land = run.simulation, by_agent(self._heru_area)
        supply = np.minimum(self.values["water_allotment"], land * M3_PER_MM_HA * _DEEPEST_IRRIGATION_MM)
        for source, capacity in self._capacities(run).items():
            served = np.array([heru.source == source for heru in self._herus])
            areas = by_agent(self._heru_area * served)
            asked = by_agent(self.values["irrigation"].sum(axis=1) * served)
            users = areas > 0
            # An agent's water is spread over its land by area, so its scarcest source sets its limit.
            offers = share_out(capacity, areas[users], asked[users]) * land[users] / areas[users]
            supply[users] = np.minimum(supply[users], offers)
        self.values["water_supply"][:] = supply
        applied = (simulation.land["irr"] * simulation.areas)[len(self._project.hrus) :]
        self.values["irrigation_applied"][:] = (
            by_agent(add_up(run.plot_herus, applied, len(self._herus))) * M3_PER_MM_HA
        )

    def _write_balance(self, run: _Run) -> None:
        project, simulation, land = self._project, run.simulation, run.simulation.land
        parents = np.array([hru.number - 1 for hru in (*project.hrus, *(plot.hru for plot in run.plots))])
        subbasin = self._hru_subbasin[parents]

        # SWAT+ counts as irrigation only what reaches the soil, and forgets what evaporates on the way.
        withdrawn, returned = land["irr"].copy(), np.zeros(len(parents))
        for index, plot in enumerate(run.plots, len(project.hrus)):
            withdrawn[index] /= plot.efficiency
            returned[index] = withdrawn[index] * plot.runoff
        evapotranspiration = land["et"] + withdrawn - returned - land["irr"]
        gains = land["precip"] + withdrawn + land["surq_runon"] + land["latq_runon"] + land["overbank"]
        losses = evapotranspiration + land["surq_gen"] + land["latq"] + land["perc"] + land["qtile"]
        stored = land["sw_change"] + land["snofall"] - land["snomlt"]
        depths = {
            "evapotranspiration": evapotranspiration,
            "surface_runoff": land["surq_gen"],
            "percolation": land["perc"],
            "groundwater_et": self._aquifer_et_by_hru(simulation)[parents],
            "water_balance_error": gains - losses - stored,
        }
        area = np.bincount(subbasin, simulation.areas)
        for name, depth in depths.items():
            self.values[name][:] = np.bincount(subbasin, depth * simulation.areas) / area
        self._check_balance(np.bincount(subbasin, gains * simulation.areas) / area)
        self.values["streamflow"][:] = simulation.channel_flow[self._channels]
        green = np.maximum(land["et"] - land["irr"], 0) @ simulation.areas * M3_PER_MM_HA
        self.values["green_water"][...] = green
        self.values["blue_water"][...] = land["precip"] @ simulation.areas * M3_PER_MM_HA - green

    def _check_balance(self, gains: Floats) -> None:
        error = self.values["water_balance_error"]
        share = abs(error) / np.maximum(gains, 1.0)
        # Every pass has its own figure, and one note is enough.
        if share.max() > _LARGE_BALANCE_ERROR and not any(_UNBALANCED in note for note in self.notes):
            at = int(share.argmax())
            self.note(
                f"{_UNBALANCED}: {error[at]:.3g} mm a year in {self.labels['subbasin'][at]}, or "
                f"{share[at]:.0%} of the water that reaches its land. Wetlands and paddies hold and lose "
                "water outside it. See water_balance_error before you use evapotranspiration or runoff."
            )

    def _aquifer_et_by_hru(self, simulation: Simulation) -> Floats:
        """Each HRU takes the depth lost by the aquifers that it recharges."""
        project = self._project
        depths = np.zeros(len(project.hrus))
        for number, unit in project.routing_unit_of.items():
            for flow in outflows(unit):
                if flow.kind == "aqu":
                    project.target(unit, flow, "aquifers")
                    depths[number - 1] += flow.fraction * simulation.aquifer_et[flow.number - 1]
        return depths
