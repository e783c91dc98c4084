"""Prints the figures of docs/hydrology.md. Run `python -m scripts.douro.basin_figures AEMET_FOLDER`."""

import sys

import xarray as xr

import coupler

# Two years of warm-up, then the calendar years nearest to 1980/81-2005/06.
YEARS = (1979, 2006)
CHARGES = {"from": 0, "to": 0.10, "step": 0.05, "unit": "EUR/m3"}


def in_hm3(results: xr.Dataset, depth: str) -> xr.DataArray:
    return (results[depth] * results["subbasin_area"]).sum("subbasin") / 1000


def print_figures(plugin: str, weather: str) -> None:
    hydro = {"plugin": plugin, "weather": weather, "weather_years": YEARS}
    overrides = {f"models.hydro.{name}": value for name, value in hydro.items()}
    results = coupler.run("douro", overrides | {"sweep.micro.water_charge": CHARGES}).isel(year=0)
    baseline = results.isel(scenario=0)
    rain = 1000 * in_hm3(baseline, "precipitation") / results["subbasin_area"].sum()
    print(f"{plugin}: {rain:.0f} mm of precipitation, natural yield {baseline['blue_water'] / 1e6:,.0f} hm3")
    for scenario in results["scenario"].values[1:]:
        charged = results.sel(scenario=scenario)
        saved = (baseline["withdrawal"] - charged["withdrawal"]).sum() / 1e6
        spared = in_hm3(baseline, "evapotranspiration") - in_hm3(charged, "evapotranspiration")
        print(
            f"  at {charged['water_charge']:.2f} EUR/m3, withdrawals fall by {saved:.0f} hm3 and "
            f"evapotranspiration by {spared:.0f} hm3, or {spared / saved:.0%} of that"
        )


if __name__ == "__main__":
    for name in ("swat_like", "bucket"):
        print_figures(name, sys.argv[1])
