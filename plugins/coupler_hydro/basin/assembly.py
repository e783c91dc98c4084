"""From a basin's tables to one checked description, whatever the order of their rows."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from graphlib import CycleError, TopologicalSorter

import numpy as np
import pandas as pd

from coupler import InputError, Table
from coupler_hydro.arrays import Floats, Indices, add_up
from coupler_hydro.basin.management import Management, is_managed, manage
from coupler_hydro.basin.schemas import MOST_LAYERS, RESERVOIR_WORKS, SOIL_GROUPS, SOURCES

PARTICLE_DENSITY = 2.65  # g cm-3
LEAST_DRAINABLE = 0.02


@dataclass(frozen=True)
class Soils:
    """Arrays over (soil, layer), zero below a soil's last layer. Water is in mm, conductivity in mm/h."""

    layers: Indices
    group: Indices
    top: Floats
    thickness: Floats
    available: Floats
    drainable: Floats
    conductivity: Floats

    def of(self, soils: Indices) -> Soils:
        return Soils(**{name: values[soils] for name, values in vars(self).items()})


@dataclass(frozen=True)
class Basin:
    """Frames are indexed by label. A column that names a row of another table holds its position.

    Sub-basins come upstream first. `downstream` is -1 at an outlet. A HERU's `intake` is its place among
    those that water its sub-basin's land. Without `management`, that is its source.
    """

    subbasins: pd.DataFrame
    reservoirs: pd.DataFrame
    hrus: pd.DataFrame
    soils: Soils
    covers: pd.DataFrame
    crops: pd.DataFrame
    herus: pd.DataFrame
    agents: tuple[str, ...]
    management: Management | None = None


def assemble(tables: Mapping[str, Table], managed: bool | None = None) -> Basin:
    """`tables` holds subbasins, hrus, soils and covers, and perhaps others, which tell `managed`."""
    subbasins = _river_tree(tables["subbasins"])
    covers = _covers(tables["covers"])
    soils, soil_names = _soils(tables["soils"])
    hrus = _linked(tables["hrus"], subbasin=subbasins.index, soil=soil_names, cover=covers.index)
    hrus = hrus.set_index("hru").sort_index()
    inside, area = hrus["subbasin"].to_numpy(), hrus["area"].to_numpy()
    subbasins["area"] = add_up(inside, area, len(subbasins))
    for name in subbasins.index[subbasins["area"] == 0]:
        raise tables["hrus"].error(None, "subbasin", f"no HRU lies in '{name}'", "Give it at least one")
    heights = add_up(inside, area * hrus["elevation"].to_numpy(), len(subbasins))
    subbasins["elevation"] = heights / subbasins["area"]
    reservoirs = _reservoirs(tables.get("reservoirs"), subbasins.index)
    if "crops" in tables:
        crops = _linked(tables["crops"], cover=covers.index).set_index("crop").sort_index()
    else:
        crops = pd.DataFrame({"cover": np.zeros(0, np.intp), "irrigated": np.zeros(0, bool)})
    herus, agents = _herus(tables.get("herus"), hrus)
    management = None
    if is_managed(tables) if managed is None else managed:
        management, herus = manage(tables, subbasins, herus)
    elif len(herus):
        _check_own_dams(tables["herus"], herus, reservoirs)
    herus = herus.sort_values(["agent", "hru", "source"])
    hru_names = hrus.index.tolist()
    herus.index = pd.Index(
        f"{agents[agent]}/{hru_names[hru]}/{SOURCES[source]}"
        for agent, hru, source in zip(herus["agent"], herus["hru"], herus["source"], strict=True)
    )
    return Basin(subbasins, reservoirs, hrus, soils, covers, crops, herus, agents, management)


def _linked(table: Table, **labels: pd.Index | list[str] | tuple[str, ...]) -> pd.DataFrame:
    return table.frame.assign(**{column: table.positions(column, known) for column, known in labels.items()})


def _river_tree(table: Table) -> pd.DataFrame:
    names = table.labels("subbasin")
    inland = replace(table, frame=table.frame[table.frame["downstream"] != ""])
    receivers = [names[position] for position in inland.positions("downstream", names)]
    below = dict(sorted(zip(inland.frame["subbasin"], receivers, strict=True)))
    sorter: TopologicalSorter[str] = TopologicalSorter(dict.fromkeys(names, ()))
    for name, receiver in below.items():
        sorter.add(receiver, name)
    try:
        order = list(sorter.static_order())
    except CycleError as error:
        cycle = error.args[1]
        row = table.frame.index[table.frame["subbasin"] == cycle[0]][0]
        raise table.error(
            row,
            "downstream",
            f"the river flows in a circle: {' -> '.join(cycle)}",
            "Leave 'downstream' blank at the outlet",
        ) from None
    frame = table.frame.set_index("subbasin").loc[order]
    return frame.assign(downstream=frame.index.get_indexer([below.get(name, "") for name in order]))


