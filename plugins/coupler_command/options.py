"""What a study says about a program and its tables."""

from __future__ import annotations

from pathlib import PurePosixPath, PureWindowsPath
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator

from coupler import InputError, Options, TableSource, conversion_factor, suggest

VALUE = "value"
YEAR_FILE = "year.csv"


def _check_name(name: str) -> str:
    if not (name.isidentifier() and name.isascii()):
        raise ValueError(f"'{name}' is no name for a result. Use only letters, digits and '_'")
    return name


def _check_file(name: str) -> str:
    path = PureWindowsPath(name)
    if path.anchor or ".." in path.parts or not path.parts:
        raise ValueError(
            f"'{name}' lies outside the program's working folder. Give a relative path within it"
        )
    return str(PurePosixPath(*path.parts))


def _check_unit(unit: str) -> str:
    filled = unit.replace("{currency}", "EUR")
    try:
        # The space defeats any shortcut for equal texts.
        conversion_factor(filled, f"{filled} ")
    except InputError as error:
        raise ValueError(str(error)) from None
    return unit


Name = Annotated[str, AfterValidator(_check_name)]
Coordinate = Annotated[dict[str, tuple[bool | float | str, ...]], Field(min_length=1, max_length=1)]


class _Entry(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True)

    unit: Annotated[str, AfterValidator(_check_unit)] = Field(description="Its unit")
    dims: tuple[str, ...] = Field((), description="Its dimensions in `labels`")
    description: str = Field("", description="What it is, for the results")
    total: bool | None = Field(None, description="Whether it adds up over labels; needed with dims")
    file: Annotated[str, AfterValidator(_check_file)] | None = Field(
        None, description="Its table in the scratch folder; by default, NAME.csv"
    )


class InputEntry(_Entry):
    default: float | TableSource = Field(0.0, description="Its value until set: a number, or a table")
    minimum: float | None = Field(None, description="The least value that an input may take")
    maximum: float | None = Field(None, description="The greatest value that an input may take")
    carry: str | None = Field(None, description="The output whose value of last year it takes")


class OutputEntry(_Entry):
    read: TableSource = Field(TableSource(), description="How to read its table: columns, decimal mark")
    fill: float | None = Field(None, description="The value of rows that the program leaves out")
    constant: bool = Field(False, description="Read once, from a run on the defaults")


class CommandOptions(Options):
    run: tuple[str, ...] = Field(min_length=1, description="The program and its arguments, as a list")
    inputs: dict[Name, InputEntry] = Field(default_factory=dict, description="The tables that it is given")
    outputs: dict[Name, OutputEntry] = Field(min_length=1, description="The tables that it writes")
    labels: dict[Name, tuple[str, ...] | TableSource] = Field(
        default_factory=dict, description="By dimension: a list, or a table with a column of that name"
    )
    coordinates: dict[Name, Coordinate] = Field(
        default_factory=dict, description="By name: a dimension, and a value for each of its labels"
    )
    role: Literal["micro", "macro", "hydro", "agro"] | None = Field(
        None, description="Takes the standard links"
    )
    time_limit: float = Field(600, gt=0, le=1e6, description="The seconds after which a run is killed")
    keep_failed: bool = Field(False, description="Keep the working folder of a run that fails")
    first_year: int = Field(0, description="The year of the first run")

    model_config = ConfigDict(coerce_numbers_to_str=True)

    def file_of(self, name: str) -> str:
        return {**self.inputs, **self.outputs}[name].file or f"{name}.csv"

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        for name in self.inputs.keys() & self.outputs.keys():
            raise ValueError(f"'{name}' is both an input and an output. Rename one")
        if VALUE in self.labels:
            raise ValueError(f"'{VALUE}' is the column of the numbers. Give the dimension another name")
        for name, entry in (*self.inputs.items(), *self.outputs.items()):
            for dim in entry.dims:
                if dim not in self.labels or entry.dims.count(dim) > 1:
                    raise ValueError(f"the dimension '{dim}' of '{name}' needs its own entry under 'labels'")
            if entry.dims and entry.total is None:
                raise ValueError(
                    f"say whether '{name}' adds up over {entry.dims[0]}, like an area ('total: true'), or "
                    "averages, like a price ('total: false')"
                )
        written = [YEAR_FILE, *(self.file_of(name).lower() for name in self.inputs)]
        for name in (*self.inputs, *self.outputs):
            if written.count(self.file_of(name).lower()) > (name in self.inputs):
                raise ValueError(
                    f"{self.file_of(name)} is written for an input. Give '{name}' another 'file'"
                )
        for name, output in self.outputs.items():
            if output.read.file is not None:
                raise ValueError(f"put the file of '{name}' beside 'read', not under it")
        self._check_carried()
        return self

    def _check_carried(self) -> None:
        for name, entry in self.inputs.items():
            if entry.carry is None:
                continue
            if entry.carry not in self.outputs:
                raise ValueError(f"'{name}' carries no output. {suggest(entry.carry, self.outputs)}")
            if (self.outputs[entry.carry].dims, self.outputs[entry.carry].unit) != (entry.dims, entry.unit):
                raise ValueError(f"'{name}' carries '{entry.carry}', so give both the same dims and unit")
