"""The two calibrations, from their files to their folders."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from coupler import InputError, TableSource, baseline_models, read_file, read_table
from coupler_hydro.basin.in_memory import build_basin
from coupler_hydro.bucket.land import BUCKET
from coupler_hydro.model import BasinModel
from coupler_hydro.parameters import PARAMETERS, read_parameters
from coupler_hydro.simulation import Simulation
from coupler_hydro.swat_like.land import SWAT_LIKE

from . import charts, saving
from .catchment import read_catchment
from .fitting import Calibration, Case, Plan, calibrate
from .records import BasinReader, Sources, one_millimetre_a_day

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
    source: TableSource,
    plugin: str,
    area: float,
    latitude: float,
    plan: Plan,
    note: Callable[[str], None],
    flow: TableSource | None = None,
) -> Case:
    """`source` has the weather, and the flow too unless that has a file of its own."""
    basin = build_basin(**lumped_tables(area, latitude))
    years = [year for period in plan.periods.values() for year in period]
    catchment = read_catchment(source, flow, basin.subbasins, years, plan.step, note)
    simulation = Simulation(basin, catchment.weather, LAND_PHASES[plugin])
    if simulation.pet != "given":
        note(f"Potential evapotranspiration follows {simulation.pet.capitalize()}, as the file has no 'pet'.")
    return Case(simulation, [catchment.record])


def _starting_from(case: Case, file: Path | None) -> Case:
    if file is None:
        return case
    simulation, model = case.simulation, case.simulation.land.name
    table, names = read_table(file, PARAMETERS), simulation.basin.subbasins.index.tolist()
    if not (values := read_parameters(table, model, simulation.parameters, names)):
        raise InputError(f"{file}: it has no row for {model}. Give that model's parameters.")
    return replace(case, values=values)


def calibrate_gauge(
    source: TableSource,
    flow_source: TableSource | None,
    parameters: Path | None,
    plugin: str,
    area: float,
    latitude: float,
    plan: Plan,
    out: Path,
    overwrite: bool,
    on_run: Progress,
) -> tuple[Calibration, pd.DataFrame]:
    """Also returns the scores as they are saved."""
    files = {
        "flow": [flow_source or source],
        "weather": [source] if flow_source else [],
        "parameters": [TableSource(file=parameters)] if parameters else [],
    }
    record = _claim(out, overwrite, files, plan, plugin=plugin, area=area, latitude=latitude)
    notes: list[str] = []
    case = catchment_case(source, plugin, area, latitude, plan, notes.append, flow_source)
    calibration = calibrate(_starting_from(case, parameters), plan, on_run)
    (comparison,) = calibration.comparisons
    name, flow = comparison.record.subbasin, comparison.series / one_millimetre_a_day(area)

    tables = saving.flow_tables(flow.rename_axis("date")) | {"scores.csv": comparison.scores}
    saving.write_results(tables, calibration.values, record, plugin, [name], out)
    title = f"{Path(record['flow']).stem}, {plugin}"
    charts.draw(replace(comparison, series=flow), plan.periods, title, "mm/d", out)
    weather = case.simulation.weather
    tables = {name: pd.DataFrame(rows) for name, rows in lumped_tables(area, latitude).items()}
    tables["stations"] = pd.DataFrame(
        [{"station": name, "latitude": latitude, "longitude": 0, "elevation": 0}]
    )
    tables["weather"] = pd.DataFrame({"date": weather.dates, **{k: v[0] for k, v in weather.series.items()}})
    hydro = {"plugin": plugin, "parameters": "parameters.csv", "warm_up_years": 1}
    saving.write_study(tables, title, hydro, out)
    return replace(calibration, notes=notes + calibration.notes), comparison.scores


def basin_case(model: BasinModel, sources: Sources, plan: Plan, note: Callable[[str], None]) -> Case:
    """The model's basin under its present crops and irrigation, in the climate that was observed."""
    reader = BasinReader(model, plan.periods, plan.step, note)
    regions = reader.regions(sources.regions) if sources.regions else None
    records = reader.records(sources)
    return Case(model.simulation, records, model.farming(), model.parameter_values, regions, model.values)


def calibrate_basin(
    study: str,
    assignments: Sequence[str],
    sources: Sources,
    parameters: Path | None,
    plan: Plan,
    out: Path,
    overwrite: bool,
    on_run: Progress,
) -> Calibration:
    files = {
        "flow": sources.gauges,
        **{name: _listed(getattr(sources, name)) for name in ("means", "storage", "regions")},
        "parameters": [TableSource(file=parameters)] if parameters else [],
    }
    record = _claim(out, overwrite, files, plan, study=study, set=list(assignments))
    notes: list[str] = []
    with baseline_models(study, assignments) as models:
        found = [
            model for model in models.values() if isinstance(model, BasinModel) and not model.land.rainfed
        ]
        if len(found) != 1:
            raise InputError(
                f"{study}: it has {len(found)} models to calibrate. Give it one 'bucket' or 'swat_like'."
            )
        model = found[0]
        case = _starting_from(basin_case(model, sources, plan, notes.append), parameters)
        calibration = calibrate(case, plan, on_run)
    notes = [*model.notes, *notes, *calibration.notes]
    if np.any(model.values["precipitation_factor"] != 1) or np.any(model.values["temperature_change"]):
        notes.append("The study's change of climate is left out, since the gauges saw none.")

    tables, name = saving.basin_tables(calibration), model.land.name
    saving.write_results(tables, calibration.values, record, name, model.labels["subbasin"], out)
    for number, each in enumerate(calibration.comparisons, 1):
        site, unit = each.record.subbasin, "m³/s" if each.record.is_flow else "hm³"
        if each.record.kind != "mean":
            charts.draw(each, plan.periods, f"{site}, {name}", unit, out, charts.file_suffix(number, site))
    return replace(calibration, notes=notes)


def _listed(source: TableSource | None) -> list[TableSource]:
    return [source] if source else []


def _claim(
    out: Path, overwrite: bool, files: Mapping[str, Sequence[TableSource]], plan: Plan, **others: Any
) -> dict[str, Any]:
    """Checks that the results may go into `out`. Returns what was asked for, to keep beside them."""
    record: dict[str, Any] = {}
    for role, sources in files.items():
        described = []
        for source in sources:
            assert source.file is not None
            saving.protect_input(source.file, out)
            digest = hashlib.sha256(read_file(source.file)).hexdigest()
            settings = source.model_dump(mode="json", exclude={"file"}, exclude_defaults=True)
            described.append({role: source.file.name, "sha256": digest, "read": settings})
        if role == "flow" and len(described) == 1:
            record |= described[0]
        elif described:
            record[role] = described
    settings = asdict(plan) | {name: f"{years[0]}:{years[-1]}" for name, years in plan.periods.items()}
    record |= others | {name: value for name, value in settings.items() if value is not None}
    record["held"] = list(plan.held)
    saving.claim(out, record, overwrite)
    return record
