"""Savings for a process that coupler has to itself: a command or a local worker, never a caller's Python."""

from __future__ import annotations

import atexit
import gc
import sys
from typing import Any

_is_ours = False


def take_over() -> None:
    global _is_ours
    _is_ours = True
    # By default, Python would search the libraries for garbage again and again as they load.
    gc.set_threshold(30_000, 30)
    atexit.register(_leave_quickly)


def before_models() -> None:
    """All that exists so far is the libraries', and will never be garbage."""
    if _is_ours:
        _spare_dask_arrays()
        gc.freeze()


def _spare_dask_arrays() -> None:
    """xarray imports all of `dask.array` to ask whether a value is such an array. Until then, none is."""
    from xarray.core import variable

    if array_type := getattr(variable, "array_type", None):

        def if_imported(module: str) -> Any:
            return () if module == "dask" and "dask.array" not in sys.modules else array_type(module)

        vars(variable)["array_type"] = if_imported


def _leave_quickly() -> None:
    """Finalises what is garbage, and spares Python taking the libraries apart object by object."""
    gc.collect()
    gc.freeze()
