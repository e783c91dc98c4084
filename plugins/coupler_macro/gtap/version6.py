"""The layout of GTAP version 6, in which investment is a sector and output taxes are not stated."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from coupler import InputError
from coupler_macro.gtap.database import ELASTICITIES, FLOWS, MAKE_ELASTICITIES, Database
from coupler_macro.gtap.headers import Headers, Sets, axes_of, read_elasticity, read_flow
from coupler_macro.iotables.labels import ratio

# Version 7's name -> version 6's, in which `i` is imported, `m` at market prices and `a` at agents' prices.
_PURCHASES = {
    f"v{origin}{buyer}{price}": f"v{old_origin}{buyer}{old_price}"
    for buyer in "fpg"
    for origin, old_origin in ("dd", "mi")
    for price, old_price in ("bm", "pa")
}
RENAMED = _PURCHASES | {
    "evfb": "vfm",
    "evfp": "evfa",
    "vxsb": "vxmd",
    "vfob": "vxwd",
    "vcif": "viws",
    "vmsb": "vims",
}
_UNCHANGED = ("vst", "vtwr", "save", "vdep", "vkb", "pop")


def is_version_6(flows: Headers) -> bool:
    return "vdfb" not in flows and any(name in flows for name in RENAMED.values())


def read_arrays(flows: Headers, parameters: Headers, set_file: Headers, sets: Sets) -> dict[str, Any]:
    """All but output, which `with_output` adds."""
    capital_goods = (set_file.labels("h9") if "h9" in set_file else [])[:1] or ["cgds"]
    arrays: dict[str, Any] = {}
    for name in (*RENAMED, *_UNCHANGED):
        axes = axes_of(name, sets)
        if FLOWS[name][1:] != ("sectors", "regions"):
            arrays[name] = read_flow(flows, RENAMED.get(name, name), axes)
            continue
        values = read_flow(flows, RENAMED[name], [axes[0], axes[1] + capital_goods, axes[2]])
        arrays[name], invested = values[:, :-1], values[:, -1]
        if name in _PURCHASES:
            arrays[name.replace("f", "i")] = invested
        elif invested.any():
            factor, region = np.argwhere(invested)[0]
            raise InputError(
                f"{flows.path}: in {RENAMED[name].upper()}, {capital_goods[0]} pays for {axes[0][factor]} in "
                f"{axes[2][region]}. Capital goods are made of goods alone, so move it to a sector."
            )

    # Income tax has one rate for all the sectors that use a factor.
    kept, earned = read_flow(flows, "evoa", [sets["factors"], sets["regions"]]), arrays["evfb"].sum(1)
    for factor, region in np.argwhere((earned == 0) & ~(np.abs(kept) <= 1e-10 * earned.sum())):
        raise InputError(
            f"{flows.path}: EVOA at {sets['factors'][factor]}:{sets['regions'][region]} is "
            f"{kept[factor, region]:g}, but no sector pays for it in VFM. Give both or neither."
        )
    arrays["evos"] = arrays["evfb"] * ratio(kept, earned)[:, None]

    for name in (name for name in ELASTICITIES if name not in MAKE_ELASTICITIES):
        further = capital_goods if name in ("esbt", "esbc", "esbv") else []
        arrays[name] = read_elasticity(parameters, name, axes_of(name, sets), further)
    # One elasticity serves between value added and each intermediate, and in making capital goods.
    if "esbi" not in parameters:
        arrays["esbi"] = np.nan_to_num(arrays["esbt"][-1])
    if "esbc" not in parameters:
        arrays["esbc"] = arrays["esbt"]
    return arrays | {name: arrays[name][:-1] for name in ("esbt", "esbc", "esbv")}


def with_output(database: Database, note: Callable[[str], None]) -> Database:
    """Output is sales, and its tax is what they leave over costs."""
    sales, costs = database.sales, database.costs
    rates = ratio(sales - costs, costs) * (sales > 1e-6 * sales.sum())
    place = np.unravel_index(np.abs(rates).argmax(), rates.shape)
    largest = f"The largest is {rates[place]:+.1%}, at {database.place(FLOWS['makb'], np.array(place))}."
    note(
        "The files are of GTAP version 6, in which any gap between sales and costs is a tax on output. "
        + (largest if abs(rates[place]) >= 5e-4 else "There is none.")
    )
    return replace(database, makb=sales, maks=costs)
