"""What a study may say about a BMI model that knows nothing of the coupler."""

from __future__ import annotations

from datetime import date
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, field_validator

from coupler import limits
from coupler.documents import Section
from coupler.model.options import Options
from coupler.paths import DataPath
from coupler.roles import RoleName
from coupler.tables.schema import TableSource

MOST_STEPS_PER_YEAR = 1_000_000
INPUT_RULES = ("hold", "spread", "first")


def _check_name(name: str) -> str:
    if not (name.isidentifier() and name.isascii()):
        raise ValueError(f"'{name}' is no name for a result. Use only letters, digits and '_'")
    return name


Name = Annotated[str, AfterValidator(_check_name)]
# One dimension, with a value for each of its labels.
Coordinate = Annotated[dict[str, tuple[bool | float | str, ...]], Field(min_length=1, max_length=1)]


class VariableEntry(Section):
    """One variable of the model, under the name that the study uses."""

    name: str | None = Field(
        None, description="The model's own name for it. `runoff: Q` is short for `runoff: {name: Q}`"
    )
    unit: str | None = Field(
        None,
        description="Its true unit, if the model gives a wrong one or none. Values are not converted to it",
    )
    direction: Literal["input", "output"] | None = Field(None, description="By default, as the model says")
    dims: tuple[str, ...] | None = Field(None, description="Its dimensions in `labels`, slowest first")
    total: bool | None = Field(
        None,
        description="Whether it adds up over labels; by default areas, volumes, masses, money and their "
        "rates do",
    )
    minimum: float | None = Field(None, description="The least value that an input may take")
    maximum: float | None = Field(None, description="The greatest value that an input may take")
    over_year: Literal["sum", "mean", "min", "max", "last", "hold", "spread", "first"] | None = Field(
        None, description="How an output's steps make a year, or how an input's year is given to the steps"
    )
    pattern: tuple[Annotated[float, Field(ge=0)], ...] | None = Field(
        None, min_length=12, max_length=12, description="The months' shares of a spread total, from January"
    )
    series: bool = Field(False, description="Save its value at each step too")
    missing: float | Literal["nan"] | None = Field(
        None, description="What marks a cell outside the model's area: nan, or a number such as -9999"
    )


class ForeignOptions(Options):
    """`labels` gives each dimension a list, or a table with a column of that name and any coordinates."""

    files: tuple[DataPath, ...] = Field((), description="Further files that the model reads, to be hashed")
    variables: dict[Name, VariableEntry] = Field(
        default_factory=dict,
        description="What the model leaves out or gets wrong, by the name that the study will use",
    )
    only_listed: bool = Field(False, description="Leave out the variables that are not listed")
    labels: dict[Name, Any] = Field(
        default_factory=dict, description="By dimension: a list, or a table with a column of that name"
    )
    coordinates: dict[Name, Coordinate | Name] = Field(
        default_factory=dict, description="By name: a dimension, and a value for each of its labels"
    )
    role: RoleName | None = Field(None, description="Takes the standard links")
    steps_per_year: int | None = Field(
        None, ge=1, le=MOST_STEPS_PER_YEAR, description="Replaces the model's clock"
    )
    spin_up: int = Field(
        0,
        ge=0,
        le=limits.YEARS,
        description="Years that the model first runs, with no input but what arrives at every step",
    )
    start: date | None = Field(None, description="The model's first day, if its clock has no date")
    seed: int | None = Field(
        None,
        ge=0,
        lt=2**32,
        description="Seeds Python's and NumPy's global generators before each start, for this model alone",
    )
    first_year: int | None = Field(None, description="The study's first year")

    @field_validator("variables", mode="before")
    @classmethod
    def _accept_a_name(cls, entries: Any) -> Any:
        if not isinstance(entries, dict):
            return entries
        return {
            name: {"name": entry} if isinstance(entry, str) else entry or {}
            for name, entry in entries.items()
        }

    @field_validator("labels")
    @classmethod
    def _list_or_table(cls, labels: dict[str, Any], info: Any) -> dict[str, tuple[str, ...] | TableSource]:
        checked: dict[str, tuple[str, ...] | TableSource] = {}
        for dim, given in labels.items():
            if isinstance(given, list | tuple):
                checked[dim] = tuple(str(label) for label in given)
            else:
                checked[dim] = TableSource.model_validate(given, context=info.context)
            if not getattr(checked[dim], "file", checked[dim]):
                raise ValueError(f"'{dim}' needs a list of labels, or the file of a table")
        return checked
