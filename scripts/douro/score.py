"""Sets the baseline of `douro` beside the record: `python -m scripts.douro.score REFERENCE_DATA [PLUGIN]`."""

import sys
import tempfile
from pathlib import Path

import pandas as pd

import coupler

from .basin import mean_flows
from .basin_sites import DAMS
from .fit import STORAGE_YEARS, WEATHER_YEARS, efficiency, monthly_storage

CHECK_YEARS = (2002, 2011)


def baseline(weather: Path, plugin: str) -> pd.DataFrame:
    """Its monthly flow and storage, on AEMET's weather."""
    hydro = {"plugin": plugin, "weather": weather, "weather_years": [WEATHER_YEARS[0], CHECK_YEARS[1]]}
    with tempfile.TemporaryDirectory() as out:
        coupler.run(
            "douro", {f"models.hydro.{name}": each for name, each in hydro.items()} | {"sweep": None}, out=out
        )
        monthly = pd.read_csv(Path(out, "monthly.csv"))
    monthly["month"] = pd.PeriodIndex(monthly["month"], freq="M")
    return monthly.pivot(index="month", columns="subbasin")


def main(reference_data: Path, plugin: str = "swat_like") -> None:
    maps = reference_data / "water" / "duero_basin"
    monthly = baseline(reference_data / "water" / "aemet_duero", plugin)
    for _, gauge in mean_flows(maps).iterrows():
        flow = monthly["streamflow [m3/s]"].loc[
            str(gauge["first_year"]) : str(gauge["last_year"]), gauge["subbasin"]
        ]
        print(f"{gauge['name']}: {flow.mean():.1f} m3/s, {flow.mean() / gauge['flow [m3/s]'] - 1:+.1%}")
    observed = monthly_storage(maps, CHECK_YEARS[1])[list(DAMS)]
    for first, last in (STORAGE_YEARS, CHECK_YEARS):
        seen = observed.loc[str(first) : str(last)]
        found = (monthly["reservoir_storage [m3]"][list(DAMS)].loc[seen.index] / 1e6).where(seen.notna())
        each = pd.Series({name: efficiency(found[name], seen[name]) for name in DAMS})
        print(
            f"Storage, {first}-{last}: NSE {efficiency(found.sum(axis=1), seen.sum(axis=1)):.3f} summed; "
            f"by dam, median {each.median():.2f}, from {each.min():.2f} to {each.max():.2f}"
        )


if __name__ == "__main__":
    main(Path(sys.argv[1]), *sys.argv[2:])
