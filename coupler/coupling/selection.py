"""The labels that a study's `where` picks."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from coupler.correspondence import positions_of
from coupler.coupling.driver import Driver
from coupler.errors import InputError, listing, suggest
from coupler.model.variables import Variable
from coupler.study.settings import ANY_DIMENSION, Selection
from coupler.tables.values import flag

Mask = NDArray[np.bool_]


def choices_of(driver: Driver, variable: Variable) -> dict[str, tuple[str, NDArray[Any]]]:
    """What a variable can be selected by: each name's dimension, and its value for each label."""
    model = driver.model
    choices = {dim: (dim, np.array(model.labels[dim])) for dim in variable.dims}
    return choices | {name: entry for name, entry in model.coordinates.items() if entry[0] in variable.dims}


def _as_listed(label: str | bool, values: NDArray[Any]) -> str:
    """A coordinate of flags takes `yes` for true, and one of numbers 1.50 for 1.5."""
    with suppress(ValueError):
        if values.dtype.kind in "bf":
            return str(flag(str(label)) if values.dtype.kind == "b" else float(label))
    return str(label).lower() if isinstance(label, bool) and str(label) not in values else str(label)


def _dimension_with(label: object, driver: Driver, variable: Variable) -> str:
    labels = driver.model.labels
    fitting = [dim for dim in variable.dims if str(label) in labels[dim] or len(variable.dims) == 1]
    if len(fitting) != 1:
        raise InputError(
            f"'{label}' is no label of just one dimension of '{variable.name}'. Name the index after one of "
            f"({listing(variable.dims)}), or 'year'."
        )
    return fitting[0]


def chosen_labels(driver: Driver, variable: Variable, where: Selection) -> list[Mask]:
    """For each dimension, which labels are picked."""
    choices = choices_of(driver, variable)
    chosen = {dim: np.ones(len(driver.model.labels[dim]), dtype=bool) for dim in variable.dims}
    for key, given in where.items():
        name = _dimension_with(given, driver, variable) if key == ANY_DIMENSION else key
        if name not in choices:
            raise InputError(f"'{variable.name}' cannot be selected by '{name}'. {suggest(name, choices)}")
        dim, values = choices[name]
        wanted = [
            _as_listed(label, values) for label in ([given] if isinstance(given, str | bool) else given)
        ]
        positions_of(wanted, sorted(set(values.astype(str))), name)
        chosen[dim] &= np.isin(values.astype(str), wanted)
    if not all(along.any() for along in chosen.values()):
        raise InputError("nothing meets all the conditions in 'where'. Loosen one.")
    return list(chosen.values())


def as_cells(chosen: list[Mask]) -> Mask:
    cells = np.zeros([len(along) for along in chosen], dtype=bool)
    cells[np.ix_(*chosen)] = True
    return cells
