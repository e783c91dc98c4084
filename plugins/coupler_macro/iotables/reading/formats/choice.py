"""Recognising a known layout, before anything is guessed."""

from __future__ import annotations

from coupler import InputError
from coupler_macro.iotables.reading.formats import eurostat, icio, oecd, ons, sam
from coupler_macro.iotables.reading.grid import Grid
from coupler_macro.iotables.reading.layout import Layout

# The first that fits decides.
_PARSERS = {
    "oecd": (oecd.recognises, oecd.parse),
    "icio": (icio.recognises, icio.parse),
    "ons": (ons.recognises, ons.parse),
    "scotland": (ons.recognises_scottish, ons.parse_scottish),
    "eurostat": (eurostat.recognises, eurostat.parse),
}


def by_its_format(grid: Grid, layout: Layout) -> tuple[Grid, Layout]:
    """The grid with what its publisher's codes mean, and what is left of the layout to apply to it."""
    if layout.format == "sam" or (layout.format is None and sam.recognises(grid)):
        return sam.parse(grid, layout), layout.model_copy(update={"rows": {}, "columns": {}})
    for name, (recognises, parse) in _PARSERS.items():
        if layout.format in (None, name) and recognises(grid):
            return parse(grid), layout
    if layout.format not in (None, "plain"):
        raise InputError(
            f"{grid.place}: it lacks the codes of the format '{layout.format}'. Check the file and sheet, or "
            "leave 'format' out."
        )
    return grid, layout
