"""Farms and economy: land use one way; prices and yields the other (Sapino et al. 2026)."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from coupler.coupling.driver import Driver, Floats
from coupler.coupling.link import Link
from coupler.coupling.wiring import Port, Wiring
from coupler.errors import InputError
from coupler.model.variables import Output
from coupler.protocols.geography import Geography
from coupler.roles.blind_spots import BY_LAND
from coupler.roles.macro import MACRO

# Areas in tables are rounded.
_COVERAGE_ROUNDING = 1e-3


def _summed_change(before: Floats, after: Floats) -> float:
    return float(np.abs(after - before).sum())


def _coverage(wiring: Wiring, micro: Driver, macro: Driver, geography: Geography) -> Floats:
    """The papers' gamma: the agents' share of each cell's land, as observed."""
    name = "observed_area" if wiring.cast.gives("micro", "observed_area") else "crop_area"
    observed = geography.gather(wiring.port(micro, name).benchmark)
    if (given := wiring.study.coupling.land_coverage) is not None:
        return np.where(observed > 0, given, 0.0)
    regional = wiring.port(macro, "land_area").benchmark[geography.regions]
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


def cell_writer(port: Port, geography: Geography) -> Callable[[Floats | float], None]:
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
    geography, by_land = Geography(wiring, micro, macro), "land_ratio" in macro.inputs
    link_by_coverage(wiring, micro, macro, geography, by_land=by_land)
    if by_land and wiring.cast.takes("macro", "farm_share"):
        wiring.note(BY_LAND)
        record_crop_sectors(wiring, macro, geography)


def record_crop_sectors(wiring: Wiring, macro: Driver, geography: Geography) -> None:
    """The economy's own figure for what the farms and their neighbours grow."""
    sectors = macro.model.labels.get("sector", ())
    is_usable = "sector_output" not in MACRO.misfits(macro.model, wiring.study.currency)
    if (
        wiring.cast.gives("macro", "sector_output")
        and is_usable
        and set(geography.categories) <= set(sectors)
    ):
        output = wiring.port(macro, "sector_output")
        cells = np.ix_(geography.regions, np.array([sectors.index(name) for name in geography.categories]))
        description = "Output of the crop sectors in the agents' regions, at benchmark prices"
        variable = Output("regional_crop_output", output.unit, (), description)
        wiring.record(variable, (), lambda: np.asarray(output.get()[cells].sum()))


def link_by_coverage(
    wiring: Wiring, micro: Driver, macro: Driver, geography: Geography, *, by_land: bool
) -> None:
    """The farms' land or else their output, as a ratio that is scaled by their share of the region's land."""
    coverage, area = _coverage(wiring, micro, macro, geography), geography.area
    by_revenue = wiring.study.coupling.land_weights == "revenue"
    weights = wiring.port(micro, "base_revenue").benchmark if by_revenue else 1.0
    land = _ratio_reader(geography, coverage, area.benchmark * weights, lambda: area.get() * weights)
    if by_land:
        inputs = tuple(name for name in ("land_ratio", "land_fixed") if name in macro.inputs)
        writers = [cell_writer(wiring.port(macro, name), geography) for name in inputs]

        def write(cells: Floats) -> None:
            for writer, values in zip(writers, (cells, np.ones_like(cells)), strict=False):
                writer(values)

        wiring.link(
            Link("land use", micro.name, macro.name, inputs, land, write, gap=_summed_change, watched=True)
        )
    else:
        output = wiring.port(micro, "crop_output")
        read = _ratio_reader(geography, coverage, output.benchmark, output.get)
        set_output = cell_writer(wiring.port(macro, "farm_output_ratio"), geography)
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


def feed_back(wiring: Wiring, name: str, description: str, *, active: bool) -> None:
    micro, macro = wiring.role("micro"), wiring.role("macro")
    if micro is None or macro is None:
        return
    geography = Geography(wiring, micro, macro)
    unchanged = np.ones_like(geography.base_area)
    seen = unchanged
    if active and wiring.cast.gives("macro", name) and name in micro.inputs:
        source, target = wiring.port(macro, name), wiring.port(micro, name)

        def write(cells: Floats) -> None:
            nonlocal seen
            seen = cells
            target.set(geography.spread(cells))

        wiring.link(
            Link(
                name.removesuffix("_ratio").replace("_", " "),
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


def _note_unheard_prices(wiring: Wiring) -> None:
    """An economy that takes output, not land, has fixed prices by design."""
    micro, macro, cast = wiring.role("micro"), wiring.role("macro"), wiring.cast
    if micro is None or macro is None:
        return
    offered, taken = cast.gives("macro", "price_ratio"), cast.takes("micro", "price_ratio")
    by_hand = any((link.source, link.target) == (macro.name, micro.name) for link in wiring.links)
    if (offered or cast.takes("macro", "land_ratio")) and not (offered and taken) and not by_hand:
        lack = f"'{micro.name}' has no input" if offered else f"'{macro.name}' has no output"
        wiring.note(f"The economy's prices do not reach the farms, since model {lack} 'price_ratio'.")


def price(wiring: Wiring) -> None:
    """The protocol `accounts` sends prices of itself."""
    if "accounts" not in wiring.study.coupling.protocols:
        send_prices(wiring)


def send_prices(wiring: Wiring) -> None:
    _note_unheard_prices(wiring)
    feed_back(wiring, "price_ratio", "Real crop price that the farms act on, over the benchmark", active=True)


def crop_yield(wiring: Wiring) -> None:
    active = wiring.study.coupling.passes_yields
    feed_back(wiring, "yield_ratio", "Yield that the farms act on, over the benchmark", active=active)
