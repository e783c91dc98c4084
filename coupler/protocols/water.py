"""The river's links: crops and withdrawals by HERU, water supply back, and cuts for the economy."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from coupler.correspondence import Correspondence, positions_of
from coupler.coupling.driver import Driver, Floats
from coupler.coupling.link import Link, Round
from coupler.coupling.wiring import Wiring
from coupler.errors import InputError, listing
from coupler.protocols.geography import coordinate, parent_crops, region_shares
from coupler.units import conversion

# In m. A change of head counts against this, as a change of supply does against the allotment.
_USUAL_LIFT = 50.0
# Over an agent's own supply. What it buys comes through its intake, so one that is dry can buy nothing.
_MOST_CLAIM = 100.0


def _gap_within(cap: Floats, given: Floats, found: Floats) -> float:
    """The worst agent's change, as a share of its allotment. Water beyond that is of no use to it."""
    return float((np.abs(np.minimum(found, cap) - np.minimum(given, cap)) / np.maximum(cap, 1.0)).max())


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
        source = wiring.port(micro, name)
        _send(wiring, micro, hydro, name, lambda: moved(source.get()))

    for name in ("crop_area", "irrigation"):
        forward(name)
    allotment, traded = wiring.port(micro, "water_allotment"), _claim_ratio(wiring, micro, "claim_ratio")
    _send(wiring, micro, hydro, "water_allotment", lambda: moved(allotment.get() * traded()))
    if micro.has("irrigation_efficiency") and "irrigation_efficiency" in hydro.inputs:
        forward("irrigation_efficiency")

    supply, told = (wiring.port(each, "water_supply") for each in (hydro, micro))
    asked = wiring.port(micro, "allotment") if "allotment" in micro.inputs else allotment
    limit = wiring.port(micro, "claim_limit") if "claim_limit" in micro.inputs else None

    def tell(volume: Floats) -> None:
        told.set(volume)
        if limit is not None:
            limit.set(np.full_like(volume, _MOST_CLAIM))

    wiring.link(
        Link(
            "water supply",
            hydro.name,
            micro.name,
            ("water_supply", *(() if limit is None else ("claim_limit",))),
            lambda: supply.get()[in_basin] / traded(),
            tell,
            start=asked.get,
            gap=lambda given, found: _gap_within(allotment.get(), given, found),
            scale=max(float(allotment.benchmark.mean()), 1.0),
            bounds=(0.0, np.inf),
            unit=supply.unit,
            only_in="plan",
        )
    )
    _note_wide_markets(wiring, micro, hydro)
    if "benchmark_irrigation" in hydro.inputs and "crop_water" not in wiring.cast.protocols:
        usual = moved(wiring.port(micro, "irrigation").benchmark)
        _send(wiring, micro, hydro, "benchmark_irrigation", lambda: usual)
    if micro.has("source_withdrawal") and "source_withdrawal" in hydro.inputs:
        _link_sources(wiring, micro, hydro)
    elif micro.has("source_withdrawal"):
        wiring.note(
            f"The farms choose among sources of water, but model '{hydro.name}' does not learn their choice "
            "and gives them one supply for all. Give swat_like or bucket the option 'managed: true'."
        )


def _note_wide_markets(wiring: Wiring, micro: Driver, hydro: Driver) -> None:
    study, known = wiring.study, micro.model.coordinates
    is_set = {*study.inputs, *study.sweep}.union(*study.scenarios.values())
    if f"{micro.name}.sell_limit" not in is_set or "heru_subbasin" not in hydro.model.coordinates:
        return
    agents = micro.model.labels["agent"]
    label = next((name for name in ("agent_market", "agent_subbasin") if name in known), None)
    zone = dict(zip(agents, coordinate(micro, label) if label else [""] * len(agents), strict=True))
    reach: dict[str, set[str]] = {}
    for agent, subbasin in zip(
        coordinate(hydro, "heru_agent"), coordinate(hydro, "heru_subbasin"), strict=True
    ):
        reach.setdefault(zone.get(agent, ""), set()).add(subbasin)
    if len(widest := max(reach.values(), key=len)) > 1:
        wiring.note(
            f"One market for water spans the sub-basins {listing(sorted(widest))}. Where a seller's water "
            "cannot flow to the buyer, the river meets the purchase by cutting the buyer's neighbours. The "
            "column 'market' of the agents table sets the zones."
        )


