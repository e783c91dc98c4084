"""A seeded random river without travel time, allocated by us and by pywr.

Every user may call on all the dams upstream, so pywr gets the plain network: storages on the stream, outputs
with costs, and minimum flows.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from coupler_hydro.basin.in_memory import build_basin
from coupler_hydro.basin.seasons import DAYS_IN_MONTH, day_of_year
from coupler_hydro.parameters import by_subbasin
from coupler_hydro.river import allocation, routing, subbasin
from coupler_hydro.river.network import Network, Operator
from coupler_hydro.river.policy import benchmark_policy

DAY = 86_400 / 1e6  # hm3 a day in 1 m3/s


@dataclass(frozen=True)
class River:
    """`runoff` is in hm3 over (day, sub-basin)."""

    dates: pd.DatetimeIndex
    runoff: pd.DataFrame
    tables: dict[str, pd.DataFrame]


def random_river(seed: int, dams: int, demands: int, years: int, *, plain: bool = False) -> River:
    """Unless it is `plain`, it also has reaches without a dam, minimum flows, returns and canals."""
    rng, dates = np.random.default_rng(seed), pd.date_range("1981-01-01", f"{1980 + years}-12-31")
    count = dams if plain else dams + dams // 2
    names = [f"reach{number:02}" for number in range(count)]
    below = [names[rng.integers(number + 1, min(number + 8, count))] for number in range(count - 1)] + [""]
    winter = 1 + 0.9 * np.cos(2 * np.pi * dates.day_of_year.to_numpy() / 365.25)
    wetness = winter * rng.lognormal(0, 0.5, years)[dates.year - 1981]
    runoff = wetness[:, None] * rng.gamma(2, 0.5, (len(dates), count)) * rng.uniform(0.1, 1, count)
    dammed = np.sort(rng.choice(count, dams, replace=False))
    capacity = rng.uniform(10, 120, dams)
    reservoirs = pd.DataFrame({"subbasin": np.take(names, dammed), "capacity": capacity})
    reservoirs["dead_storage"] = capacity * rng.uniform(0, 0.2, dams)
    reservoirs["filling_priority"] = 1 + np.arange(dams)
    has_dam = set(reservoirs["subbasin"])
    for name, receiver in zip(names, below, strict=True):
        has_dam |= {receiver} if name in has_dam else set()

    users = pd.DataFrame({"user": [f"user{number:02}" for number in range(demands)], "kind": "town"})
    users["subbasin"], users["priority"] = rng.choice(names, demands), 1 + rng.permutation(demands)
    users["flow"] = rng.uniform(0.2, 1.8, demands) * 0.4 * count / demands / DAY
    users["pattern"], users["return_share"], users["transfer"] = users["user"], 0.0, ""
    tables, intake = {}, users["subbasin"].copy()
    if not plain:
        role = rng.permutation(np.arange(demands) % 5)
        users.loc[role == 0, "kind"] = "environment"
        users.loc[role == 1, "return_share"] = rng.uniform(0.2, 0.9, (role == 1).sum())
        served = users.index[role == 2]
        users.loc[served, "transfer"] = [f"canal{number % 2}" for number in range(len(served))]
        tables["transfers"] = canals = pd.DataFrame({"transfer": sorted(set(users.loc[served, "transfer"]))})
        canals["from"], canals["loss"] = rng.choice(names, len(canals)), rng.uniform(0, 0.3, len(canals))
        canals["capacity"] = rng.uniform(1, 2, len(canals)) * users["flow"].mean()
        intake[served] = users.loc[served, "transfer"].map(canals.set_index("transfer")["from"])
    users["reservoir"] = np.where(intake.isin(has_dam), "all", "")
    months = pd.MultiIndex.from_product([users["user"], range(1, 13)], names=["pattern", "month"])
    factors = rng.uniform(0.2, 2, (demands, 12))
    factors /= np.average(factors, axis=1, weights=DAYS_IN_MONTH)[:, None]
    tables |= {
        "subbasins": pd.DataFrame({"subbasin": names, "downstream": below, "latitude": 40, "longitude": 0}),
        "reservoirs": reservoirs,
        "demands": users,
        "patterns": pd.DataFrame({"factor": factors.ravel()}, months).reset_index(),
    }
    return River(dates, pd.DataFrame(runoff, columns=names), tables)


def operator_of(tables: dict[str, pd.DataFrame], **parameters: float) -> tuple[Operator, pd.Index]:
    """The river of these tables without its land, and the order of its sub-basins."""
    names = tables["subbasins"]["subbasin"]
    basin = build_basin(
        hrus={"hru": names, "subbasin": names, "area": 1, "elevation": 0, "soil": "any", "cover": "any"},
        soils=[{"soil": "any", "depth": 100, "available_water": 0.1}],
        covers=[{"cover": "any"}],
        **tables,
    )
    management, reaches = basin.management, basin.subbasins
    assert management is not None
    values = by_subbasin((*routing.PARAMETERS, *subbasin.PARAMETERS), parameters, len(reaches))
    network = Network(management, reaches["downstream"].tolist(), benchmark_policy(management))
    return Operator(network, values, reaches["travel_time"].to_numpy()), reaches.index


def ours(river: River) -> Callable[[], tuple[pd.DataFrame, pd.DataFrame]]:
    """A run, which gives each day's deliveries by user and storage by dam, in hm3."""
    operator, reaches = operator_of(river.tables, loss_evaporation=1.0)
    network, management, day = operator.network, operator.network.management, day_of_year(river.dates)
    inflows = np.zeros((len(day), len(reaches), 4))
    inflows[:, :, allocation.RUNOFF] = 1e6 * river.runoff[reaches]
    demand = network.demands(day, np.zeros(len(day)))
    lost, users = np.zeros_like(demand), [user.name for user in management.users]

    def run() -> tuple[pd.DataFrame, pd.DataFrame]:
        flows = operator.run(day, inflows, demand, lost, None)
        storage = flows.series[:, network.dam_reach, allocation.STORAGE]
        return (
            pd.DataFrame(flows.served * demand / 1e6, columns=users, copy=False),
            pd.DataFrame(storage / 1e6, columns=management.dams.frame.index, copy=False),
        )

    return run


