"""What a study says of the model that turns rain into runoff."""

from __future__ import annotations

from typing import Annotated, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from coupler import BmiSource, TableSource
from coupler_hydro.options import BasinOptions

Names = Annotated[
    tuple[str, ...], BeforeValidator(lambda given: [given] if isinstance(given, str) else given)
]


class Inputs(BaseModel):
    """The model's own names for the weather that it takes through `set_value`."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    precipitation: str | None = Field(None, description="Rain and snow")
    pet: str | None = Field(None, description="Potential evapotranspiration")
    temperature: str | None = Field(None, description="The day's mean")
    tmin: str | None = Field(None, description="The day's least temperature")
    tmax: str | None = Field(None, description="The day's greatest temperature")


class Outputs(BaseModel):
    """The model's own names. Several are added up."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    runoff: Names = Field(min_length=1, description="What reaches the river")
    recharge: Names = Field((), description="What reaches the aquifer, and is no part of the runoff")
    evapotranspiration: Names = Field((), description="All that evaporates")

    @model_validator(mode="after")
    def _counts_nothing_twice(self) -> Self:
        names = [name for _, each in self for name in each]
        for name in (name for name in names if names.count(name) > 1):
            raise ValueError(f"'{name}' would be counted twice. Name it once")
        return self


class LandOptions(BmiSource):
    inputs: Inputs = Field(
        Inputs(), description="The model's names for the weather that is set before each step"
    )
    outputs: Outputs = Field(description="Its names for the water that leaves. A list is added up")
    units: dict[str, str] = Field(default_factory=dict, description="True units, by the model's own names")
    table: TableSource | None = Field(None, description="By sub-basin: further values for the config")
    steps_per_day: int | None = Field(None, ge=1, le=1440, description="If the model's clock does not tell")


class RunoffOptions(BasinOptions):
    land: LandOptions = Field(description="The BMI model that turns one sub-basin's weather into runoff")
