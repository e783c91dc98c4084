"""Where the farms' output and the economy's part ways: a note before the run, and the size afterwards."""

from __future__ import annotations

import numpy as np
import xarray as xr

from coupler.roles.effects import Floats

BY_LAND = (
    "The protocol land_use shows the economy only the farms' land, so its output, GDP and welfare miss "
    "their harvests, costs and charges. The protocol accounts, in place of land_use and yield, passes those."
)
_AGREED = 1e-6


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


def with_measures(notes: list[str], results: xr.Dataset) -> list[str]:
    notes = [_by_land(results) if note == BY_LAND else note for note in notes]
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
