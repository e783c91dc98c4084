"""Sets the Douro's baseline, on AEMET's weather, beside its gauges and dams, and writes a report of that.

python -m scripts.douro.score REFERENCE_DATA --out FOLDER [--study douro-history] [--plugin bucket]
"""

import argparse
import tempfile
from pathlib import Path

import pandas as pd

import coupler
from coupler import plots

from . import record
from .basin_sites import DAMS

YEARS = (record.FITTING_YEARS[0], record.CHECKING_YEARS[1])
_FIRST = record.FIRST_WEATHER + 2
_CHANGES = {
    "douro": {"sweep": None},
    "douro-history": {"coupling.first_year": _FIRST, "coupling.years": YEARS[1] - _FIRST + 1},
}


def score(reference_data: Path, out: Path, study: str = "douro", plugin: str = "swat_like") -> pd.Series:
    water = reference_data / "water"
    observed = record.monthly_storage(water / "duero_basin", YEARS)[list(DAMS)]
    hydro = {
        "plugin": plugin,
        "weather": water / "aemet_duero",
        "weather_years": [record.FIRST_WEATHER, YEARS[1]],
    }
    changes = _CHANGES[study] | {f"models.hydro.{name}": each for name, each in hydro.items()}
    with tempfile.TemporaryDirectory() as scratch:
        rows = (
            observed.rename_axis(index="month", columns="subbasin").stack().dropna().rename("storage [hm3]")
        )
        rows.to_csv(storage := Path(scratch, "storage.csv"))
        results = coupler.run(study, changes | {"observations.storage": storage}, out=out)
    errors = plots.tables(results)["mean_flow_scores"]["Error [%]"].abs()
    scores = {"gauges within 10%": (errors <= 10).sum(), "largest error in mean flow, %": errors.max()}
    monthly = pd.read_csv(out / "monthly.csv")
    stored = monthly.pivot(index="month", columns="subbasin", values="reservoir_storage [m3]") / 1e6
    stored.index = pd.PeriodIndex(stored.index, freq="M")
    fitting = observed.loc[: str(record.FITTING_YEARS[1])]
    usual = fitting.groupby(fitting.index.month).mean().loc[observed.index.month].set_axis(observed.index)
    for first, last in (record.FITTING_YEARS, record.CHECKING_YEARS):
        seen = observed.loc[str(first) : str(last)]
        each = pd.Series({name: record.efficiency(stored[name], seen[name]) for name in DAMS})
        found = {
            "summed": record.summed_efficiency(stored, seen),
            "summed, by the fitting years' monthly means": record.summed_efficiency(usual, seen),
        } | {f"the {name} dam": each.agg(name) for name in ("min", "median", "max")}
        scores |= {f"NSE of storage, {first}-{last}, {name}": value for name, value in found.items()}
    return pd.Series(scores)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("reference_data", type=Path)
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--study", choices=_CHANGES, default="douro")
    parser.add_argument("--plugin", default="swat_like")
    print(score(**vars(parser.parse_args())).round(3).to_string())
