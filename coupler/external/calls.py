"""Reading and writing the variables of a model that may implement only part of BMI."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from coupler.errors import InputError

Floats = NDArray[np.float64]
# Calls a method by its name, and gives None where the model declines.
Ask = Callable[..., Any]

_FORTRAN_TYPES = {"double precision": "float64", "real*8": "float64", "real": "float32", "integer": "int32"}
# Methods that take only a name, and return the values. The last two are from before BMI 2.0.
_WHOLE_GETTERS = ("get_value_ptr", "get_value_ref", "get_value")


def _dtype(ask: Ask, name: str) -> np.dtype[Any] | None:
    text = str(ask("get_var_type", name) or "float64")
    try:
        dtype = np.dtype(_FORTRAN_TYPES.get(text, text))
    except TypeError:
        return None
    itemsize = ask("get_var_itemsize", name)
    # "float" and "int" have four bytes in C and eight in Python.
    if dtype.kind in "fi" and itemsize in (4, 8):
        return np.dtype(f"{dtype.kind}{itemsize}")
    return dtype if dtype.kind in "fiub" else None


def takes(method: Any, *arguments: object) -> bool:
    """Whether the method can be called so. One that is compiled does not tell, and is trusted."""
    try:
        inspect.signature(method).bind(*arguments)
    except TypeError:
        return False
    except ValueError:
        pass
    return True


def _implements(bmi: Any, method: str, *arguments: object) -> bool:
    if not takes(getattr(bmi, method, None), *arguments):
        return False
    try:
        getattr(bmi, method)(*arguments)
    except Exception as error:  # Any other may only mean that there is no value yet.
        return not isinstance(error, NotImplementedError)
    return True


@dataclass(frozen=True)
class Buffer:
    """A variable as the model holds it."""

    name: str
    dtype: np.dtype[Any]
    size: int

    @classmethod
    def of(cls, ask: Ask, name: str) -> Buffer | None:
        """None if the variable does not hold numbers."""
        if (dtype := _dtype(ask, name)) is None:
            return None
        if nbytes := ask("get_var_nbytes", name):
            return cls(name, dtype, max(int(nbytes) // dtype.itemsize, 1))
        for getter in _WHOLE_GETTERS:
            if (values := ask(getter, name)) is not None:
                return cls(name, dtype, np.size(values)) if np.size(values) else None
        return cls(name, dtype, int(ask("get_grid_size", ask("get_var_grid", name)) or 1))

    def _copy(self, values: Any, row: Floats) -> None:
        if type(values) is not np.ndarray or values.shape != row.shape:
            values = np.ma.filled(np.ma.array(values, dtype=float), np.nan).ravel()
            if values.size != self.size:
                raise InputError(
                    f"'{self.name}' has {values.size} values, where the model announced {self.size}. "
                    "Correct its get_var_nbytes."
                )
        row[...] = values

    def reader(self, bmi: Any) -> Callable[[Floats], None]:
        """A function that fills a row of NaN, which so shows up a model that leaves it as it was."""
        name, copy, blank = self.name, self._copy, np.nan if self.dtype.kind == "f" else 0
        if not _implements(bmi, "get_value", name, np.zeros(self.size, self.dtype)):
            whole = next((each for each in _WHOLE_GETTERS if _implements(bmi, each, name)), None)
            if whole is None:
                raise InputError(f"the model does not give '{name}'. Give it a get_value(name, dest).")
            get_whole = getattr(bmi, whole)
            return lambda row: copy(get_whole(name), row)
        get_value, in_place = bmi.get_value, self.dtype == np.float64

        def read(row: Floats) -> None:
            dest = row if in_place else np.full(self.size, blank, self.dtype)
            returned = get_value(name, dest)
            if returned is row:
                return
            # Some fill the buffer and return a status; others return a new array and ignore the buffer.
            if isinstance(returned, np.ndarray) or (
                isinstance(returned, float | list) and np.isnan(dest).all()
            ):
                copy(returned, row)
            elif not in_place:
                row[...] = dest

        return read

    def in_own_type(self, values: Floats) -> NDArray[Any]:
        """A copy, which the model may keep or change."""
        if self.dtype == values.dtype:
            return values.copy()
        if self.dtype.kind != "f" and not np.array_equal(values, values.round()):
            raise InputError(
                f"'{self.name}' holds whole numbers, and would lose the fraction of "
                f"{values[values != values.round()][0]:g}. Give it whole numbers."
            )
        return values.astype(self.dtype, order="C")
