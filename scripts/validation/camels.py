"""Calibrates both models on the seven CAMELS-FR catchments, as `coupler calibrate gauge` does.

python -m scripts.validation.camels REFERENCE_DATA [--objective NAME] [--seed N] [--split]
"""

import argparse
from dataclasses import replace
from pathlib import Path

import pandas as pd

from coupler import TableSource
from coupler_hydro.calibration.cli import DEFAULT_RUNS
from coupler_hydro.calibration.fitting import Plan, calibrate
from coupler_hydro.calibration.scores import OBJECTIVES
from coupler_hydro.calibration.workflows import LAND_PHASES, catchment_case

FIT, CHECK = range(2000, 2009), range(2009, 2019)
HALVES = range(2000, 2005), range(2005, 2009)
# The least and the most that each median may be.
TARGETS = {"bucket": {"KGE": (0.85, 1)}, "swat_like": {"KGE": (0.80, 1)}}
LOW_FLOW_TARGETS = {"KGE": (0.82, 1), "KGE 1/Q": (0.70, 1), "Q95 ratio": (0.85, 1.15)}
_HEADINGS = {
    "kge": "KGE",
    "nse": "NSE",
    "pbias": "PBIAS",
    "kge_inverse": "KGE 1/Q",
    "q95_ratio": "Q95 ratio",
    "in_band": "in band",
}


def validate(reference_data: Path, plugin: str, *plans: Plan) -> pd.DataFrame:
    """Scores by catchment and plan, on the checking years but for the first."""
    folder = reference_data / "water" / "camels_fr"
    rows = []
    for catchment in pd.read_csv(folder / "catchments.csv").itertuples():
        source = TableSource(file=folder / f"{catchment.code}.csv")
        for plan in plans:
            case = catchment_case(source, plugin, catchment.area_km2, catchment.lat, plan, lambda note: None)
            scores = calibrate(case, plan).scores.set_index(["period", "step"])
            row = {
                "fit KGE": scores.at[("fit", "daily"), "kge"],
                **scores.loc[("check", "daily"), list(_HEADINGS)].rename(_HEADINGS),
                "monthly KGE": scores.at[("check", "monthly"), "kge"],
            }
            rows.append(pd.Series(row, name=catchment.code))
    table = pd.DataFrame(rows)
    table.loc["median"] = table.median()
    return table


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("reference_data", type=Path)
    parser.add_argument("--objective", choices=OBJECTIVES, default="kge")
    parser.add_argument("--plugin", choices=LAND_PHASES, help="only this model")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--hold", action="append", default=[], metavar="PARAMETER")
    parser.add_argument(
        "--split",
        action="store_true",
        help="check each half of the fitting years on the other, to try a design",
    )
    arguments = parser.parse_args()
    plan = Plan(FIT, CHECK, arguments.objective, DEFAULT_RUNS, arguments.seed, tuple(arguments.hold))
    halves = [replace(plan, fit=fit, check=check) for fit, check in (HALVES, HALVES[::-1])]
    missed = []
    for plugin in [arguments.plugin] if arguments.plugin else LAND_PHASES:
        table = validate(arguments.reference_data, plugin, *(halves if arguments.split else [plan]))
        print(f"{plugin}\n{table.round(3).to_string()}\n", flush=True)
        targets = LOW_FLOW_TARGETS if plan.objective == "low_flow" else TARGETS[plugin]
        for name, (least, most) in targets.items():
            if not (arguments.split or least <= table.at["median", name] <= most):
                missed.append(f"{plugin} misses a median {name} from {least} to {most}")
    if missed:
        raise SystemExit("\n".join(missed))


if __name__ == "__main__":
    main()
