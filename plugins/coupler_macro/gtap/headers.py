"""Flows and elasticities from an open file, whichever its form and version."""

from collections.abc import Sequence

import numpy as np

from coupler import InputError
from coupler_macro.gtap.database import DIMENSIONS, Array
from coupler_macro.gtap.har import Axes, HarFile
from coupler_macro.gtap.long_csv import LongTable

Headers = HarFile | LongTable
Sets = dict[str, list[str]]

# What the standard model assumes where a file is silent. Population matters only by its changes.
_DEFAULTS = {"esbt": 0.0, "esbc": 0.0, "esbi": 0.0, "esbg": 1.0, "esbs": 1.0, "pop": 1.0}


def missing(file: Headers, name: str) -> InputError:
    return InputError(f"{file.path}: there is no header {name.upper()}. Add it.")


def read_flow(file: Headers, name: str, axes: Axes) -> Array:
    return file.array(name, axes) if name in file and all(axes) else _absent(file, name, axes)


def read_elasticity(file: Headers, name: str, axes: Axes, further: Sequence[str] = ()) -> Array:
    """One value may serve all regions. The first axis may go on with the `further` labels, else NaN."""
    first, shape = [*axes[0], *further], [len(axis) for axis in axes]
    if name not in file or not all(axes):
        return _absent(file, name, [first, *axes[1:]])
    ranks = range(len(axes), 0, -1)
    layouts = [[labels, *axes[1:rank]] for rank in ranks for labels in (first, axes[0])]
    # A gap in the elasticities must not pass for zero; the database's checks name its place.
    given = file.array(name, *layouts, absent=np.nan)
    values = np.full((len(first), *shape[1:]), np.nan)
    # With two labels, ESBM is by importer, which is its last.
    values[: len(given)] = np.expand_dims(given, tuple(range(1, 1 + len(axes) - given.ndim)))
    return values


def axes_of(name: str, sets: Sets) -> list[list[str]]:
    return [sets[set_name] for set_name in DIMENSIONS[name]]


def _absent(file: Headers, name: str, axes: Axes) -> Array:
    if all(axes) and name not in _DEFAULTS:
        raise missing(file, name)
    return np.full([len(axis) for axis in axes], _DEFAULTS.get(name, 0.0))
