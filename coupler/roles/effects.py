"""Policy effects, each against the same year of the run's own baseline."""

from __future__ import annotations

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from coupler.model.variables import Output

POLICY_EFFECTS = (
    Output("water_saved", "m3", (), "Withdrawals saved against the baseline"),
    Output("water_saved_share", "%", (), "Share of the baseline's withdrawals that is saved"),
    Output("profit_lost", "{currency}", (), "Farm profit lost against the baseline"),
    Output("profit_lost_per_m3", "{currency} m-3", (), "Farm profit lost for each m3 saved"),
)
# Below this share of baseline use, a saving is solver noise, and a cost per m3 of it would be meaningless.
_LEAST_SAVING = 1e-6


def policy_effects(use: NDArray[np.float64], profit: NDArray[np.float64]) -> dict[str, NDArray[np.float64]]:
    """From total water use and profit over (scenario, year), the baseline first."""
    saved, lost = use[0] - use, profit[0] - profit
    return {
        "water_saved": saved,
        "water_saved_share": 100 * saved / np.where(use[0] > 0, use[0], np.nan),
        "profit_lost": lost,
        "profit_lost_per_m3": lost / np.where(saved > _LEAST_SAVING * use[0], saved, np.nan),
    }


def _by_agent(results: xr.Dataset, *names: str) -> bool:
    return all(name in results and "agent" in results[name].dims for name in names)


def mean_shadow_price(results: xr.Dataset) -> xr.DataArray | None:
    """Over the agents, weighted by their use in the baseline; None if the results lack either."""
    if not _by_agent(results, "water_shadow_price", "water_use"):
        return None
    price, weights = results["water_shadow_price"], results["water_use"].isel(scenario=0, drop=True)
    whole = weights.sum("agent", skipna=False)
    mean = (price * weights).sum("agent", skipna=False) / whole.where(whole > 0)
    mean.attrs = {"units": price.attrs["units"]}
    return mean


def with_policy_effects(results: xr.Dataset) -> xr.Dataset:
    if not _by_agent(results, "water_use", "profit"):
        return results
    use, profit = (results[name].sum("agent", skipna=False) for name in ("water_use", "profit"))
    effects, currency = policy_effects(use.values, profit.values), results["profit"].attrs["units"]
    return results.assign(
        {
            each.name: (
                use.dims,
                effects[each.name],
                {"units": each.unit.format(currency=currency), "long_name": each.description},
            )
            for each in POLICY_EFFECTS
        }
    )
