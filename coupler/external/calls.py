"""Reading and writing the variables of a model that may implement only part of BMI."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from coupler.errors import InputError

Floats = NDArray[np.float64]

_FORTRAN_TYPES = {"double precision": "float64", "real*8": "float64", "real": "float32", "integer": "int32"}


def ask(bmi: Any, method: str, *arguments: object) -> Any:
    """The answer, or None. Models decline by lacking a method, or by raising whatever occurs to them."""
    try:
        return getattr(bmi, method)(*arguments)
    except Exception:
        return None


def _dtype(bmi: Any, name: str) -> np.dtype[Any] | None:
    text = str(ask(bmi, "get_var_type", name) or "float64")
    try:
        dtype = np.dtype(_FORTRAN_TYPES.get(text, text))
    except TypeError:
        return None
    itemsize = ask(bmi, "get_var_itemsize", name)
    # "float" and "int" have four bytes in C and eight in Python.
    if dtype.kind in "fi" and itemsize in (4, 8):
        return np.dtype(f"{dtype.kind}{itemsize}")
    return dtype if dtype.kind in "fiub" else None


@dataclass(frozen=True)
class Buffer:
    """A variable as the model holds it."""

    name: str
    dtype: np.dtype[Any]
    size: int

    @classmethod
    def of(cls, bmi: Any, name: str) -> Buffer | None:
        """None if the variable does not hold numbers."""
        if (dtype := _dtype(bmi, name)) is None:
            return None
        if nbytes := ask(bmi, "get_var_nbytes", name):
            return cls(name, dtype, max(int(nbytes) // dtype.itemsize, 1))
        if (values := ask(bmi, "get_value_ptr", name)) is not None:
            return cls(name, dtype, np.size(values)) if np.size(values) else None
        return cls(name, dtype, int(ask(bmi, "get_grid_size", ask(bmi, "get_var_grid", name)) or 1))

    def read(self, bmi: Any) -> Floats:
        # NaN shows up a model that leaves the buffer as it was.
        dest = np.full(self.size, np.nan if self.dtype.kind == "f" else 0, dtype=self.dtype)
        try:
            returned = bmi.get_value(self.name, dest) if hasattr(bmi, "get_value") else NotImplemented
        except NotImplementedError:
            returned = NotImplemented
        if returned is NotImplemented:
            returned = bmi.get_value_ptr(self.name)
        # Some fill the buffer and return a status; others return a new array and ignore the buffer.
        untouched = self.dtype.kind == "f" and np.isnan(dest).all()
        usable = isinstance(returned, np.ndarray) or (untouched and isinstance(returned, float | list))
        values: Floats = np.ma.filled(
            np.ma.array(returned if usable else dest, dtype=float, copy=True), np.nan
        )
        if values.size != self.size:
            raise InputError(
                f"'{self.name}' has {values.size} values, where the model announced {self.size}. Correct "
                "its get_var_nbytes."
            )
        return values.ravel()

    def write(self, bmi: Any, values: Floats) -> None:
        if self.dtype.kind != "f" and not np.array_equal(values, values.round()):
            raise InputError(
                f"'{self.name}' holds whole numbers, and would lose the fraction of "
                f"{values[values != values.round()][0]:g}. Give it whole numbers."
            )
        bmi.set_value(self.name, values.astype(self.dtype))
