"""Calibrates both models on the seven CAMELS-FR catchments, as `coupler calibrate gauge` does.

python -m scripts.validation.camels REFERENCE_DATA [--objective NAME] [--seed N]
"""

import argparse
from pathlib import Path

import pandas as pd

from coupler import TableSource
from coupler_hydro.calibration.cli import DEFAULT_RUNS
from coupler_hydro.calibration.fitting import Plan, calibrate
from coupler_hydro.calibration.scores import OBJECTIVES
from coupler_hydro.calibration.workflows import catchment_case

FIT, CHECK = range(2000, 2009), range(2009, 2019)
LEAST_MEDIAN_KGE = {"bucket": 0.85, "swat_like": 0.80}


def validate(reference_data: Path, plugin: str, plan: Plan) -> pd.DataFrame:
    """Scores by catchment, on the checking years but for the first. Q90 is exceeded on 90% of days."""
    folder = reference_data / "water" / "camels_fr"
    rows = {}
    for catchment in pd.read_csv(folder / "catchments.csv").itertuples():
        source = TableSource(file=folder / f"{catchment.code}.csv")
        case = catchment_case(source, plugin, catchment.area_km2, catchment.lat, lambda note: None)
        calibration = calibrate(case, plan)
        scores = calibration.scores.set_index(["period", "step"])
        (flow,) = calibration.flows.values()
        low = flow[flow.index.year.isin(plan.check)].dropna().quantile(0.1)
        rows[catchment.code] = {
            "fit KGE": scores.at[("fit", "daily"), "kge"],
            **scores.loc[("check", "daily"), ["kge", "nse", "pbias"]].rename(str.upper),
            "monthly KGE": scores.at[("check", "monthly"), "kge"],
            "Q90 over observed": low["simulated"] / low["observed"],
        }
    table = pd.DataFrame.from_dict(rows, orient="index")
    table.loc["median"] = table.median()
    return table


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("reference_data", type=Path)
    parser.add_argument("--objective", choices=OBJECTIVES, default="kge")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    plan, missed = Plan(FIT, CHECK, arguments.objective, DEFAULT_RUNS, arguments.seed), []
    for plugin, target in LEAST_MEDIAN_KGE.items():
        table = validate(arguments.reference_data, plugin, plan)
        print(f"{plugin}, checked on {CHECK[0]}-{CHECK[-1]}\n{table.round(3).to_string()}\n", flush=True)
        if not table.at["median", "KGE"] >= target:
            missed.append(f"{plugin} misses a median KGE of {target}")
    if missed:
        raise SystemExit("\n".join(missed))


if __name__ == "__main__":
    main()
