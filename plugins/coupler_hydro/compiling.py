"""How the kernels are compiled. A first run waits for the compiler, so nothing unused is built."""

from typing import Any

from numba import njit

# Promising finite numbers makes min and max single instructions. No sum is reordered or fused, so a cell's
# result does not depend on its place in a block.
FINITE = {"nnan", "ninf", "nsz"}
_SHARED: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def compiled(**options: Any) -> Any:
    """For a kernel that Python calls. It is kept on disk, with all that it calls."""

    def compile_kernel(function: Any) -> Any:
        try:
            return njit(cache=True, **_SHARED, **options)(function)
        except RuntimeError:  # Neither the install nor the home folder can be written to.
            return njit(**_SHARED, **options)(function)

    return compile_kernel


def compiled_part(**options: Any) -> Any:
    """For a function that only kernels of its own file call."""
    options["no_cpython_wrapper"] = True
    return njit(**_SHARED, **options)