def _worths(river: River) -> tuple[Any, Any]:
    """Of each user's and dam's water. Where a drop can serve several, each must outweigh all juniors."""
    users, dams = river.tables["demands"], river.tables["reservoirs"]
    ranks = np.concatenate([users["priority"], len(users) + dams["filling_priority"]])
    steps = len(ranks) + 1.0 - ranks
    worths = 2**steps if (users["kind"] == "environment").any() else steps
    return worths[: len(users)], worths[len(users) :]


def pywr(river: River, solver: str) -> Callable[[], tuple[pd.DataFrame, pd.DataFrame]]:
    """The same run in pywr."""
    from pywr.core import Model
    from pywr.nodes import Input, Link, LossLink, Output, PiecewiseLink, Storage
    from pywr.parameters import AggregatedParameter, ArrayIndexedParameter, ConstantParameter, FlowParameter
    from pywr.parameters import MonthlyProfileParameter as Monthly
    from pywr.recorders import NumpyArrayNodeRecorder, NumpyArrayStorageRecorder

    model, tables = Model(start=river.dates[0], end=river.dates[-1], solver=solver), river.tables
    user_worths, dam_worths = _worths(river)
    intakes = {name: Link(model, name) for name in tables["subbasins"]["subbasin"]}
    entries, deliveries, storages = dict(intakes), {}, {}
    for dam, worth in zip(tables["reservoirs"].itertuples(), dam_worths, strict=True):
        volumes = {"max_volume": dam.capacity, "min_volume": dam.dead_storage, "initial_volume": dam.capacity}
        entries[dam.subbasin] = node = Storage(model, f"{dam.subbasin} dam", cost=-worth, **volumes)
        node.connect(intakes[dam.subbasin])
        storages[dam.subbasin] = NumpyArrayStorageRecorder(model, node)
    below_intakes = {name: Link(model, f"{name} channel") for name in intakes}
    for name, node in intakes.items():
        runoff = ArrayIndexedParameter(model, river.runoff[name].to_numpy(copy=True))
        Input(model, f"{name} runoff", min_flow=runoff, max_flow=runoff).connect(entries[name])
        node.connect(below_intakes[name])
    canals, outlets = {}, dict(below_intakes)
    for canal in tables.get("transfers", pd.DataFrame()).to_dict("records"):
        name, arrives = canal["transfer"], 1 - canal["loss"]
        most = canal["capacity"] * DAY * arrives
        canals[name] = LossLink(model, name, loss_factor=canal["loss"] / arrives, max_flow=most)
        intakes[canal["from"]].connect(canals[name])
    factors = tables["patterns"].groupby("pattern")["factor"].apply(np.array)
    for user, worth in zip(tables["demands"].itertuples(), user_worths, strict=True):
        demand = Monthly(model, user.flow * DAY * factors[user.user])
        if user.kind == "environment":
            node = PiecewiseLink(model, 2, name=user.user, costs=[-worth, 0.0], max_flows=[demand, None])
            outlets[user.subbasin].connect(node)
            outlets[user.subbasin], node = node, node.sublinks[0]
        else:
            node = Output(model, user.user, max_flow=demand, cost=-worth)
            (canals[user.transfer] if user.transfer else intakes[user.subbasin]).connect(node)
        if user.return_share:
            yesterday = [FlowParameter(model, node), ConstantParameter(model, user.return_share)]
            back = AggregatedParameter(model, yesterday, agg_func="product")
            Input(model, f"{user.user} return", min_flow=back, max_flow=back).connect(
                below_intakes[user.subbasin]
            )
        deliveries[user.user] = NumpyArrayNodeRecorder(model, node)
    for name, below in tables["subbasins"][["subbasin", "downstream"]].to_numpy():
        outlets[name].connect(entries[below] if below else Output(model, f"{name} sea"))
    model.setup()

    def run() -> tuple[pd.DataFrame, pd.DataFrame]:
        model.run()
        delivered, stored = (
            {name: each.data[:, 0] for name, each in kept.items()} for kept in (deliveries, storages)
        )
        return pd.DataFrame(delivered), pd.DataFrame(stored)

    return run


def largest_gap(river: River, one: tuple[pd.DataFrame, ...], other: tuple[pd.DataFrame, ...]) -> float:
    """Of any day's delivery or storage, as a share of the smallest user's mean daily demand."""
    gaps = [np.abs((own - theirs).to_numpy()).max() for own, theirs in zip(one, other, strict=True)]
    return float(np.max(gaps) / (DAY * river.tables["demands"]["flow"].min()))
