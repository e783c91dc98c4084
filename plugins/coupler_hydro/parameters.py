"""Named parameters, and the table in which calibration hands them to a study."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from coupler import Column, InputError, Schema, Table
from coupler_hydro.arrays import Floats

MODELS = ("bucket", "swat_like", "runoff")

PARAMETERS = Schema(
    "parameters",
    (
        Column("model", "label", default=""),
        Column("subbasin", "label", default=""),
        Column("parameter", "label"),
        Column("value"),
    ),
    key=("model", "subbasin", "parameter"),
)


@dataclass(frozen=True)
class Parameter:
    """`logarithmic` ones are best searched by ratio. Those not `fitted` leave no trace in natural flow."""

    name: str
    default: float
    low: float
    high: float
    unit: str
    description: str
    logarithmic: bool = False
    fitted: bool = True


def by_subbasin(
    parameters: Sequence[Parameter], given: Mapping[str, ArrayLike], count: int
) -> list[dict[str, float]]:
    """Every parameter's value in each sub-basin. `given` holds one number, or one for each sub-basin."""
    defaults = {parameter.name: parameter.default for parameter in parameters}
    values = [dict(defaults) for _ in range(count)]
    for name, value in given.items():
        if name not in defaults:
            raise InputError(f"there is no parameter '{name}'. Use one of: {', '.join(defaults)}.")
        numbers = [value] * count if isinstance(value, float) else np.broadcast_to(value, count).tolist()
        for local, number in zip(values, numbers, strict=True):
            local[name] = float(number)
    return values


def read_parameters(
    table: Table, model: str, parameters: Sequence[Parameter], subbasins: Sequence[str]
) -> dict[str, Floats]:
    """The table's values for `model`. A row that names a model or sub-basin beats one that does not."""

    def positions(rows: Table, column: str, labels: Sequence[str]) -> np.ndarray:
        named = (rows.frame[column] != "").to_numpy()
        found = np.full(len(rows), -1)
        found[named] = replace(rows, frame=rows.frame[named]).positions(column, labels)
        return found

    models = positions(table, "model", MODELS)
    own = (models < 0) | (models == MODELS.index(model))
    table = replace(table, frame=table.frame[own])
    which = table.positions("parameter", [parameter.name for parameter in parameters])
    where = positions(table, "subbasin", subbasins)
    values: dict[str, Floats] = {}
    for index in np.lexsort((models[own] >= 0, where >= 0)):
        parameter, value = parameters[which[index]], table.frame["value"].iloc[index]
        if not parameter.low <= value <= parameter.high:
            raise table.error(
                table.frame.index[index],
                "value",
                f"{parameter.name} is {value:g}",
                f"Keep it between {parameter.low:g} and {parameter.high:g}",
            )
        local = values.setdefault(parameter.name, np.full(len(subbasins), float(parameter.default)))
        local[where[index] if where[index] >= 0 else slice(None)] = value
    return values
