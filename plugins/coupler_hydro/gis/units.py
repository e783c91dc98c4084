"""HRUs and HERUs, by crossing the layers cell by cell. An overlay of polygons would leave slivers."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from coupler import InputError, listing
from coupler_hydro.gis.delineation import Delineation
from coupler_hydro.gis.layers import Layer
from coupler_hydro.gis.sites import DAM, as_label

HA_PER_KM2 = 100
_KEYS = ("zone", "cover", "soil", "band", "agent")
_SUMS = ["area", "height", "squared", "slope", "sloped", "row", "column"]
_CELLS_AT_ONCE = 2_000_000


def cross(basin: Delineation, cover: Layer, soils: Layer, agents: Layer | None, band: float) -> pd.DataFrame:
    """A row for each combination of classes, with its area in km2 and other sums weighted by area."""
    grid = basin.grid
    heights = np.zeros(grid.shape, np.float32) if basin.heights is None else basin.heights
    slopes = np.full(grid.shape, np.nan, np.float32) if basin.heights is None else grid.slopes(heights)
    parts = []
    for start in range(0, basin.zones.size, _CELLS_AT_ONCE):
        cells = start + np.flatnonzero(basin.zones[start : start + _CELLS_AT_ONCE] >= 0)
        area, height, slope = (each.ravel()[cells].astype(float) for each in (grid.areas, heights, slopes))
        rows, columns = np.divmod(cells, grid.shape[1])
        classes = (basin.zones[cells], cover.classes.ravel()[cells], soils.classes.ravel()[cells])
        keys = (*classes, (height // band).astype(int), agents.classes.ravel()[cells] if agents else -1)
        values = (1, height, height**2, np.nan_to_num(slope), ~np.isnan(slope), rows, columns)
        sums = {name: area * value for name, value in zip(_SUMS, values, strict=True)}
        parts.append(pd.DataFrame(dict(zip(_KEYS, keys, strict=True)) | sums).groupby(list(_KEYS)).sum())
    return pd.concat(parts).groupby(list(_KEYS)).sum().reset_index()


def _absorbing(
    kinds: pd.DataFrame, farmed: NDArray[np.float64], least_share: float, band: float
) -> list[int]:
    """For each kind of land in one sub-basin, the one that it is counted as. The smallest go first.

    Farmland joins only farmland, so that the agents keep their room.
    """
    cover, soil, area = (kinds[name].to_numpy(copy=True) for name in ("cover", "soil", "area"))
    height, is_farmed = (kinds["height"] / kinds["area"]).to_numpy(), farmed[cover] > 0
    into, least = np.arange(len(kinds)), least_share * area.sum()
    for small in np.argsort(area, kind="stable"):
        others = np.flatnonzero((into == np.arange(len(kinds))) & (is_farmed == is_farmed[small]))
        others = others[others != small]
        if area[small] < least and len(others):
            unlike = np.abs(height[others] - height[small]) / band
            unlike += 1.2 * (cover[others] != cover[small]) + 0.5 * (soil[others] != soil[small])
            host = others[np.argmin(unlike)]
            into[into == small] = host
            area[host] += area[small]
    return kinds.index[into].tolist()


def hrus(
    pieces: pd.DataFrame, basin: Delineation, cover: Layer, soils: Layer, band: float, least_share: float
) -> tuple[pd.DataFrame, pd.Series]:
    """The table, in the units of its schema, and each piece's HRU."""
    grouped = pieces.groupby(list(_KEYS[:-1]))
    kinds, farmed = grouped[_SUMS].sum().reset_index(), cover.rows["farmed"].to_numpy()
    hosts = np.concatenate([_absorbing(rows, farmed, least_share, band) for _, rows in kinds.groupby("zone")])
    sums = kinds[_SUMS].groupby(hosts).sum()
    kept, mean = kinds.loc[sums.index], sums["height"] / sums["area"]
    frame = pd.DataFrame(
        {
            "subbasin": basin.subbasins["subbasin"].to_numpy()[kept["zone"]],
            "area": sums["area"] * HA_PER_KM2,
            "elevation": mean.round(1),
            # The range of evenly spread heights with the same variance, which no single peak stretches.
            "relief": np.sqrt(12 * (sums["squared"] / sums["area"] - mean**2).clip(lower=0)).round(),
            "slope": (sums["slope"] / sums["sloped"]).clip(upper=2).round(4),
            "soil": soils.rows["soil"].to_numpy()[kept["soil"]],
            "cover": cover.rows["cover"].to_numpy()[kept["cover"]],
        }
    )
    names = frame["subbasin"] + "_" + frame["cover"] + "_" + (kept["band"] * band).map("{:.0f}".format)
    if len(soils.rows) > 1:
        names += "_" + frame["soil"].map(as_label)
    repeats = names.groupby(names).cumcount()
    frame.insert(0, "hru", names.where(repeats == 0, names + "_" + (repeats + 1).astype(str)))
    return frame, pd.Series(frame["hru"].loc[hosts[grouped.ngroup()]].to_numpy(), pieces.index)