def _covers(table: Table) -> pd.DataFrame:
    frame = table.frame.copy()
    for row in frame.index[frame["min_leaf_area"] > frame["max_leaf_area"]]:
        raise table.error(row, "min_leaf_area", "this is above max_leaf_area", "Lower it")
    for column, fallback in (("irrigation_start", "sowing_day"), ("irrigation_end", "harvest_day")):
        frame[column] = frame[column].fillna(frame[fallback]) if column in frame else frame[fallback]
    return frame.set_index("cover").sort_index().astype(float)


def _soils(table: Table) -> tuple[Soils, list[str]]:
    names = table.labels("soil")
    lower_case = replace(table, frame=table.frame.assign(group=table.frame["group"].str.lower()))
    frame = _linked(lower_case, soil=names, group=SOIL_GROUPS).sort_values(["soil", "depth"])
    by_soil = frame.groupby("soil")
    layer = by_soil.cumcount()
    for row in frame.index[layer >= MOST_LAYERS]:
        raise table.error(row, "depth", f"the soil has more than {MOST_LAYERS} layers", "Merge some")
    top = by_soil["depth"].shift(fill_value=0.0)
    thickness = frame["depth"] - top
    wilting_point = 0.4 * frame["clay"] * frame["bulk_density"]
    porosity = 1 - frame["bulk_density"] / PARTICLE_DENSITY
    drainable = (porosity - wilting_point - frame["available_water"]).clip(lower=LEAST_DRAINABLE)

    def layered(values: pd.Series) -> Floats:
        array = np.zeros((len(names), MOST_LAYERS))
        array[frame["soil"], layer] = values
        return array

    soils = Soils(
        layers=by_soil.size().to_numpy(),
        group=by_soil["group"].first().to_numpy(),
        top=layered(top),
        thickness=layered(thickness),
        available=layered(frame["available_water"] * thickness),
        drainable=layered(drainable * thickness),
        conductivity=layered(frame["conductivity"]),
    )
    return soils, names


def _reservoirs(table: Table | None, subbasins: pd.Index) -> pd.DataFrame:
    """One row for each sub-basin, of zeros where it has no reservoir."""
    frame = pd.DataFrame(0.0, index=subbasins, columns=[column.name for column in RESERVOIR_WORKS])
    if table is not None:
        for row in table.frame.index[table.frame["dead_storage"] > table.frame["capacity"]]:
            raise table.error(row, "dead_storage", "this is above the capacity", "Lower it")
        frame.iloc[table.positions("subbasin", subbasins)] = table.frame[frame.columns].to_numpy(float)
    return frame


def _herus(table: Table | None, hrus: pd.DataFrame) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """Still indexed by the table's rows."""
    if table is None:
        columns = ("agent", "hru", "source", "area", "subbasin", "intake")
        return pd.DataFrame({name: np.zeros(0, np.intp) for name in columns}).astype({"area": float}), ()
    agents = table.labels("agent")
    frame = _linked(table, agent=agents, hru=hrus.index, source=SOURCES)
    frame["subbasin"], frame["intake"] = hrus["subbasin"].to_numpy()[frame["hru"]], frame["source"]
    frame = frame[frame["area"] > 0]
    for position in sorted(set(range(len(agents))) - set(frame["agent"])):
        raise InputError(f"{table.place}: the agent '{agents[position]}' has no area. Give it some.")
    return frame, tuple(agents)


def _check_own_dams(table: Table, herus: pd.DataFrame, reservoirs: pd.DataFrame) -> None:
    undammed = reservoirs["capacity"].to_numpy()[herus["subbasin"]] == 0
    for row in herus.index[undammed & (herus["source"] == SOURCES.index("reservoir"))]:
        raise table.error(
            row,
            "source",
            f"the sub-basin '{reservoirs.index[herus.at[row, 'subbasin']]}' has no reservoir",
            "Name a dam upstream in the column 'reservoir', add one to the reservoirs table, or draw on the "
            "river",
        )
