"""Calibrates both models on the seven CAMELS-FR catchments, as `coupler calibrate gauge` does.

python -m scripts.validation.camels REFERENCE_DATA [--seed N]
"""

import argparse
import time
from pathlib import Path

import pandas as pd

from coupler import TableSource
from coupler_hydro.calibration.cli import DEFAULT_RUNS
from coupler_hydro.calibration.fitting import Plan, calibrate
from coupler_hydro.calibration.workflows import catchment_case

FIT, CHECK = range(2000, 2009), range(2009, 2019)
LEAST_MEDIAN_KGE = {"bucket": 0.85, "swat_like": 0.80}


def validate(reference_data: Path, plugin: str, seed: int) -> pd.DataFrame:
    folder = reference_data / "water" / "camels_fr"
    rows = {}
    for catchment in pd.read_csv(folder / "catchments.csv").itertuples():
        start = time.process_time()
        source = TableSource(file=folder / f"{catchment.code}.csv")
        case = catchment_case(source, plugin, catchment.area_km2, catchment.lat, lambda note: None)
        scores = calibrate(case, Plan(FIT, CHECK, "kge", DEFAULT_RUNS, seed)).scores.set_index(["period", "step"])
        rows[catchment.code] = {
            "fit KGE": scores.at[("fit", "daily"), "kge"],
            **scores.loc[("check", "daily"), ["kge", "nse", "pbias"]].rename(str.upper),
            "monthly KGE": scores.at[("check", "monthly"), "kge"],
            "CPU seconds": time.process_time() - start,
        }
    table = pd.DataFrame.from_dict(rows, orient="index")
    table.loc["median"] = table.median()
    return table


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("reference_data", type=Path)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    missed = []
    for plugin, target in LEAST_MEDIAN_KGE.items():
        table = validate(arguments.reference_data, plugin, arguments.seed)
        print(f"{plugin}, checked on {CHECK[0]}-{CHECK[-1]}\n{table.round(3)}\n", flush=True)
        if not table.at["median", "KGE"] >= target:
            missed.append(f"{plugin} misses a median KGE of {target}")
    if missed:
        raise SystemExit("\n".join(missed))


if __name__ == "__main__":
    main()