def centres(pieces: pd.DataFrame, basin: Delineation) -> pd.DataFrame:
    sums = pieces.groupby("zone")[["area", "row", "column"]].sum()
    east, north = basin.grid.lon_lat(sums["row"] / sums["area"], sums["column"] / sums["area"])
    return pd.DataFrame({"latitude": north.round(4), "longitude": east.round(4)})


def _below_dams(basin: Delineation) -> set[str]:
    below = dict(zip(basin.subbasins["subbasin"], basin.subbasins["downstream"], strict=True))
    served = set()
    for name in basin.sites["subbasin"][basin.sites["kind"] == DAM]:
        while name := below[name]:
            served.add(name)
    return served


def herus(
    pieces: pd.DataFrame,
    hru: pd.Series,
    basin: Delineation,
    cover: Layer,
    agents: Layer,
    note: Callable[[str], None],
) -> pd.DataFrame:
    """Each agent's farmland by HRU. Unless its polygon says otherwise, it may call on the dams above it."""
    area = HA_PER_KM2 * pieces["area"] * cover.rows["farmed"].to_numpy()[pieces["cover"]]
    is_held = (pieces["agent"] >= 0) & (area > 0)
    if not is_held.any():
        raise InputError(
            f"{agents.origin}: no agent has farmland in the basin. Check its projection, or count another "
            "cover as farmed, like --farmed grass=0.5."
        )
    frame = agents.rows[["agent", "source", "reservoir"]].iloc[pieces["agent"][is_held]]
    frame = frame.set_axis(pieces.index[is_held]).assign(hru=hru, area=area)
    is_served = basin.subbasins["subbasin"].isin(_below_dams(basin)).to_numpy()[pieces["zone"][is_held]]
    is_named = frame["reservoir"] != ""
    frame["source"] = frame["source"].where(
        frame["source"] != "", np.where(is_served | is_named, "reservoir", "river")
    )
    frame.loc[(frame["source"] == "reservoir") & ~is_named & is_served, "reservoir"] = "all"
    present = set(agents.rows["agent"].iloc[pieces["agent"][pieces["agent"] >= 0]])
    if idle := sorted(present - set(frame["agent"])):
        note(f"{len(idle):,} agents have no farmland in the basin, and are left out: {listing(idle)}.")
    if absent := agents.rows["agent"].nunique() - len(present):
        note(f"{absent:,} agents lie outside the basin, or are smaller than a cell, and are left out.")
    if (free := 1 - frame["area"].sum() / area.sum()) > 0.01:
        note(f"{free:.0%} of the basin's farmland belongs to no agent.")
    merged = frame.groupby(["agent", "hru", "source"], as_index=False).agg(
        {"area": "sum", "reservoir": "first"}
    )
    return merged if merged["reservoir"].any() else merged.drop(columns="reservoir")
