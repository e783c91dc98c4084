"""From stations or grid points to sub-basins."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from coupler import InputError, listing
from coupler_hydro.arrays import Floats, Indices, weighted_sum
from coupler_hydro.weather.gaps import fill_gaps
from coupler_hydro.weather.observations import Observations, distance, equivalent_radius
from coupler_hydro.weather.plausibility import check_means, mended
from coupler_hydro.weather.series import Weather, with_mean_temperature

NEAREST = 1.0  # km; a station at the very centre must not take an infinite weight
FARTHEST = 300.0  # km beyond a sub-basin's radius
LEAST_COVERAGE = 0.1  # share of the days that a station must have, unless none has more


def to_subbasins(
    observations: Observations, subbasins: pd.DataFrame, nearest: int, note: Callable[[str], None]
) -> Weather:
    observations = _without_crossed_temperatures(mended(observations, note), note)
    series, elevations = {}, {}
    filled_values, by_mean, worst = {}, 0, (0, "", "")
    for name, measured in observations.series.items():
        coverage = (~np.isnan(measured)).mean(axis=1)
        if not coverage.any():
            continue
        usable = np.flatnonzero(coverage >= min(LEAST_COVERAGE, coverage.max()))
        if not observations.gridded and len(usable) < len(coverage):
            sparse = listing(np.delete(observations.names, usable).tolist())
            note(f"The {name} of {sparse} is left out, as it covers under {LEAST_COVERAGE:.0%} of the days.")
        weights = _weights(observations, name, usable, subbasins, nearest)
        used = weights.any(axis=0)
        points, weights = usable[used], weights[:, used]
        check_means(observations, name, points, note)
        filled = fill_gaps(observations, name, points)
        series[name] = np.array([weighted_sum(row[row > 0], filled.values[row > 0]) for row in weights])
        if observations.elevation is not None:
            elevations[name] = (weights * observations.elevation[points]).sum(axis=1)
        if filled.gaps.any():
            filled_values[name] = (
                f"{name} {filled.gaps.sum():,} ({filled.gaps.sum() / filled.values.size:.1%})"
            )
            by_mean += filled.by_mean
            worst = max(worst, (filled.gaps.max(), name, observations.names[points[filled.gaps.argmax()]]))
    series = with_mean_temperature(series, observations.place)
    if filled_values:
        note(
            f"Gaps in the weather, in station-days: {', '.join(filled_values.values())}; most in {worst[1]} "
            f"at '{worst[2]}' ({worst[0]:,}). They are filled from the nearest station that has the day, "
            f"adjusted by monthly means, or else ({by_mean:,} of them) by the station's monthly mean."
        )
    if observations.elevation is None:
        note("The weather has no elevations, so it is taken to hold at each sub-basin's mean elevation.")
        return Weather(observations.dates, series)
    if "temperature" not in elevations:
        elevations["temperature"] = (elevations["tmin"] + elevations["tmax"]) / 2
    return Weather(observations.dates, series, elevations["precipitation"], elevations["temperature"])


def _without_crossed_temperatures(observations: Observations, note: Callable[[str], None]) -> Observations:
    series = observations.series
    if "tmin" not in series or "tmax" not in series or not (crossed := series["tmin"] > series["tmax"]).any():
        return observations
    if crossed.sum() > (series["tmin"] <= series["tmax"]).sum():
        raise InputError(f"{observations.place}: tmin is above tmax on most days. Swap the two.")
    note(f"tmin is above tmax on {crossed.sum():,} station-days, which count as gaps.")
    blanked = {name: np.where(crossed, np.nan, series[name]) for name in ("tmin", "tmax")}
    return replace(observations, series=series | blanked)


def _weights(
    observations: Observations, name: str, usable: Indices, subbasins: pd.DataFrame, nearest: int
) -> Floats:
    """Over (sub-basin, usable point): by inverse squared distance, or equal for the grid points within."""
    weights = np.zeros((len(subbasins), len(usable)))
    centres = subbasins[["latitude", "longitude", "area"]].itertuples()
    for row, (subbasin, latitude, longitude, area) in zip(weights, centres, strict=True):
        away = distance(observations.latitude[usable], observations.longitude[usable], latitude, longitude)
        if away.min() > FARTHEST + equivalent_radius(area):
            raise InputError(
                f"{observations.place}: the nearest {name} is {away.min():,.0f} km from the sub-basin "
                f"'{subbasin}'. Check the latitudes and longitudes, or give weather from nearer by."
            )
        within = away <= equivalent_radius(area)
        if observations.gridded and within.any():
            row[within] = 1
        else:
            chosen = np.argsort(away, kind="stable")[:nearest]
            row[chosen] = np.maximum(away[chosen], NEAREST) ** -2
    return weights / weights.sum(axis=1, keepdims=True)
