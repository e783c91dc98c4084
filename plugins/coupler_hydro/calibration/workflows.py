"""The two calibrations, from their files to their folders."""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from coupler import InputError, TableSource, baseline_models, read_file
from coupler_hydro.arrays import Floats
from coupler_hydro.basin.in_memory import build_basin
from coupler_hydro.bucket.land import BUCKET
from coupler_hydro.model import BasinModel
from coupler_hydro.simulation import Simulation
from coupler_hydro.swat_like.land import SWAT_LIKE

from . import charts, records, saving
from .fitting import Calibration, Case, Plan, calibrate

LAND_PHASES = {land.name: land for land in (BUCKET, SWAT_LIKE)}

Progress = Callable[[int], object]


def lumped_tables(area_km2: float, latitude: float) -> dict[str, list[dict[str, Any]]]:
    """One HRU of evergreen cover, on a loam that holds 150 mm for plants. The fit scales soil and relief."""
    land = {"area": 100 * area_km2, "elevation": 0, "relief": 1000.0, "soil": "loam", "cover": "mixed"}
    return {
        "subbasins": [{"subbasin": "catchment", "downstream": "", "latitude": latitude, "longitude": 0}],
        "hrus": [{"hru": "catchment", "subbasin": "catchment", **land}],
        "soils": [{"soil": "loam", "depth": depth, "available_water": 0.15} for depth in (150, 500, 1000)],
        "covers": [{"cover": "mixed", "min_leaf_area": 3.0, "max_leaf_area": 3.0}],
    }


def catchment_case(
    source: TableSource, plugin: str, area: float, latitude: float, note: Callable[[str], None]
) -> Case:
    basin = build_basin(**lumped_tables(area, latitude))
    catchment = records.read_catchment(source, basin.subbasins, note)
    simulation = Simulation(basin, catchment.weather, LAND_PHASES[plugin])
    if simulation.pet != "given":
        note(f"Potential evapotranspiration follows {simulation.pet.capitalize()}, as the file has no 'pet'.")
    return Case(simulation, {basin.subbasins.index[0]: catchment.flow})


def calibrate_gauge(
    source: TableSource,
    plugin: str,
    area: float,
    latitude: float,
    plan: Plan,
    out: Path,
    overwrite: bool,
    on_run: Progress,
) -> Calibration:
    record = _claim(out, overwrite, source, plan, plugin=plugin, area=area, latitude=latitude)
    notes: list[str] = []
    case = catchment_case(source, plugin, area, latitude, notes.append)
    calibration = calibrate(case, plan, on_run)
    ((name, flow),) = calibration.flows.items()
    flow = flow / records.one_millimetre_a_day(area)
    calibration = replace(calibration, scores=calibration.scores.drop(columns="gauge"))

    saving.write_tables(calibration, record, flow.reset_index(names="date"), plugin, [name], out)
    title = f"{Path(record['flow']).stem}, {plugin}"
    charts.draw(flow, plan.periods, calibration.scores, title, "mm/d", out)
    weather = case.simulation.weather
    tables = {name: pd.DataFrame(rows) for name, rows in lumped_tables(area, latitude).items()}
    tables["stations"] = pd.DataFrame(
        [{"station": name, "latitude": latitude, "longitude": 0, "elevation": 0}]
    )
    tables["weather"] = pd.DataFrame({"date": weather.dates, **{k: v[0] for k, v in weather.series.items()}})
    hydro = {"plugin": plugin, "parameters": "parameters.csv", "warm_up_years": 1}
    saving.write_study(tables, title, hydro, out)
    return replace(calibration, notes=notes + calibration.notes)


def basin_case(model: BasinModel, source: TableSource) -> Case:
    """The model's basin under its present crops and irrigation, in the climate that was observed."""
    simulation = model.simulation
    observed = records.read_gauges(source, simulation.basin.subbasins.index, simulation.weather.dates)
    _check_volumes(simulation, observed, source)
    return Case(simulation, observed, model.farming(), model.parameter_values)


def _check_volumes(simulation: Simulation, observed: dict[str, Floats], source: TableSource) -> None:
    subbasins = simulation.basin.subbasins
    falling = simulation.weather.series["precipitation"] * records.one_millimetre_a_day(1.0)
    falling = falling * subbasins["area"].to_numpy()[:, None] / 100
    for index, below in enumerate(subbasins["downstream"]):
        if below >= 0:
            falling[below] += falling[index]
    low, high = records.PLAUSIBLE_RUNOFF_RATIO
    for name, flow in observed.items():
        ratio = records.runoff_ratio(flow, falling[subbasins.index.get_loc(name)])
        # Mountains may well catch twice what the stations below them do.
        if ratio < low or ratio > 2 * high:
            raise InputError(
                f"{source.file}: the flow at '{name}' is {ratio:.1%} of the precipitation upstream. "
                "Check the sub-basin, and give the unit as in 'flow [l/s]'."
            )


def calibrate_basin(
    study: str,
    assignments: Sequence[str],
    source: TableSource,
    plan: Plan,
    out: Path,
    overwrite: bool,
    on_run: Progress,
) -> Calibration:
    record = _claim(out, overwrite, source, plan, study=study, set=list(assignments))
    with baseline_models(study, assignments) as models:
        found = [model for model in models.values() if isinstance(model, BasinModel)]
        if len(found) != 1:
            raise InputError(
                f"{study}: it has {len(found)} models to calibrate. Give it one 'bucket' or 'swat_like'."
            )
        model = found[0]
        calibration = calibrate(basin_case(model, source), plan, on_run)
    notes = [*model.notes, *calibration.notes]
    if np.any(model.values["precipitation_factor"] != 1) or np.any(model.values["temperature_change"]):
        notes.append("The study's change of climate is left out, since the gauges saw none.")

    flows = pd.concat(calibration.flows, names=["subbasin", "date"]).reset_index()
    flows = flows.rename(columns={name: f"{name} [m3/s]" for name in ("observed", "simulated")})
    saving.write_tables(calibration, record, flows, model.land.name, model.labels["subbasin"], out)
    for number, (name, flow) in enumerate(calibration.flows.items(), 1):
        title, scores = f"{name}, {model.land.name}", calibration.scores[calibration.scores["gauge"] == name]
        charts.draw(flow, plan.periods, scores, title, "m³/s", out, charts.file_suffix(number, name))
    return replace(calibration, notes=notes)


def _claim(out: Path, overwrite: bool, source: TableSource, plan: Plan, **others: Any) -> dict[str, Any]:
    """Checks that the results may go into `out`. Returns what was asked for, to keep beside them."""
    assert source.file is not None
    settings = asdict(plan) | {name: f"{years[0]}:{years[-1]}" for name, years in plan.periods.items()}
    record = {
        "flow": source.file.name,
        "sha256": hashlib.sha256(read_file(source.file)).hexdigest(),
        "read": source.model_dump(mode="json", exclude={"file"}, exclude_defaults=True),
        **others,
        **settings,
        "held": list(plan.held),
    }
    saving.protect_input(source.file, out)
    saving.claim(out, record, overwrite)
    return record
