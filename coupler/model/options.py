"""The options that every model takes."""

from __future__ import annotations

from typing import ClassVar

from pydantic import BaseModel, ConfigDict, Field, field_validator

from coupler.paths import DataPath
from coupler.tables.schema import TableSource
from coupler.units import CURRENCIES


def check_currency(code: str) -> str:
    if code not in CURRENCIES:
        raise ValueError(f"'{code}' is not a known currency. Use an ISO code such as EUR or USD")
    return code


class Options(BaseModel):
    """Subclass this to give a model options of its own."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    # The option that a study's `config` stands for, if that is not a file of options.
    _config_option: ClassVar[str | None] = None

    data: DataPath | None = Field(None, description="The folder of the model's tables")
    tables: dict[str, TableSource] = Field(
        default_factory=dict, description="By table: another file, or how to read it"
    )
    currency: str = Field("EUR", description="The ISO code of all money")
    strict_units: bool = Field(False, description="Leave the currency out of BMI units, as UDUNITS has none")

    _known_currency = field_validator("currency")(check_currency)
