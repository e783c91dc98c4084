"""The river's links: crops and withdrawals by HERU, water supply back, and cuts for the economy."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from coupler.correspondence import Correspondence, positions_of
from coupler.coupling.driver import Driver, Floats
from coupler.coupling.link import Link, Round
from coupler.coupling.wiring import Wiring
from coupler.errors import InputError, listing
from coupler.protocols.geography import coordinate, parent_crops, region_shares


def _same_agents(micro: Driver, hydro: Driver) -> np.ndarray:
    """For each of the farms' agents, its position among the basin's."""
    farms, basin = micro.model.labels["agent"], hydro.model.labels["agent"]
    positions_of(basin, farms, f"agent of model '{micro.name}', though model '{hydro.name}' has it")
    return positions_of(farms, basin, f"agent of model '{hydro.name}', which needs a HERU for each")


def to_basin(micro: Driver, hydro: Driver) -> Callable[[Floats], Floats]:
    """Splits amounts by agent and crop over the HERUs, and puts values by agent in the basin's order."""
    agents, crops = micro.model.labels["agent"], micro.model.labels["crop"]
    herus, covers = hydro.model.labels["heru"], hydro.model.labels["crop"]
    areas = np.asarray(hydro.model.coordinates["heru_area"][1], dtype=float)
    over_herus = Correspondence.from_pairs(agents, herus, (coordinate(hydro, "heru_agent"), herus), areas)
    if landless := over_herus.unmatched_sources:
        raise InputError(
            f"model '{hydro.name}' has no HERU with any area for {listing(landless)}. Add one for each."
        )
    names = ("crop", f"crop of model '{hydro.name}', which needs each of the farms' crops")
    over_covers = Correspondence.from_pairs(crops, covers, (crops, parent_crops(micro)), names=names)
    in_farms = np.argsort(_same_agents(micro, hydro))
    return lambda values: (
        over_herus.total(over_covers.total(values, axis=1)) if values.ndim == 2 else values[in_farms]
    )


def heru(wiring: Wiring) -> None:
    """HERUs are where agents overlap hydrological units (Essenfelder et al. 2018)."""
    micro, hydro = wiring.role("micro"), wiring.role("hydro")
    if micro is None or hydro is None:
        return
    in_basin = _same_agents(micro, hydro)
    moved = to_basin(micro, hydro)

    def forward(name: str) -> None:
        source, target = wiring.port(micro, name), wiring.port(hydro, name)

        def read() -> Floats:
            return moved(source.get())

        label = name.replace("_", " ")
        wiring.link(
            Link(label, micro.name, hydro.name, (name,), read, target.set, unit=target.unit, only_in="plan")
        )

    for name in ("crop_area", "irrigation", "water_allotment"):
        forward(name)
    if micro.has("irrigation_efficiency") and "irrigation_efficiency" in hydro.inputs:
        forward("irrigation_efficiency")

    supply, allotment = wiring.port(hydro, "water_supply"), wiring.port(micro, "water_allotment")
    asked = wiring.port(micro, "allotment") if "allotment" in micro.inputs else allotment

    def gap(given: Floats, found: Floats) -> float:
        """The worst agent's change, as a share of its allotment. Water beyond that is of no use to it."""
        cap = allotment.get()
        return float((np.abs(np.minimum(found, cap) - np.minimum(given, cap)) / np.maximum(cap, 1.0)).max())

    wiring.link(
        Link(
            "water supply",
            hydro.name,
            micro.name,
            ("water_supply",),
            lambda: supply.get()[in_basin],
            wiring.port(micro, "water_supply").set,
            start=asked.get,
            gap=gap,
            scale=max(float(allotment.benchmark.mean()), 1.0),
            bounds=(0.0, np.inf),
            unit=supply.unit,
            only_in="plan",
        )
    )


def water_cuts(wiring: Wiring) -> None:
    """The basin's blue and green water over the baseline's, for an economy that rations water."""
    micro, macro, hydro = (wiring.role(role) for role in ("micro", "macro", "hydro"))
    if macro is None or hydro is None:
        return

    # The year's water is not known while the farms plan.
    turn: Round | None = "outturn" if "crop_water" in wiring.cast.protocols else None

    def add(colour: str, name: str) -> None:
        target = wiring.port(macro, name)
        in_basin = np.True_ if micro is None else region_shares(wiring, micro, macro).any(axis=0)
        baseline = wiring.from_baseline(hydro, colour)

        def read() -> Floats:
            before = baseline()
            return np.divide(hydro.get(colour), before, out=np.ones_like(before), where=before > 0)

        def write(ratio: Floats) -> None:
            target.set(np.where(in_basin, ratio, target.benchmark))

        wiring.link(
            Link(colour.replace("_", " "), hydro.name, macro.name, (name,), read, write, only_in=turn)
        )

    for colour in ("blue_water", "green_water"):
        if f"{colour}_ratio" in macro.inputs:
            add(colour, f"{colour}_ratio")
