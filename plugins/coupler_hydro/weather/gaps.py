"""The rule that fills gaps: the nearest station that has the day, adjusted; or else the monthly mean."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from coupler import InputError
from coupler_hydro.arrays import Floats, Indices
from coupler_hydro.weather.observations import Observations, distance
from coupler_hydro.weather.series import QUANTITIES, TEMPERATURES

LEAST_SHARED_DAYS = 28
MOST_BLIND_DAYS = 90
_DRIVING = ("precipitation", "pet", *TEMPERATURES)


class Filled(NamedTuple):
    """`gaps` counts by point. Of all gaps, `by_mean` took a monthly mean."""

    values: Floats
    gaps: Indices
    by_mean: int


def _monthly_means(values: Floats, known: np.ndarray, month: Indices) -> Floats:
    """The mean of each day's calendar month, or of all the known days where the month has too few."""
    counts = np.bincount(month[known], minlength=12)
    sums = np.bincount(month[known], values[known], minlength=12)
    return np.where(counts >= LEAST_SHARED_DAYS, sums / np.maximum(counts, 1), values[known].mean())[month]


def fill_gaps(observations: Observations, name: str, points: Indices) -> Filled:
    """The series `name` at `points`, each of which has some data."""
    measured, dates = observations.series[name], observations.dates
    known, month = ~np.isnan(measured), dates.month.to_numpy().astype(np.intp) - 1
    north, east = observations.latitude, observations.longitude
    filled, by_mean = measured[points], 0
    for values, point in zip(filled, points, strict=True):
        for donor in np.argsort(distance(north, east, north[point], east[point]), kind="stable"):
            missing = np.isnan(values)
            if not missing.any():
                break
            shared, helps = known[point] & known[donor], missing & known[donor]
            if helps.any() and shared.sum() >= LEAST_SHARED_DAYS:
                own, other = (_monthly_means(measured[each], shared, month)[helps] for each in (point, donor))
                if name in TEMPERATURES:
                    values[helps] = measured[donor, helps] + own - other
                else:
                    values[helps] = measured[donor, helps] * np.divide(
                        own, other, out=np.ones_like(own), where=other > 0
                    )
        missing = np.isnan(values)
        if name in _DRIVING:
            _refuse_blind_years(observations, name, point, missing)
        values[missing] = _monthly_means(measured[point], known[point], month)[missing]
        by_mean += int(missing.sum())
    quantity = QUANTITIES[name]
    return Filled(np.clip(filled, quantity.low, quantity.high), (~known[points]).sum(axis=1), by_mean)


def _refuse_blind_years(observations: Observations, name: str, point: int, missing: np.ndarray) -> None:
    years, days = np.unique(observations.dates.year[missing], return_counts=True)
    for year, count in zip(years, days, strict=True):
        if count > MOST_BLIND_DAYS:
            raise InputError(
                f"{observations.place}: at '{observations.names[point]}', {name} is missing on {count} days "
                f"of {year} that no station with an overlapping record can fill. Add data, or leave the "
                "year out with weather_years."
            )
