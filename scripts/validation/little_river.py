"""Compares `swat_like` with SWAT+ and with the gauge on Little River, from the SWAT+ project's own data.

python -m scripts.validation.little_river REFERENCE_DATA SWATPLUS
"""

import argparse
import tempfile
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from coupler_hydro.arrays import Floats
from coupler_hydro.calibration.fitting import Case, Plan, calibrate
from coupler_hydro.calibration.saving import write_study
from coupler_hydro.calibration.scores import score_table
from coupler_hydro.calibration.targets import Record
from coupler_hydro.land.rainfed import Period
from coupler_hydro.river.intakes import M3_PER_MM_HA
from coupler_hydro.simulation import Simulation
from coupler_hydro.swat_like.model import SwatLike
from coupler_hydro.swatplus.conversion import convert
from coupler_hydro.swatplus.editing import write_print_settings
from coupler_hydro.swatplus.execution import run_swatplus
from coupler_hydro.swatplus.outputs import read_output
from coupler_hydro.swatplus.project import Project
from coupler_hydro.swatplus.repairs import copy_inputs

FIT, CHECK = range(2004, 2009), range(2009, 2013)
PRINTED = range(2006, 2013)


def converted_model(project: Path) -> SwatLike:
    converted = convert(project)
    options = {name: value for name, value in converted.options.items() if name != "plugin"}
    with tempfile.TemporaryDirectory() as folder:
        write_study(converted.tables, "Little River", converted.options, Path(folder))
        return SwatLike.create(data=Path(folder) / "basin", threads=1, **options)


def yearly_evapotranspiration(simulation: Simulation, values: dict[str, Floats]) -> Floats:
    """In mm, from land and from groundwater, for each year that SWAT+ printed."""
    edges = np.searchsorted(simulation.weather.dates.year, [*PRINTED, PRINTED.stop]).tolist()
    runs = (simulation.run(values, period=Period(0, stop, warm_up=start)) for start, stop in pairwise(edges))
    millimetre = M3_PER_MM_HA * simulation.basin.subbasins["area"].sum()
    totals = [[run.total(name).sum() for name in ("evapotranspiration", "groundwater_et")] for run in runs]
    return np.transpose(totals) / millimetre


def swatplus_results(folder: Path, executable: Path | None) -> tuple[Floats, pd.Series]:
    """Yearly ET from land and from groundwater, and daily flow.

    Without an executable they are those stored with the project, from a run that misread its plants.
    """
    project = Project(folder / "TxtInOut")
    with tempfile.TemporaryDirectory() as scratch:
        if executable is None:
            run = folder / "output_rainfed"
            flow = pd.read_csv(run / "channel_flo_out_day.csv", index_col="date", parse_dates=True).iloc[:, 0]
        else:
            copy_inputs(project, run := Path(scratch))
            write_print_settings(project, run, set(), "channel_sd")
            run_swatplus([str(executable.resolve())], run, 600)
            days = read_output(run / "channel_sd_day.txt", ["flo_out"], 1, PRINTED, daily=True)["flo_out"]
            flow = pd.Series(days[:, 0], pd.date_range(str(PRINTED[0]), periods=len(days)))
        areas = [hru.area for hru in project.hrus]
        land = read_output(run / "hru_wb_yr.txt", ["et"], len(areas), PRINTED)["et"]
        # Both aquifers lie under the whole basin.
        revap = read_output(run / "aquifer_yr.txt", ["revap"], 2, PRINTED)["revap"].sum(axis=1)
    return np.array([np.average(land, axis=1, weights=areas), revap]), flow


def validate(reference_data: Path, runs: int = 2000, executable: Path | None = None) -> pd.DataFrame:
    """Mean yearly ET in mm over 2006-12, and daily scores on the checking years."""
    folder = reference_data / "water" / "swatplus_lrew"
    model = converted_model(folder / "TxtInOut")
    simulation, converted = model.simulation, model.parameter_values
    dates = simulation.weather.dates
    gauge = pd.read_csv(folder / "observed_gauge_J.csv", index_col="date", parse_dates=True)
    observed = gauge.iloc[:, 0].reindex(dates)
    case = Case(simulation, [Record("cha1", observed.to_numpy())], values=converted)
    fitted = calibrate(case, Plan(FIT, CHECK, "nse", runs)).values
    theirs, their_flow = swatplus_results(folder, executable)
    results, printed = {"SWAT+": (theirs, their_flow.reindex(dates))}, theirs[0]
    for name, values in (("swat_like", converted), ("swat_like, calibrated", fitted)):
        results[name] = (yearly_evapotranspiration(simulation, values), simulation.daily_flow(values)[0])
    rows = {}
    for name, ((yearly, groundwater), flow) in results.items():
        scores = score_table(pd.DataFrame({"observed": observed, "simulated": flow}), {"check": CHECK})
        gaps = 100 * (yearly / printed - 1)
        rows[name] = {
            "ET": yearly.mean(),
            "ET gap [%]": 100 * (yearly.mean() / printed.mean() - 1),
            "worst year [%]": gaps[abs(gaps).argmax()],
            "groundwater ET": groundwater.mean(),
            **scores.iloc[0][["nse", "kge", "pbias", "count"]].rename(str.upper),
        }
    return pd.DataFrame.from_dict(rows, orient="index")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("reference_data", type=Path)
    parser.add_argument("swatplus", type=Path, help="the SWAT+ 62 executable")
    arguments = parser.parse_args()
    table = validate(arguments.reference_data, executable=arguments.swatplus)
    print(table.round(3).to_string())
    if not abs(table.at["swat_like", "ET gap [%]"]) <= 10:
        raise SystemExit("Evapotranspiration is more than 10% from that of SWAT+")
    if not table.at["swat_like, calibrated", "NSE"] > table.at["SWAT+", "NSE"]:
        raise SystemExit("The calibrated NSE does not beat that of SWAT+")


if __name__ == "__main__":
    main()
