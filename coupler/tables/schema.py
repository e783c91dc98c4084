"""What a model expects of a table, and what a study may say about the file that holds it."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, model_validator

from coupler.paths import DataPath


@dataclass(frozen=True)
class Column:
    """One column. It may be absent if it has a `default` or is not `required`.

    A blank cell takes the default. Without one it is an error, unless `gaps` allows it:
    then it is NaN, NaT or an empty label. `unit` may hold `{currency}`. A file may give one of
    `other_units` instead, of another kind; `Table.units` then says which the values are in.
    `words` are texts that stand for a number. Where `blank_is_none`, the model takes a gap for
    "there is none", so a mark for "not available" is refused.
    """

    name: str
    type: Literal["number", "integer", "label", "flag", "date"] = "number"
    unit: str | None = None
    default: float | str | bool | None = None
    required: bool = True
    gaps: bool = False
    minimum: float | None = None
    maximum: float | None = None
    aliases: tuple[str, ...] = ()
    other_units: tuple[str, ...] = ()
    words: tuple[tuple[str, float], ...] = ()
    blank_is_none: bool = False

    @property
    def is_needed(self) -> bool:
        return self.required and self.default is None

    @property
    def is_numeric(self) -> bool:
        return self.type in ("number", "integer")


@dataclass(frozen=True)
class Schema:
    """A table, found in a data folder by `name`. No two rows share the `key` columns that are present.

    Columns that are not listed are named as unused, or read as `others` says under their own names.
    """

    name: str
    columns: tuple[Column, ...]
    key: tuple[str, ...] = ()
    others: Literal["label", "number"] | None = None


class TableSource(BaseModel):
    """A table's file, and whatever the file itself leaves open."""

    model_config = ConfigDict(extra="forbid", frozen=True, coerce_numbers_to_str=True)

    file: DataPath | None = Field(
        None, description="A CSV file or a workbook; by default, found by the table's name"
    )
    sheet: str | None = Field(None, description="The sheet of a workbook")
    encoding: str | None = Field(None, description="The text encoding, such as cp1250")
    separator: str | None = Field(None, min_length=1, max_length=1, description="What separates the cells")
    decimal: Literal[".", ","] | None = Field(None, description="The decimal mark")
    dates: Literal["day_first", "month_first"] | None = Field(None, description="How to read 03/04/2010")
    header_row: int | None = Field(None, ge=1, description="The row that holds the column names")
    missing: tuple[str, ...] = Field((), description="Further texts that mean no value, such as -999")
    columns: dict[str, str | tuple[str, ...]] = Field(
        default_factory=dict, description="Our column name -> the file's, or a list of columns to add up"
    )
    units: dict[str, str] = Field(
        default_factory=dict, description="Our column name -> the file's unit, which overrides the header's"
    )
    constants: dict[str, str | float | bool] = Field(
        default_factory=dict, description="Our column name -> one value for every row"
    )
    ignore: tuple[str, ...] = Field((), description="The file's columns that are meant to be left unread")
    where: dict[str, str | tuple[str, ...]] = Field(
        default_factory=dict, description="The file's column name -> the values of the rows to keep"
    )
    repeats: Literal["refuse", "first", "last"] = Field(
        "refuse", description="Which row of a repeated key counts"
    )

    @model_validator(mode="before")
    @classmethod
    def _accept_a_path(cls, value: Any) -> Any:
        return {"file": value} if isinstance(value, str | Path) else value


def as_source(source: TableSource | Path | str) -> tuple[TableSource, Path]:
    if not isinstance(source, TableSource):
        return TableSource(), Path(source)
    if source.file is None:
        raise ValueError("the table source names no file")
    return source, source.file
