"""Synthetic daily weather with the monthly normals of the Douro's stations."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from scipy import signal, stats

from .basin_facts import STATIONS

DATES = pd.date_range("2015-01-01", "2028-12-31")
WARM_UP = 2  # years. It is those after them that have the normals.
CORRELATION_DISTANCE = 6.0  # degrees
WET_PERSISTENCE, WARM_PERSISTENCE = 0.5, 0.75

RAIN_SHAPE = 0.9
TEMPERATURE_SPREAD, WET_NARROWING = 2.8, 0.15


def anomalies(persistence: float, rng: np.random.Generator) -> np.ndarray:
    """Standard normal series over (station, day), alike from day to day and between neighbours."""
    places = np.array([(station.latitude, station.longitude) for station in STATIONS])
    apart = np.linalg.norm(places[:, None] - places, axis=2)
    mixing = np.linalg.cholesky(np.exp(-apart / CORRELATION_DISTANCE))
    noise = mixing @ rng.standard_normal((len(STATIONS), len(DATES)))
    return signal.lfilter([np.sqrt(1 - persistence**2)], [1, -persistence], noise)


def smooth(normals: np.ndarray) -> np.ndarray:
    middles = (np.arange(12) + 0.5) * 365.25 / 12
    return np.array([np.interp(DATES.day_of_year, middles, row, period=365.25) for row in normals])


def draw_weather(rng: np.random.Generator) -> xr.Dataset:
    rain_normal, wet_days, low, high = (
        np.array([getattr(station, name) for station in STATIONS], float)
        for name in ("precipitation", "wet_days", "tmin", "tmax")
    )
    month, year = DATES.month.to_numpy() - 1, (DATES.year - DATES.year[0]).to_numpy()
    wetness = anomalies(WET_PERSISTENCE, rng)
    chance = wet_days[:, month] / DATES.days_in_month.to_numpy()
    rain = stats.gamma.ppf(np.maximum(1 - stats.norm.sf(wetness) / chance, 0), RAIN_SHAPE)
    for each in range(12):
        mean = rain[:, (month == each) & (year >= WARM_UP)].sum(axis=1) / (year[-1] + 1 - WARM_UP)
        rain[:, month == each] *= (rain_normal[:, each] / mean)[:, None]

    middle = smooth((low + high) / 2) + TEMPERATURE_SPREAD * anomalies(WARM_PERSISTENCE, rng)
    half_range = smooth((high - low) / 2) * np.maximum(1 - WET_NARROWING * wetness, 0.2)

    def daily(values: np.ndarray, standard_name: str, units: str, method: str) -> tuple:
        attributes = {"standard_name": standard_name, "units": units, "cell_methods": f"time: {method}"}
        return ("station", "time"), values.round(1), attributes

    def by_station(name: str, **attributes: str) -> tuple:
        return "station", [getattr(station, name) for station in STATIONS], attributes

    return xr.Dataset(
        {
            "precipitation": daily(rain, "lwe_thickness_of_precipitation_amount", "mm", "sum"),
            "tmin": daily(middle - half_range, "air_temperature", "degC", "minimum"),
            "tmax": daily(middle + half_range, "air_temperature", "degC", "maximum"),
        },
        {
            "time": DATES,
            "station_name": by_station("name", cf_role="timeseries_id"),
            "latitude": by_station("latitude", standard_name="latitude", units="degrees_north"),
            "longitude": by_station("longitude", standard_name="longitude", units="degrees_east"),
            "elevation": by_station("elevation", standard_name="surface_altitude", units="m"),
        },
        {
            "Conventions": "CF-1.11",
            "featureType": "timeSeries",
            "title": "Synthetic weather for the Douro example: none of these days was observed",
            "source": "Drawn at random around monthly means of AEMET's records for 1981-2010",
        },
    )


def write_weather(weather: xr.Dataset, path: Path) -> None:
    packed = {"dtype": "int16", "scale_factor": 0.1, "_FillValue": -9999, "zlib": True}
    weather.to_netcdf(path, encoding=dict.fromkeys(weather.data_vars, packed))
