"""A compiled library as a BMI class: C by CSDMS's `bmi.h`, or Fortran by NextGen's bindings to C."""

from __future__ import annotations

import ctypes
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from coupler.errors import InputError

# The function pointers of the C structure, in their order, as far as the coupler needs them.
_C_METHODS = (
    *("initialize", "update", "update_until", "finalize", "get_component_name"),
    *("get_input_item_count", "get_output_item_count", "get_input_var_names", "get_output_var_names"),
    *("get_var_grid", "get_var_type", "get_var_units", "get_var_itemsize", "get_var_nbytes"),
    *("get_var_location", "get_current_time", "get_start_time", "get_end_time", "get_time_units"),
    *("get_time_step", "get_value", "get_value_ptr", "get_value_at_indices", "set_value"),
    *("set_value_at_indices", "get_grid_rank", "get_grid_size"),
)
# Room for the whole structure, and for what later versions of BMI may add.
_SLOTS = 128
_LONGEST_TEXT = 2048
_ANSWERS: dict[str, Any] = {
    **dict.fromkeys(("get_var_type", "get_var_units", "get_time_units"), ctypes.c_char * _LONGEST_TEXT),
    **dict.fromkeys(("get_input_item_count", "get_output_item_count"), ctypes.c_int),
    **dict.fromkeys(("get_var_grid", "get_var_itemsize", "get_var_nbytes", "get_grid_size"), ctypes.c_int),
    **dict.fromkeys(("get_current_time", "get_start_time", "get_end_time", "get_time_step"), ctypes.c_double),
}
_FORTRAN_KINDS = {"float64": "double", "float32": "float", "int32": "int"}
_REFERENCE = re.compile(r"(.+\.(?:so(?:\.\d+)*|dll|dylib))(?::(\w+))?")


@dataclass(frozen=True)
class Library:
    """Called like a class, it gives a new model."""

    path: Path
    register: str

    @classmethod
    def named_by(cls, reference: str, folder: Path) -> Library | None:
        """For `model.so:register_bmi_model`. None for the name of a Python class."""
        match = _REFERENCE.fullmatch(reference)
        return match and cls((folder / match[1]).resolve(), match[2] or "register_bmi")

    def __call__(self) -> _Compiled:
        try:
            library = ctypes.CDLL(str(self.path))
        except OSError as error:
            raise InputError(
                f"{self.path}: cannot be loaded ({error}). Build it as a shared library for this system."
            ) from None
        if not hasattr(library, self.register):
            raise InputError(
                f"{self.path}: there is no function '{self.register}'. Name the one that registers the "
                f"model, as in '{self.path.name}:register_bmi_cfe'."
            )
        return _Compiled(library, getattr(library, self.register))


class _Compiled:
    def __init__(self, library: ctypes.CDLL, register: Any) -> None:
        # In C this is the structure. In Fortran its first slot is the handle, passed by reference.
        self._library, self._slots = library, (ctypes.c_void_p * _SLOTS)()
        self._is_fortran = hasattr(library, "get_value_double")
        self._functions: dict[str, Any] = {}
        register(self._slots)

    def _function(self, method: str) -> Any:
        if self._is_fortran:
            return getattr(self._library, method)
        if not (address := self._slots[1 + _C_METHODS.index(method)]):
            raise NotImplementedError(method)
        return ctypes.cast(address, ctypes.CFUNCTYPE(ctypes.c_int))

    def _call(self, method: str, *arguments: Any) -> None:
        if method not in self._functions:
            self._functions[method] = self._function(method)
        passed = (each.encode() if isinstance(each, str) else each for each in arguments)
        if status := self._functions[method](self._slots, *passed):
            about = f" of '{arguments[0]}'" if arguments and isinstance(arguments[0], str) else ""
            raise RuntimeError(f"{method}{about} returned the status {status}")

    def _answer(self, method: str, *arguments: Any) -> Any:
        answer = _ANSWERS[method]()
        if self._is_fortran and method == "get_grid_size":
            arguments = (ctypes.byref(ctypes.c_int(*arguments)),)
        self._call(method, *arguments, ctypes.byref(answer))
        return answer.value.decode().strip() if isinstance(answer.value, bytes) else answer.value

    def __getattr__(self, method: str) -> Callable[..., Any]:
        if method not in _ANSWERS:
            raise AttributeError(method)
        return partial(self._answer, method)

    def initialize(self, config_file: str) -> None:
        self._call("initialize", config_file)

    def update(self) -> None:
        self._call("update")

    def finalize(self) -> None:
        self._call("finalize")

    def _names(self, direction: str) -> list[str]:
        count = self._answer(f"get_{direction}_item_count")
        texts = [ctypes.create_string_buffer(_LONGEST_TEXT) for _ in range(count)]
        self._call(f"get_{direction}_var_names", (ctypes.c_void_p * count)(*map(ctypes.addressof, texts)))
        return [text.value.decode().strip() for text in texts]

    def get_input_var_names(self) -> list[str]:
        return self._names("input")

    def get_output_var_names(self) -> list[str]:
        return self._names("output")

    def _pass(self, method: str, name: str, values: NDArray[Any]) -> None:
        kind = f"_{_FORTRAN_KINDS[values.dtype.name]}" if self._is_fortran else ""
        self._call(method + kind, name, ctypes.c_void_p(values.ctypes.data))

    def get_value(self, name: str, dest: NDArray[Any]) -> NDArray[Any]:
        self._pass("get_value", name, dest)
        return dest

    def set_value(self, name: str, src: NDArray[Any]) -> None:
        self._pass("set_value", name, src)
