"""The plugin `weather`: the daily weather of some places, for any model with short steps."""

from __future__ import annotations

from typing import Literal, Self

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import Field, model_validator

from coupler import Column, Forcing, ForcingOptions, InputError, Schema, TableSource, listing, read_table
from coupler_hydro.arrays import Floats
from coupler_hydro.basin.schemas import LATITUDE, LONGITUDE
from coupler_hydro.basin.seasons import day_of_year
from coupler_hydro.options import WeatherOptions
from coupler_hydro.weather.loading import load_weather
from coupler_hydro.weather.pet import choose_method, estimated_inputs, potential_evapotranspiration
from coupler_hydro.weather.series import QUANTITIES, TEMPERATURES, Weather

_PLACE = ("latitude", "longitude", "elevation", "area")
_DAILY_AMOUNTS = {"precipitation": "mm d-1", "pet": "mm d-1", "sunshine": "h d-1"}


class PlacesOptions(WeatherOptions, ForcingOptions):
    latitude: float | None = Field(None, ge=-90, le=90, description="Of the one place")
    longitude: float | None = Field(None, ge=-180, le=360, description="Of the one place")
    elevation: float | None = Field(None, ge=-500, le=9000, description="Of the one place, in m")
    area: float | None = Field(None, ge=0, description="Of the one place, in km2")
    places: TableSource | None = Field(None, description="A table of several places, with those columns")
    by: str = Field(
        "place", pattern=r"^[A-Za-z_]\w*$", description="Its column of labels, and their dimension"
    )
    temperature_lapse: float = Field(6.5, ge=0, le=10, description="Cooling with height, in K/km")
    precipitation_gradient: float = Field(0, ge=0, le=2, description="Rise in the log of precipitation a km")
    also: tuple[Literal["radiation", "sunshine", "humidity", "wind"], ...] = Field(
        (), description="Further variables to give"
    )

    @model_validator(mode="after")
    def _says_where(self) -> Self:
        is_one = any(getattr(self, name) is not None for name in _PLACE)
        if is_one if self.places else None in (self.latitude, self.longitude):
            raise ValueError("give either a 'latitude' and a 'longitude', or a table of 'places'")
        return self


class WeatherForcing(Forcing[PlacesOptions]):
    """Daily weather from stations or NetCDF, for models that take several steps a year."""

    options_type = PlacesOptions

    def series(self) -> xr.Dataset:
        options, places = self.options, self._places()
        weather = load_weather(self, places, options.also)
        if lacking := [name for name in options.also if name not in weather.series]:
            raise InputError(f"also: the weather has no {listing(lacking)}. Add it, or leave it out here.")
        series = self._at_their_heights(weather, places)
        variables = {
            name: ((options.by, "time"), values, {"units": _DAILY_AMOUNTS.get(name, QUANTITIES[name].unit)})
            for name, values in series.items()
        }
        data = xr.Dataset(variables, {options.by: places.index.tolist(), "time": weather.dates})
        data.attrs["source"] = f"{options.weather or options.data or 'the weather'}, in its whole years"
        return data if options.places else data.isel({options.by: 0}, drop=True)

    def _places(self) -> pd.DataFrame:
        """With their areas in hectares, as a basin's."""
        options = self.options
        if options.places is None:
            places = pd.DataFrame(
                {name: getattr(options, name) for name in _PLACE}, ["the place"], dtype=float
            )
        else:
            columns = (
                Column(options.by, "label"),
                LATITUDE,
                LONGITUDE,
                Column("elevation", unit="m", required=False, gaps=True, minimum=-500, maximum=9000),
                Column("area", unit="km2", default=0.0, minimum=0),
            )
            table = read_table(options.places, Schema("places", columns, key=(options.by,)))
            places = table.frame.set_index(options.by).reindex(columns=list(_PLACE))
        return places.assign(area=100 * places["area"].fillna(0))

    def _at_their_heights(self, weather: Weather, places: pd.DataFrame) -> dict[str, Floats]:
        options, own = self.options, places["elevation"].to_numpy(float)
        gauges, thermometers = (
            own if given is None else given
            for given in (weather.precipitation_elevation, weather.temperature_elevation)
        )
        shift = options.temperature_lapse * np.nan_to_num(thermometers - own) / 1000
        wetter = np.exp(options.precipitation_gradient * np.nan_to_num(own - gauges) / 1000)
        heights, method = (
            np.where(np.isnan(own), thermometers, own),
            choose_method(options.pet, weather.series),
        )
        if estimates := estimated_inputs(method, weather.series):
            self.note(f"For potential evapotranspiration, it estimates {', '.join(estimates)}.")
        if method in ("priestley_taylor", "penman_monteith") and np.isnan(heights).any():
            raise InputError(f"pet: '{method}' needs to know the height. Give each place its 'elevation'.")
        day = day_of_year(weather.dates)
        pet = [
            potential_evapotranspiration(
                method,
                {name: each[at] for name, each in weather.series.items()},
                latitude,
                day,
                heights[[at]],
                shift[[at]],
            )
            for at, latitude in enumerate(places["latitude"])
        ]
        return {
            "precipitation": wetter[:, None] * weather.series["precipitation"],
            "pet": np.concatenate(pet),
            **{
                name: weather.series[name] + shift[:, None] for name in TEMPERATURES if name in weather.series
            },
            **{name: weather.series[name] for name in options.also},
        }
