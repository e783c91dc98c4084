"""The Basic Model Interface, generated from declared variables. One time step is one year."""

from __future__ import annotations

import math
import re
from abc import abstractmethod
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from bmipy import Bmi
from numpy.typing import NDArray

from coupler import limits
from coupler.errors import InputError, suggest
from coupler.model.variables import Input, Output, Variable
from coupler.units import CURRENCIES

Array = NDArray[Any]

# UDUNITS counts 365.2422 days to the year, so a framework's calendar year may end this much sooner.
_LEEWAY = 0.75 / 365.2422
_MONEY = re.compile(rf"\b(?:{'|'.join(sorted(CURRENCIES))})(?:(?:\^|\*\*)?-?\d)?\b")
_MULTIPLES = {"thousand": "1e3", "million": "1e6"}


def without_money(unit: str) -> str:
    """A unit for UDUNITS, which has no currencies."""
    terms = (_MULTIPLES.get(term, term) for term in _MONEY.sub("1", unit).split())
    kept = " ".join(term for term in terms if term != "1")
    return f"1 {kept}".strip() if kept[:1] in "/" else kept


class DeclaredBmi(Bmi):
    """All of BMI but the life cycle. Labelled dimensions appear as grids of unit spacing."""

    METADATA = str(Path(__file__).with_name("csdms"))

    variables: Sequence[Variable] = ()
    values: dict[str, NDArray[np.float64]]
    time: float = 0.0
    # The time that `update_until` was given, and the years run by then.
    _waited: tuple[float, float] | None = None

    @abstractmethod
    def _bmi_unit(self, variable: Variable) -> str: ...

    def _on_given(self, name: str) -> None:
        """Tells an adapter that a link or scenario has set this input, if only to the value that it had."""

    def variable(self, name: str) -> Variable:
        for variable in self.variables:
            if variable.name == name:
                return variable
        raise InputError(
            f"{self.get_component_name()} has no variable '{name}'. {self._remedy_for_unknown(name)}"
        )

    def _remedy_for_unknown(self, name: str) -> str:
        return suggest(name, (variable.name for variable in self.variables))

    def update_until(self, time: float) -> None:
        """Runs the whole years that end by `time`, and moves the clock there."""
        self._run_until(time, self.get_end_time(), _LEEWAY)

    def _run_until(self, time: float, end: float, leeway: float) -> None:
        if not time <= end + leeway:
            raise InputError(
                f"that time lies beyond the end, {self.get_end_time():g}. Count in {self.get_time_units()}."
            )
        before = DeclaredBmi.get_current_time(self)
        while self.time + 1 <= time + leeway:
            self.update()
        # ngen adds an hour at a time to the clock, so one that showed whole years only would never move.
        self._waited = max(before, float(time)), self.time

    def get_component_name(self) -> str:
        return type(self).__name__

    def get_input_var_names(self) -> tuple[str, ...]:  # type: ignore[override]
        return tuple(variable.name for variable in self.variables if isinstance(variable, Input))

    def get_output_var_names(self) -> tuple[str, ...]:  # type: ignore[override]
        return tuple(variable.name for variable in self.variables if isinstance(variable, Output))

    def get_input_item_count(self) -> int:
        return len(self.get_input_var_names())

    def get_output_item_count(self) -> int:
        return len(self.get_output_var_names())

    def get_var_type(self, name: str) -> str:
        return "float64"

    def get_var_units(self, name: str) -> str:
        return self._bmi_unit(self.variable(name))

    def get_var_itemsize(self, name: str) -> int:
        return np.dtype(np.float64).itemsize

    def get_var_nbytes(self, name: str) -> int:
        return self.get_value_ptr(name).nbytes

    def get_var_location(self, name: str) -> str:
        return "node"

    def get_start_time(self) -> float:
        return 0.0

    def get_current_time(self) -> float:
        return self._waited[0] if self._waited and self._waited[1] == self.time else self.time

    def get_end_time(self) -> float:
        return float(limits.YEARS)

    def get_time_step(self) -> float:
        return 1.0

    def get_time_units(self) -> str:
        return "year"

    def get_value_ptr(self, name: str) -> Array:
        if name not in self.values:
            if self.values or not self.variables:
                self.variable(name)
            raise InputError(f"'{name}' has no values yet. Call initialize first.")
        return self.values[name].reshape(-1)

    def get_value(self, name: str, dest: Array) -> Array:
        dest[...] = self.get_value_ptr(name).reshape(dest.shape)
        return dest

    def get_value_at_indices(self, name: str, dest: Array, inds: Array) -> Array:
        dest[...] = self.get_value_ptr(name)[inds]
        return dest

    def set_value(self, name: str, src: Array) -> None:
        target = self.get_value_ptr(name)
        if np.size(src) not in (1, target.size):
            raise InputError(f"'{name}' has {target.size} values, not {np.size(src)}. Give one, or all.")
        target[:] = np.ravel(src)

    def set_value_at_indices(self, name: str, inds: Array, src: Array) -> None:
        self.get_value_ptr(name)[inds] = src

    def get_var_grid(self, name: str) -> int:
        dims = self.variable(name).dims
        return list(dict.fromkeys(variable.dims for variable in self.variables)).index(dims)

    def _grid_shape(self, grid: int) -> tuple[int, ...]:
        names = {variable.dims: variable.name for variable in self.variables}
        return self.values[list(names.values())[grid]].shape

    def get_grid_rank(self, grid: int) -> int:
        return len(self._grid_shape(grid))

    def get_grid_size(self, grid: int) -> int:
        return math.prod(self._grid_shape(grid))

    def get_grid_type(self, grid: int) -> str:
        return "uniform_rectilinear" if self._grid_shape(grid) else "scalar"

    def get_grid_shape(self, grid: int, shape: Array) -> Array:
        shape[:] = self._grid_shape(grid)
        return shape

    def get_grid_spacing(self, grid: int, spacing: Array) -> Array:
        spacing[:] = 1.0
        return spacing

    def get_grid_origin(self, grid: int, origin: Array) -> Array:
        origin[:] = 0.0
        return origin

    def _grid_axis(self, grid: int, axis_from_last: int, coordinates: Array) -> Array:
        coordinates[:] = np.arange((1, 1, 1, *self._grid_shape(grid))[-axis_from_last])
        return coordinates

    def get_grid_x(self, grid: int, x: Array) -> Array:
        return self._grid_axis(grid, 1, x)

    def get_grid_y(self, grid: int, y: Array) -> Array:
        return self._grid_axis(grid, 2, y)

    def get_grid_z(self, grid: int, z: Array) -> Array:
        return self._grid_axis(grid, 3, z)

    def get_grid_node_count(self, grid: int) -> int:
        return self.get_grid_size(grid)

    # The standard keeps the rest for unstructured grids, and has other grids raise.

    def get_grid_edge_count(self, grid: int) -> int:
        raise NotImplementedError("get_grid_edge_count")

    def get_grid_face_count(self, grid: int) -> int:
        raise NotImplementedError("get_grid_face_count")

    def get_grid_edge_nodes(self, grid: int, edge_nodes: Array) -> Array:
        raise NotImplementedError("get_grid_edge_nodes")

    def get_grid_face_edges(self, grid: int, face_edges: Array) -> Array:
        raise NotImplementedError("get_grid_face_edges")

    def get_grid_face_nodes(self, grid: int, face_nodes: Array) -> Array:
        raise NotImplementedError("get_grid_face_nodes")

    def get_grid_nodes_per_face(self, grid: int, nodes_per_face: Array) -> Array:
        raise NotImplementedError("get_grid_nodes_per_face")
