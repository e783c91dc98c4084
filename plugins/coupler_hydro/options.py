"""The options that `bucket` and `swat_like` share."""

from __future__ import annotations

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from coupler import DataPath, Options
from coupler_hydro.weather.pet import Method

Day = Annotated[int, Field(ge=1, le=365)]


class WeatherOptions(Options):
    weather: DataPath | None = Field(
        None, description="A folder of station files, one table or a CF NetCDF file, instead of the basin's"
    )
    weather_years: tuple[int, int] | None = Field(
        None, description="The first and last year of weather used, warm-up included"
    )
    nearest_stations: int = Field(3, ge=1, description="The stations that make a sub-basin's weather")
    pet: Method = Field("auto", description="The method of potential evapotranspiration")
    wind_height: float = Field(10, ge=1, le=100, description="Metres above ground of the wind data")


class BasinOptions(WeatherOptions):
    warm_up_years: int = Field(2, ge=0, description="Years of weather that only fill the stores")
    parameters: DataPath | None = Field(None, description="A parameters table, as calibration writes it")
    agent_polygons: DataPath | None = Field(None, description="GeoJSON of the agents, instead of herus.csv")
    hru_polygons: DataPath | None = Field(None, description="GeoJSON of the HRUs, to intersect with them")
    reserve_season: tuple[Day, Day] | None = Field(
        None,
        description="The first and last day of the year on which downstream reserves are let pass; by "
        "default April to September, or October to March in the south",
    )
    managed: bool | None = Field(
        None, description="Share the whole river by priority; by default, if any table or column needs that"
    )
    announcement_day: Day = Field(
        1, description="On a managed river: the day of the year on which supply and carry-over are set"
    )
    dynamic: bool = Field(False, description="Step through the weather a year at a time, carrying storage")
    study_protocols: tuple[str, ...] = Field(
        (), description="The study's protocols; with crop_water, crops follow the weather"
    )
    benchmark_years: tuple[int, int] | None = Field(
        None,
        description="For crop_water: the first and last year of weather that the farms' budgets stand for; "
        "by default, all after the warm-up",
    )
    allotment_limits: Literal["plan", "use"] | None = Field(
        None,
        description="For crop_water: the plan alone, or each year's use; by default the use over years only",
    )
    threads: int | None = Field(
        None,
        ge=1,
        le=1024,
        description="Threads for the land, which change no result; by default, OMP_NUM_THREADS or one a core",
    )

    @model_validator(mode="after")
    def _has_both_polygons(self) -> Self:
        if (self.agent_polygons is None) != (self.hru_polygons is None):
            raise ValueError("give both 'agent_polygons' and 'hru_polygons', or neither")
        return self
