"""Prints the basin's figures in docs/douro.md: `python -m scripts.douro.basin_figures AEMET_FOLDER`."""

import sys

import xarray as xr

import coupler

# Two years of warm-up, then the calendar years nearest to 1980/81-2005/06.
YEARS = (1979, 2006)
SCENARIOS = {
    "low_charge": {"micro.water_charge": 0.01},
    "high_charge": {"micro.water_charge": 0.10},
    "wetter": {"hydro.precipitation_factor": 1.1},
}


def in_hm3(results: xr.Dataset, depth: str) -> xr.DataArray:
    return (results[depth] * results["subbasin_area"]).sum("subbasin") / 1000


def print_figures(plugin: str, weather: str) -> None:
    hydro: dict[str, object] = {"plugin": plugin, "weather": weather, "weather_years": YEARS}
    overrides = {f"models.hydro.{name}": value for name, value in hydro.items()}
    overrides |= {"sweep": {}, "scenarios": SCENARIOS}
    results = coupler.run("douro", overrides).isel(year=0)
    baseline = results.isel(scenario=0)
    rain = 1000 * in_hm3(baseline, "precipitation") / results["subbasin_area"].sum()
    print(f"{plugin}: {rain:.0f} mm of precipitation, natural yield {baseline['blue_water'] / 1e6:,.0f} hm3")
    print(f"  with a tenth more precipitation, {results['blue_water'].sel(scenario='wetter') / 1e6:,.0f} hm3")
    for scenario in ("low_charge", "high_charge"):
        charged = results.sel(scenario=scenario)
        saved = (baseline["withdrawal"] - charged["withdrawal"]).sum() / 1e6
        spared = charged["consumption_saved"] / 1e6
        print(
            f"  at {charged['water_charge']:.2f} EUR/m3, withdrawals fall by {saved:.0f} hm3 and "
            f"the water used up by {spared:.0f} hm3, or {spared / saved:.0%} of that"
        )


if __name__ == "__main__":
    for name in ("swat_like", "bucket"):
        print_figures(name, sys.argv[1])
