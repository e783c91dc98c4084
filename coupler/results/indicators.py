"""Policy effects, each against the same year of the run's own baseline."""

from __future__ import annotations

import xarray as xr

# Below this share of baseline use, a saving is solver noise, and a cost per m3 of it would be meaningless.
_LEAST_SAVING = 1e-6


def with_policy_effects(results: xr.Dataset) -> xr.Dataset:
    if not all(name in results and "agent" in results[name].dims for name in ("water_use", "profit")):
        return results
    use, profit = (results[name].sum("agent", skipna=False) for name in ("water_use", "profit"))
    base_use, base_profit = (total.isel(scenario=0, drop=True) for total in (use, profit))
    saved, lost = -(use - base_use) + 0.0, -(profit - base_profit) + 0.0
    per_m3 = lost / saved.where(saved > _LEAST_SAVING * base_use)
    water, money = results["water_use"].attrs["units"], results["profit"].attrs["units"]

    def described(values: xr.DataArray, unit: str, description: str) -> xr.DataArray:
        return values.drop_attrs(deep=False).assign_attrs(units=unit, long_name=description)

    return results.assign(
        water_saved=described(saved, water, "Withdrawals saved against the baseline"),
        profit_lost=described(lost, money, "Farm profit lost against the baseline"),
        profit_lost_per_m3=described(per_m3, f"{money} m-3", "Farm profit lost for each m3 saved"),
    )
