"""What a study's links leave unseen: a note that names the better link, with the size of the gap."""

from __future__ import annotations

import numpy as np
import xarray as xr

from coupler.roles.baseline import far_from_observed
from coupler.roles.effects import Floats

BY_LAND = (
    "The protocol land_use shows the economy only the farms' land, so its output, GDP and welfare miss "
    "their harvests, costs and charges. The protocol accounts, in place of land_use and yield, passes those."
)
_AGREED = 1e-6
_CLIMATE, _MEASURED = ("_precipitation_factor", "_temperature_change"), ("natural_yield", "profit")
_LEAST_CLIMATE = 1e-3


def _beside_the_farms(results: xr.Dataset, name: str) -> tuple[Floats, Floats] | None:
    """The farms' whole output and the economy's figure, by scenario and year."""
    names = ("crop_output", name)
    if (
        not all(each in results for each in names)
        or len({results[each].attrs["units"] for each in names}) > 1
    ):
        return None
    farms, economy = (
        results[each].values.reshape(*results["converged"].shape, -1).sum(axis=2) for each in names
    )
    return farms, economy


def _widest(results: xr.Dataset, farms: Floats, economy: Floats, form: str) -> tuple[str, str, str]:
    """Where the two differ most, and each one's figure there."""
    scenario, year = np.unravel_index(np.nanargmax(np.abs(farms - economy)), farms.shape)
    when = f" in {results['year'].values[year]}" if farms.shape[1] > 1 else ""
    unit = results["crop_output"].attrs["units"]
    own, theirs = (f"{round(each[scenario, year]):{form}} {unit}" for each in (farms, economy))
    return f"In scenario '{results['scenario'].values[scenario]}'{when}", own, theirs


def _by_land(results: xr.Dataset) -> str:
    if totals := _beside_the_farms(results, "regional_crop_output"):
        farms, economy = (each - each[0] for each in totals)
        if (np.abs(farms) > 1).any():
            where, own, theirs = _widest(results, farms, economy, "+,")
            return (
                f"{BY_LAND} {where}, the farms' output changes by {own}, and that of the economy's crop "
                f"sectors in their regions by {theirs}."
            )
    return BY_LAND


def _by_supply_alone(results: xr.Dataset) -> list[str]:
    """For a study whose climate changes while its crops do not follow."""
    changes_climate = any(str(name).endswith(_CLIMATE) for name in results.data_vars)
    if not changes_climate or "harvest_ratio" in results or not all(name in results for name in _MEASURED):
        return []
    river, profit = (
        results[name].values.reshape(results.sizes["scenario"], -1).sum(axis=1) for name in _MEASURED
    )
    moved = np.nan_to_num(np.abs(river - river[0]))
    if not (moved.max() > _LEAST_CLIMATE * river[0] > 0 and profit[0] > 0):
        return []
    most = moved.argmax()
    return [
        f"The climate reaches the farms only through their supply of water. In scenario "
        f"'{results['scenario'].values[most]}' the river's natural yield changes by "
        f"{river[most] / river[0] - 1:+.1%} and farm profit by {profit[most] / profit[0] - 1:+.1%}. The "
        "protocol crop_water would let it change their yields and needs too."
    ]


def with_measures(notes: list[str], results: xr.Dataset) -> list[str]:
    notes = [_by_land(results) if note == BY_LAND else note for note in notes] + _by_supply_alone(results)
    notes += far_from_observed(results)
    if totals := _beside_the_farms(results, "covered_output"):
        farms, economy = totals
        if (np.abs(farms - economy) > _AGREED * np.nan_to_num(farms).max()).any():
            where, own, theirs = _widest(results, farms, economy, ",")
            notes.append(
                f"{where}, the farms sell {own} and the economy's books have {theirs}. Either the threshold "
                "is loose, or a crop that only these farms grow has all but vanished, and the economy keeps "
                "a thousandth of it."
            )
    return notes
