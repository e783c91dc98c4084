"""Compares `swat_like` with SWAT+ and with the gauge on Little River, from the SWAT+ project's own data.

python -m scripts.validation.little_river REFERENCE_DATA
"""

import argparse
import tempfile
from pathlib import Path

import pandas as pd

from coupler_hydro.calibration.fitting import Case, Plan, calibrate
from coupler_hydro.calibration.saving import write_study
from coupler_hydro.calibration.scores import score_table
from coupler_hydro.river.intakes import M3_PER_MM_HA
from coupler_hydro.swat_like.model import SwatLike
from coupler_hydro.swatplus.conversion import convert
from coupler_hydro.swatplus.outputs import read_output

FIT, CHECK = range(2004, 2009), range(2009, 2013)
PRINTED = range(2006, 2013)


def converted_model(project: Path) -> SwatLike:
    converted = convert(project)
    options = {name: value for name, value in converted.options.items() if name != "plugin"}
    with tempfile.TemporaryDirectory() as folder:
        write_study(converted.tables, "Little River", converted.options, Path(folder))
        return SwatLike.create(data=Path(folder) / "basin", threads=1, **options)


def validate(reference_data: Path, runs: int = 2000) -> pd.DataFrame:
    """Mean yearly ET in mm over 2006-12, and daily scores on the checking years."""
    folder = reference_data / "water" / "swatplus_lrew"
    model = converted_model(folder / "TxtInOut")
    simulation, dates = model.simulation, model.simulation.weather.dates

    def daily(path: Path) -> pd.Series:
        return pd.read_csv(path, index_col="date", parse_dates=True).iloc[:, 0].reindex(dates)

    observed = daily(folder / "observed_gauge_J.csv")
    fitted = calibrate(Case(simulation, {"cha1": observed.to_numpy()}), Plan(FIT, CHECK, "nse", runs)).values
    swatplus = read_output(folder / "output_rainfed" / "basin_wb_yr.txt", ["et"], 1, PRINTED)
    results = {"SWAT+": (swatplus["et"].mean(), daily(folder / "output_rainfed" / "channel_flo_out_day.csv"))}
    millimetre = M3_PER_MM_HA * simulation.basin.subbasins["area"].sum()
    for name, values in (("swat_like", {}), ("swat_like, calibrated", fitted)):
        run = simulation.run(values, period=model.period)
        results[name] = (run.total("evapotranspiration").sum() / millimetre / len(PRINTED), run.flow[0])
    rows = {}
    for name, (evapotranspiration, flow) in results.items():
        scores = score_table(pd.DataFrame({"observed": observed, "simulated": flow}), {"check": CHECK}).iloc[
            0
        ]
        rows[name] = {"ET": evapotranspiration, **scores[["nse", "kge", "pbias", "count"]].rename(str.upper)}
    return pd.DataFrame.from_dict(rows, orient="index")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("reference_data", type=Path)
    table = validate(parser.parse_args().reference_data)
    print(table.round(3))
    if not abs(table.at["swat_like", "ET"] / table.at["SWAT+", "ET"] - 1) <= 0.1:
        raise SystemExit("Evapotranspiration is more than 10% from that of SWAT+")
    if not table.at["swat_like, calibrated", "NSE"] > table.at["SWAT+", "NSE"]:
        raise SystemExit("The calibrated NSE does not beat that of SWAT+")


if __name__ == "__main__":
    main()
