"""The economy that the macro models share: read from GTAP files, or built from a national table."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from coupler_macro.economy.loading import Economy, load

__all__ = ["Economy", "load"]


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that the command's help appears without pandas.
    if name not in __all__:
        raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
    from coupler_macro.economy import loading

    return getattr(loading, name)
