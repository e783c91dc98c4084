"""Gap-free daily weather by sub-basin, and the variables that it may hold."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from coupler import InputError
from coupler_hydro.arrays import Floats

ROUNDING = 0.01  # how far packed or interpolated values may stray below zero
MOST_DEW = 5  # mm


class Quantity(NamedTuple):
    """`names` are the other column, variable and CF standard names that it goes by.

    A file may go under `low` by `slack`, which is then taken as `low`.
    """

    unit: str
    low: float
    high: float
    names: tuple[str, ...]
    slack: float = 0

    @property
    def least(self) -> float:
        return self.low - self.slack


QUANTITIES = {
    "precipitation": Quantity(
        "mm", 0, 2000,
        ("precip_mm", "precip", "prec", "pr", "rr", "precipitation_amount", "precipitation_flux",
         "lwe_thickness_of_precipitation_amount", "thickness_of_rainfall_amount", "tp", "prcp",
         "total_precipitation_sum", "precipitación"),
        ROUNDING,
    ),
    "tmin": Quantity("degC", -90, 60, ("tmin_c", "tasmin", "tn", "mn2t", "temperature_2m_min")),
    "tmax": Quantity("degC", -90, 60, ("tmax_c", "tasmax", "tx", "mx2t", "temperature_2m_max")),
    "temperature": Quantity(
        "degC", -90, 60, ("tmean", "tas", "tg", "air_temperature", "t2m", "temperature_2m_mean")
    ),
    "pet": Quantity(
        "mm", 0, 30,
        ("evspsblpot", "water_potential_evaporation_amount", "water_potential_evaporation_flux",
         "potential_evaporation_sum_FAO_PENMAN_MONTEITH", "potential_evaporation_sum"),
        MOST_DEW,
    ),
    "radiation": Quantity(
        "MJ m-2 d-1", 0, 50, ("rsds", "surface_downwelling_shortwave_flux_in_air", "ssrd", "qq"), ROUNDING
    ),
    "sunshine": Quantity("h", 0, 24, ("sun_h", "duration_of_sunshine", "sol"), ROUNDING),
    "humidity": Quantity("%", 0, 105, ("hurs", "relative_humidity", "hu", "hrMedia")),
    "wind": Quantity(
        "m s-1", 0, 80, ("wind_ms", "sfcWind", "wind_speed", "fg", "si10", "velmedia"), ROUNDING
    ),
}  # fmt: skip
# Caravan states its units once, in prose.
CARAVAN_UNITS = {
    name: quantity.unit
    for quantity in QUANTITIES.values()
    for name in quantity.names
    if name.startswith(("total_precipitation", "temperature_2m", "potential_evaporation"))
}
TEMPERATURES = ("temperature", "tmin", "tmax")


@dataclass(frozen=True)
class Weather:
    """`series` are over (sub-basin, day). They hold at the given elevations, or else at each sub-basin's."""

    dates: pd.DatetimeIndex
    series: dict[str, Floats]
    precipitation_elevation: Floats | None = None
    temperature_elevation: Floats | None = None

    @classmethod
    def of(cls, dates: ArrayLike, **series: ArrayLike) -> Weather:
        """Weather from arrays over (sub-basin, day), or over days alone for a single sub-basin."""
        days = pd.DatetimeIndex(dates)
        if days.empty or not days.equals(pd.date_range(days[0], periods=len(days))):
            raise InputError("weather: the dates are not consecutive days. Give every day once, in order.")
        arrays = {name: np.atleast_2d(np.array(values, dtype=float)) for name, values in series.items()}
        for name, values in arrays.items():
            if name not in QUANTITIES:
                raise InputError(f"weather: '{name}' is not known. Use one of: {', '.join(QUANTITIES)}.")
            unit, low, high, *_ = QUANTITIES[name]
            if values.shape[1] != len(days) or not ((low <= values) & (values <= high)).all():
                raise InputError(f"weather: give {name} for every day, between {low} and {high} {unit}.")
        return cls(days, with_mean_temperature(arrays, "weather"))


def with_mean_temperature(series: Mapping[str, Floats], place: str) -> dict[str, Floats]:
    if "precipitation" not in series:
        raise InputError(f"{place}: there is no precipitation. Add it under the name 'precipitation'.")
    if "temperature" in series:
        return dict(series)
    if "tmin" not in series or "tmax" not in series:
        raise InputError(f"{place}: there is no temperature. Add 'tmin' and 'tmax', or 'temperature'.")
    return {**series, "temperature": (series["tmin"] + series["tmax"]) / 2}
