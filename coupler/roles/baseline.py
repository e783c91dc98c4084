"""A note for a baseline that is far from the land and water in the farms' data."""

from __future__ import annotations

import numpy as np
import xarray as xr

# Of the observed total.
_FAR = 0.1
# Of the observed land, under other crops. Models that are not made to reproduce it miss a tenth as a rule.
_FAR_IN_CROPS = 0.2


def _apart(what: str, found: xr.DataArray, observed: xr.DataArray, scale: float, unit: str) -> list[str]:
    own, theirs = float(found.sum()), float(observed.sum())
    if not (theirs > 0 and abs(own / theirs - 1) > _FAR):
        return []
    digits = max(0, 2 - int(np.floor(np.log10(theirs / scale))))
    return [
        f"{own / scale:,.{digits}f} {unit} of {what} against {theirs / scale:,.{digits}f} observed "
        f"({own / theirs - 1:+.0%})"
    ]


def far_from_observed(results: xr.Dataset) -> list[str]:
    """In its first year, before any trend has moved it."""
    if not results["converged"].values.flat[0]:
        return []
    baseline, gaps = results.isel(scenario=0, year=0), []
    if "observed_area" in baseline and "crop_area" in baseline:
        found, observed = baseline["crop_area"], baseline["observed_area"]
        if found.dims == observed.dims and "crop" in found.dims:
            gaps += _apart("crops", found, observed, 1, found.attrs["units"])
            if "irrigated" in baseline.coords and baseline["irrigated"].dtype == bool:
                is_irrigated = baseline["irrigated"]
                watered, wanted = found.where(is_irrigated), observed.where(is_irrigated)
                gaps += _apart("irrigated crops", watered, wanted, 1, found.attrs["units"])
            excess = found - observed
            if "crop_parent" in excess.coords:  # Less water on the same crop is no other crop.
                excess = excess.groupby("crop_parent").sum()
            moved = float(abs(excess).sum()) / 2
            if moved > _FAR_IN_CROPS * (land := float(observed.sum())) > 0:
                gaps.append(f"{moved / land:.0%} of the land under other crops than observed")
    if "observed_water" in baseline and "water_use" in baseline:
        gaps += _apart("water", baseline["water_use"], baseline["observed_water"], 1e6, "hm3")
    if not gaps:
        return []
    return [
        f"The baseline is far from the farms' data: it has {'; '.join(gaps)}. Every effect is measured from "
        "it. Unless the study's inputs or its first year's weather are meant to do this, check the "
        "allotments, the river's supply and the farm model's fit."
    ]
