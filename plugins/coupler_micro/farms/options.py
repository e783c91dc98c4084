"""The options that `ces`, `pmaup`, `pmp` and `lp` share."""

from __future__ import annotations

from typing import Annotated, Any, Self

from pydantic import Field, field_validator, model_validator

from coupler import Options, TableSource


class FarmOptions(Options):
    benchmark_years: tuple[int, ...] = Field(
        (), description="The years of the activities table that make the benchmark; by default, all"
    )
    max_expansion: float = Field(
        1.0,
        ge=0,
        description="Growth allowed in an annual crop's area, if the crops table has no such column",
    )
    permanent_change: float = Field(
        0.1, ge=0, le=1, description="Share by which a permanent crop's area may grow or shrink"
    )
    shrinkage: float = Field(
        0.2, ge=0, le=1, description="Share by which covariances between crops are shrunk toward zero"
    )
    deficit_levels: tuple[Annotated[float, Field(gt=0, lt=1)], ...] = Field(
        (), max_length=10, description="Shares of full irrigation that are offered as crop variants"
    )
    deficit_loss: float | None = Field(
        None,
        ge=0,
        le=1,
        description="Share of yield lost with no irrigation, where the crops table gives none",
    )
    deficit_exponent: float = Field(2.0, ge=1, description="The exponent of the yield-water curve")
    tiers: int = Field(1, ge=1, le=10, description="The tiers of the charge beyond the flat one")
    hours_per_job: float = Field(
        1800.0, ge=100, le=8760, description="A year's work in a full-time job; the default is assumed"
    )
    faostat_prices: TableSource | None = Field(
        None, description="A FAOSTAT file of production and its value, which replaces price series"
    )
    exchange_rate: float | None = Field(
        None,
        gt=0,
        description="The study's currency per unit of FAOSTAT's; with it, mean prices are replaced too",
    )
    provincial_yields: tuple[TableSource, ...] = Field(
        (), description="Files of yields by province and year, which replace yield series"
    )
    effective_rain: float = Field(
        0.5,
        ge=0,
        le=1.5,
        description="Irrigation that a unit of rain replaces, for crops without their own; the default is "
        "assumed",
    )
    price_foresight: float = Field(
        1.0,
        ge=0,
        le=1,
        description="In a back-test, the part of a year's change in prices that farms plant on",
    )
    fitted_years: tuple[int, ...] = Field(
        (), description="The years that the response was fitted on, which no back-test may then check"
    )
    draw: float | None = Field(
        None, ge=0, le=1, description="Picks the response from the table of draws, for an ensemble to sample"
    )
    backtests: tuple[TableSource, ...] = Field(
        (), description="Files of scores from `coupler backtest`, for the report"
    )

    @field_validator(
        "provincial_yields", "deficit_levels", "benchmark_years", "fitted_years", "backtests", mode="before"
    )
    @classmethod
    def _accept_one(cls, value: Any) -> Any:
        return value if isinstance(value, list | tuple) else () if value is None else (value,)

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        if self.exchange_rate is not None and self.faostat_prices is None:
            raise ValueError("exchange_rate applies to faostat_prices only. Set both, or neither")
        files = (self.faostat_prices, *self.provincial_yields, *self.backtests)
        if any(source.file is None for source in files if source):
            raise ValueError("faostat_prices, provincial_yields and backtests need a file. Add 'file:'")
        return self
