"""Weather as measured at stations or grid points, gaps and all."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from coupler import InputError
from coupler_hydro.arrays import Floats
from coupler_hydro.weather import limits

EARTH_RADIUS = 6371.0  # km


@dataclass(frozen=True)
class Observations:
    """`series` are over (point, day), NaN in the gaps. `elevation` is None if the file has none."""

    place: str
    names: list[str]
    latitude: Floats
    longitude: Floats
    elevation: Floats | None
    dates: pd.DatetimeIndex
    series: dict[str, Floats]
    gridded: bool = False

    def whole_years(self, years: tuple[int, int] | None) -> Observations:
        kept = whole_span(self.dates, years, self.place)
        series = {name: values[:, kept] for name, values in self.series.items()}
        return replace(self, dates=self.dates[kept], series=series)


def whole_span(dates: pd.DatetimeIndex, years: tuple[int, int] | None, place: str) -> slice:
    """From the first of `years` to the last; by default, all that the record covers from end to end."""
    day = np.timedelta64(1, "D")
    earliest, latest = (dates[0] - day).year + 1, (dates[-1] + day).year - 1
    span = f"{place}: the weather runs from {str(dates[0])[:10]} to {str(dates[-1])[:10]}"
    if earliest > latest:
        raise InputError(f"{span}, which holds no whole calendar year. Give a longer record.")
    first, last = years or (earliest, latest)
    if not earliest <= first <= last <= latest:
        raise InputError(f"{span}. Keep weather_years in order, within {earliest}-{latest}.")
    return slice(*dates.year.searchsorted([first, last + 1]))


def every_day(dates: pd.DatetimeIndex, place: str) -> pd.DatetimeIndex:
    if dates.max().year - dates.min().year > limits.YEARS:
        raise InputError(
            f"{place}: the dates run from the year {dates.min().year} to {dates.max().year}, more than "
            f"{limits.YEARS} years. Look for a mistyped date."
        )
    return pd.date_range(dates.min(), dates.max(), unit="s")


def distance(latitude: ArrayLike, longitude: ArrayLike, to_latitude: float, to_longitude: float) -> Floats:
    """Along the great circle, in km."""
    north, to_north = np.radians(latitude), np.radians(to_latitude)
    across = np.sin(np.radians(np.subtract(longitude, to_longitude)) / 2) ** 2
    half_chord = np.sin((north - to_north) / 2) ** 2 + np.cos(north) * np.cos(to_north) * across
    return 2 * EARTH_RADIUS * np.arcsin(np.sqrt(np.minimum(half_chord, 1)))


def equivalent_radius(area: ArrayLike) -> Floats:
    """In km, of circles with the given hectares."""
    return np.sqrt(np.asarray(area) / 100 / np.pi)
