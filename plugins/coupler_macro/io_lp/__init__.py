"""Allocating water in a drought by input-output linear programming (Freire-González et al. 2018)."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from coupler_macro.io_lp.analysis import Allocation, allocate, read_cuts, trade_off

__all__ = ["Allocation", "allocate", "read_cuts", "trade_off"]


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that the other `coupler io` commands start without Pyomo.
    if name not in __all__:
        raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
    return getattr(import_module(f"{__name__}.analysis"), name)
