"""The layout of GTAP version 7, whose activities and commodities become one list of sectors.

An activity and the commodity of its name are one sector. One that has no such partner is a sector too, with
either no sales or no costs of its own.
"""

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from coupler import InputError
from coupler_macro.gtap.database import DIMENSIONS, FLOWS, MAKE_ELASTICITIES, Array, Make
from coupler_macro.gtap.headers import Headers, Sets, axes_of, read_elasticity, read_flow

# The axis that runs over activities. All other axes of sectors run over commodities.
_ACTIVITY_AXIS = {
    **dict.fromkeys(("vdfb", "vdfp", "vmfb", "vmfp", "evfb", "evfp", "evos"), 1),
    **dict.fromkeys(("esbt", "esbc", "esbv", "etrq"), 0),
}


def read_arrays(
    flows: Headers, parameters: Headers, set_file: Headers, sets: Sets, note: Callable[[str], None]
) -> dict[str, Any]:
    """The arrays, the make matrix, and the sectors and margins under the sectors' names."""
    commodities, activities = sets["sectors"], sets["activities"]
    made = [read_flow(flows, name, [commodities, activities, sets["regions"]]) for name in ("makb", "maks")]
    sectors, places = _sectors(set_file, commodities, activities, made[0].any(2))
    own = list(range(len(commodities)))

    def by_sector(values: Array, positions: dict[int, list[int]], filling: float = 0.0) -> Array:
        for axis, where in positions.items():
            if where != list(range(len(sectors))):
                spread = np.full((*values.shape[:axis], len(sectors), *values.shape[axis + 1 :]), filling)
                spread[(slice(None),) * axis + (where,)] = values
                values = spread
        return values

    make = Make(*(by_sector(values, {0: own, 1: places}) for values in made))
    arrays: dict[str, Any] = {}
    for name, set_names in DIMENSIONS.items():
        if name in ("makb", "maks") or (name in MAKE_ELASTICITIES and make.is_diagonal):
            continue
        if name in MAKE_ELASTICITIES and name not in parameters:
            note(f"There are secondary products but no {name.upper()}, so it is {MAKE_ELASTICITIES[name]:g}.")
            continue
        axes = axes_of(name, sets)
        positions = {axis: own for axis, set_name in enumerate(set_names) if set_name == "sectors"}
        if name in _ACTIVITY_AXIS:
            axes[_ACTIVITY_AXIS[name]], positions[_ACTIVITY_AXIS[name]] = activities, places
        if name in FLOWS:
            arrays[name] = by_sector(read_flow(flows, name, axes), positions)
        else:  # any valid elasticity will do where there is nothing for it to govern
            arrays[name] = by_sector(
                read_elasticity(parameters, name, axes), positions, 1.0 - 2 * (name == "etrq")
            )
    renamed = dict(zip(commodities, sectors, strict=False))
    margins = [renamed.get(margin, margin) for margin in sets["margins"]]
    return arrays | {"make": make, "sectors": sectors, "margins": margins}


def _sectors(
    file: Headers, commodities: list[str], activities: list[str], makes: Any
) -> tuple[list[str], list[int]]:
    """The sectors, which start with the commodities, and each activity's position among them."""
    if sorted(map(str.lower, commodities)) != sorted(map(str.lower, activities)):
        commodities, activities = _plain(file, commodities, "c"), _plain(file, activities, "a")
    sectors, keys = list(commodities), [label.lower() for label in commodities]
    named, places = {label.lower() for label in activities}, []
    for activity, products in zip(activities, makes.T, strict=True):
        product = int(products.argmax())
        if activity.lower() in keys:
            places.append(keys.index(activity.lower()))
        # The only maker of its only product is that product's sector, whatever its name.
        elif products.sum() == makes[product].sum() == 1 and keys[product] not in named:
            places.append(product)
        else:
            places.append(len(sectors))
            sectors.append(activity)
    return sectors, places


def _plain(file: Headers, labels: list[str], letter: str) -> list[str]:
    plain = [re.sub(f"^{letter}[_-](?=.)", "", label, flags=re.IGNORECASE) for label in labels]
    keys = [label.lower() for label in plain]
    if alike := [label for label, key in zip(labels, keys, strict=True) if keys.count(key) > 1]:
        raise InputError(f"{file.path}: {' and '.join(alike[:2])} differ only by '{letter}_'. Rename one.")
    return plain
