"""Farms and economy: land use one way; prices and yields the other (Sapino et al. 2026)."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from coupler.coupling.driver import Driver, Floats
from coupler.coupling.link import Link
from coupler.coupling.wiring import Port, Wiring
from coupler.errors import InputError
from coupler.model.variables import Input, Output
from coupler.protocols.geography import Geography

_CELLS = ("region", "category")
_FIELDS = ("agent", "crop")
# Areas in tables are rounded.
_COVERAGE_ROUNDING = 1e-3


def _summed_change(before: Floats, after: Floats) -> float:
    return float(np.abs(after - before).sum())


def _coverage(wiring: Wiring, micro: Driver, macro: Driver, geography: Geography) -> Floats:
    """The papers' gamma: the agents' share of each cell's land, as observed."""
    name = "observed_area" if micro.has("observed_area") else "crop_area"
    observed = geography.gather(Port(micro, name, "ha", _FIELDS).benchmark)
    if (given := wiring.study.coupling.land_coverage) is not None:
        return np.where(observed > 0, given, 0.0)
    regional = Port(macro, "land_area", "ha", _CELLS).benchmark[geography.regions]
    for row, column in np.argwhere(observed > regional * (1 + _COVERAGE_ROUNDING))[:1]:
        raise InputError(
            f"the agents grow {observed[row, column]:,.0f} ha of {geography.categories[column]} in "
            f"{macro.model.labels['region'][geography.regions[row]]}, where the land table of model "
            f"'{macro.name}' has {regional[row, column]:,.0f} ha. Correct that table, or set "
            "coupling.land_coverage."
        )
    return np.minimum(np.divide(observed, regional, out=np.zeros_like(observed), where=observed > 0), 1.0)


def _ratio_reader(
    geography: Geography, coverage: Floats, base: Floats, now: Callable[[], Floats]
) -> Callable[[], Floats]:
    """In levels against the calibrated benchmark, since chained changes would depend on the path."""
    base_cells = geography.gather(base)

    def read() -> Floats:
        change = np.divide(
            geography.gather(now() - base), base_cells, out=np.zeros_like(base_cells), where=base_cells > 0
        )
        return 1 + coverage * change

    return read


def _cell_writer(macro: Driver, name: str, geography: Geography) -> Callable[[Floats | float], None]:
    port = Port(macro, name, "1", _CELLS)

    def write(cells: Floats | float) -> None:
        values = port.benchmark.copy()
        values[geography.regions] = cells
        port.set(values)

    return write


def land_use(wiring: Wiring) -> None:
    """Land by category into an economy that takes it, or else the farms' output at benchmark prices."""
    micro, macro = wiring.role("micro"), wiring.role("macro")
    if micro is None or macro is None:
        return
    geography = Geography(wiring, micro, macro)
    coverage, area = _coverage(wiring, micro, macro, geography), geography.area
    money = wiring.study.currency
    by_revenue = wiring.study.coupling.land_weights == "revenue"
    weights = Port(micro, "base_revenue", f"{money} ha-1", _FIELDS).benchmark if by_revenue else 1.0
    land = _ratio_reader(geography, coverage, area.benchmark * weights, lambda: area.get() * weights)
    if "land_ratio" in macro.inputs:
        set_land, set_fixed = (_cell_writer(macro, name, geography) for name in ("land_ratio", "land_fixed"))

        def write(cells: Floats) -> None:
            set_land(cells)
            set_fixed(1.0)

        inputs = ("land_ratio", "land_fixed")
        wiring.link(
            Link("land use", micro.name, macro.name, inputs, land, write, gap=_summed_change, watched=True)
        )
    else:
        output = Port(micro, "crop_output", money, _FIELDS)
        read = _ratio_reader(geography, coverage, output.benchmark, output.get)
        set_output = _cell_writer(macro, "farm_output_ratio", geography)
        wiring.link(Link("farm output", micro.name, macro.name, ("farm_output_ratio",), read, set_output))
    labels = (geography.categories,)
    wiring.record(
        Output("land_ratio", "1", ("category",), "Land in the agents' regions, over the benchmark"),
        labels,
        lambda: geography.by_category(land()),
    )
    wiring.record(
        Output(
            "land_coverage", "1", ("category",), "The agents' share of their regions' land", constant=True
        ),
        labels,
        lambda: geography.by_category(coverage),
    )


def _feed_back(wiring: Wiring, name: str, description: str, *, active: bool) -> None:
    micro, macro = wiring.role("micro"), wiring.role("macro")
    if micro is None or macro is None:
        return
    geography = Geography(wiring, micro, macro)
    unchanged = np.ones_like(geography.base_area)
    seen = unchanged
    offered = macro.has(name) and not isinstance(macro.model.variable(name), Input)
    if active and offered and name in micro.inputs:
        source, target = Port(macro, name, "1", _CELLS), Port(micro, name, "1", _FIELDS)

        def write(cells: Floats) -> None:
            nonlocal seen
            seen = cells
            target.set(geography.spread(cells))

        wiring.link(
            Link(
                name.removesuffix("_ratio"),
                macro.name,
                micro.name,
                (name,),
                lambda: source.get()[geography.regions],
                write,
                start=lambda: unchanged,
                gap=_summed_change,
                scale=1.0,
                bounds=(0.0, np.inf),
            )
        )
    variable = Output(name, "1", ("category",), description)
    wiring.record(variable, (geography.categories,), lambda: 1 + geography.by_category(seen - 1))


def price(wiring: Wiring) -> None:
    _feed_back(
        wiring, "price_ratio", "Real crop price that the farms act on, over the benchmark", active=True
    )


def crop_yield(wiring: Wiring) -> None:
    coupling = wiring.study.coupling
    active = coupling.over_years if coupling.yields is None else coupling.yields
    _feed_back(wiring, "yield_ratio", "Yield that the farms act on, over the benchmark", active=active)
