"""The farms' policy effects, each against the same year of the run's own baseline."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from coupler.errors import InputError
from coupler.model.variables import Output
from coupler.units import conversion_factor

POLICY_EFFECTS = (
    Output("water_saved", "m3", (), "Withdrawals saved against the baseline"),
    Output("water_saved_share", "%", (), "Share of the baseline's withdrawals that is saved"),
    Output("profit_lost", "{currency}", (), "Farm profit lost against the baseline"),
    Output("profit_lost_per_m3", "{currency} m-3", (), "Farm profit lost for each m3 saved"),
)
# Below this share of baseline use, a saving is solver noise, and a cost per m3 of it would be meaningless.
LEAST_SAVING = 1e-6
# The results whose totals they are worked out from.
_SOURCES = ("water_use", "profit")

Floats = NDArray[np.float64]


def effects_of(units: Mapping[str, str]) -> tuple[Output, ...]:
    """The effects that results with these variables, in these units, will have."""
    try:
        conversion_factor(units["water_use"], "m3")
        return tuple(
            replace(each, unit=each.unit.format(currency=units["profit"])) for each in POLICY_EFFECTS
        )
    except (KeyError, InputError):
        return ()


def policy_effects(total: Callable[[str], Floats], units: Mapping[str, str]) -> dict[str, Floats]:
    """`total` gives a result's sum over (scenario, year), the baseline first."""
    use, profit = total("water_use") * conversion_factor(units["water_use"], "m3"), total("profit")
    saved, lost = use[0] - use, profit[0] - profit
    return {
        "water_saved": saved,
        "water_saved_share": 100 * saved / np.where(use[0] > 0, use[0], np.nan),
        "profit_lost": lost,
        "profit_lost_per_m3": lost / np.where(saved > LEAST_SAVING * use[0], saved, np.nan),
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
    units = {name: results[name].attrs["units"] for name in _SOURCES if _by_agent(results, name)}
    if not (effects := effects_of(units)):
        return results
    values = policy_effects(lambda name: results[name].sum("agent", skipna=False).values, units)
    return results.assign(
        {
            each.name: (
                ("scenario", "year"),
                values[each.name],
                {"units": each.unit, "long_name": each.description},
            )
            for each in effects
        }
    )