def _claim_ratio(wiring: Wiring, micro: Driver, name: str) -> Callable[[], Floats | float]:
    """The river serves the rights as trade leaves them, and the farms learn what that gives their own."""
    return wiring.port(micro, name).get if micro.has(name) else lambda: 1.0


def _send(
    wiring: Wiring,
    source: Driver,
    target: Driver,
    name: str,
    read: Callable[[], Floats],
    turn: Round = "plan",
    **in_a_loop: Any,
) -> None:
    port, label = wiring.port(target, name), name.replace("_", " ")
    wiring.link(
        Link(
            label,
            source.name,
            target.name,
            (name,),
            read,
            port.set,
            unit=port.unit,
            only_in=turn,
            **in_a_loop,
        )
    )


def _link_sources(wiring: Wiring, micro: Driver, hydro: Driver) -> None:
    """Withdrawals by source to the river; each source's supply, and the lift of the wells, back."""
    agents, own = _same_agents(micro, hydro), micro.model.labels["source"]
    sources = positions_of(own, hydro.model.labels["source"], f"source of model '{hydro.name}'")
    in_basin, shape = np.ix_(agents, sources), hydro.benchmark["source_withdrawal"].shape
    limits, withdrawal, allotment = (
        wiring.port(micro, name) for name in ("source_allotment", "source_withdrawal", "water_allotment")
    )

    def moved(values: Floats) -> Floats:
        placed = np.zeros(shape)
        placed[in_basin] = values
        return placed

    def cap() -> Floats:
        return np.minimum(limits.get(), allotment.get()[:, None])

    def is_taken(name: str) -> bool:
        return name in micro.inputs and hydro.has(name)

    forward, back = partial(_send, wiring, micro, hydro), partial(_send, wiring, hydro, micro)
    traded = _claim_ratio(wiring, micro, "source_claim_ratio")
    forward("source_allotment", lambda: moved(limits.get() * traded()))
    forward("source_withdrawal", lambda: moved(withdrawal.get()))
    if "benchmark_withdrawal" in hydro.inputs:
        forward("benchmark_withdrawal", lambda: moved(withdrawal.benchmark))
    if is_taken("source_supply"):
        supply = wiring.port(hydro, "source_supply")
        back(
            "source_supply",
            lambda: supply.get()[in_basin] / traded(),
            start=cap,
            gap=lambda given, found: _gap_within(cap(), given, found),
            scale=max(float(allotment.benchmark.mean()), 1.0),
            bounds=(0.0, np.inf),
        )
    if is_taken("pumping_lift"):
        # A study of one year has no start, so the baseline's mean head stands for the benchmark's.
        is_static = not wiring.study.coupling.over_years
        usual, lift = wiring.from_baseline(hydro, "pumping_lift"), wiring.port(hydro, "pumping_lift")
        metres = conversion(hydro.model.unit(hydro.model.variable("pumping_lift")), lift.unit)[0]
        back(
            "pumping_lift",
            lambda: (lift.get() - is_static * metres * usual())[agents],
            start=lambda: np.zeros(len(agents)),
            gap=lambda given, found: float(np.abs(found - given).max()) / _USUAL_LIFT,
            scale=_USUAL_LIFT,
        )
    if is_taken("source_use_ratio") and "crop_water" in wiring.cast.protocols:
        ones = np.ones(limits.benchmark.shape)
        used, told = (wiring.port(each, "source_use_ratio") for each in (hydro, micro))
        back(
            "source_use_ratio",
            lambda: used.get()[in_basin],
            "outturn",
            start=lambda: ones,
            gap=lambda given, found: float(np.abs(found - given).max()),
            scale=1.0,
            bounds=(0.0, np.inf),
        )
        wiring.before_round.append(lambda turn: told.set(ones))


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
