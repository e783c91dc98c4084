"""Cells, hollows and the spreading of statistics, each against a closed form or a conservation law."""

import numpy as np
import pandas as pd
import pyproj
import pytest
from affine import Affine
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from coupler_hydro.gis import drainage
from coupler_hydro.gis.grid import Grid
from coupler_hydro.gis.layers import default_covers
from coupler_hydro.gis.legends import LEGENDS
from coupler_hydro.gis.spreading import spread

pytestmark = pytest.mark.long  # On a fresh machine, pyflwdir compiles for half a minute.

PLANE = pyproj.CRS("+proj=laea +lat_0=42 +lon_0=-5 +ellps=WGS84")


def zone_area(south, north, degrees):
    """Of the WGS 84 ellipsoid, in km2."""
    major, flattening = 6378.137, 1 / 298.257223563
    e = np.sqrt(flattening * (2 - flattening))
    sine = np.sin(np.radians([south, north]))
    integral = sine / (1 - (e * sine) ** 2) + np.arctanh(e * sine) / e
    return np.radians(degrees) * major**2 * (1 - e**2) / 2 * np.diff(integral)[0]


def test_cells_in_degrees_add_up_to_the_ellipsoids_zone():
    grid = Grid(pyproj.CRS(4326), Affine(0.02, 0, 10, 0, -0.02, 64), (400, 150))
    assert grid.areas.sum(dtype=float) == pytest.approx(zone_area(56, 64, 3), rel=1e-5)


def test_mercators_cells_have_their_true_area():
    west, north = pyproj.Transformer.from_crs(4326, 3857, always_xy=True).transform(10, 64)
    east, south = pyproj.Transformer.from_crs(4326, 3857, always_xy=True).transform(13, 56)
    grid = Grid(
        pyproj.CRS(3857), Affine((east - west) / 150, 0, west, 0, (south - north) / 400, north), (400, 150)
    )
    assert grid.areas.sum(dtype=float) == pytest.approx(zone_area(56, 64, 3), rel=1e-4)


def test_a_slope_is_per_metre_where_the_map_is_in_feet():
    grid = Grid(pyproj.CRS(2227), Affine(100, 0, 6.5e6, 0, -100, 2e6), (9, 9))
    rows, columns = np.indices(grid.shape, np.float32)
    assert grid.slopes(3 * rows + 4 * columns) == pytest.approx(np.full((9, 9), 5 / 30.48), rel=1e-3)


@given(arrays(np.float32, (9, 11), elements=st.integers(0, 6)), st.booleans())
def test_all_the_land_drains_to_an_exit(heights, is_closed):
    grid = Grid(PLANE, Affine(1000, 0, 0, 0, -1000, 0), (9, 11)).padded()
    padded = np.pad(heights, 1, constant_values=np.nan)
    exits = np.array([14]) if is_closed else np.flatnonzero(drainage.edge_of(~np.isnan(padded)))
    found = drainage.from_heights(padded, grid, exits if is_closed else None)
    ends = np.flatnonzero(found.below == np.arange(padded.size))
    assert set(ends) <= set(exits)
    assert found.upstream[ends].sum() == pytest.approx(99, rel=1e-5)


def test_a_river_takes_a_blocked_gorge_and_not_a_lower_but_longer_pass():
    heights = np.full((9, 40), 900, np.float32)
    heights[4, 1:] = 500 - np.arange(39)
    heights[4, 30] = 560  # The gorge: 90 m for one cell.
    heights[1, :21] = heights[1:4, 20] = 500  # The pass: 30 m for 23 cells.
    grid = Grid(PLANE, Affine(1000, 0, 0, 0, -1000, 0), heights.shape).padded()
    found = drainage.from_heights(np.pad(heights, 1, constant_values=np.nan), grid, None)
    gorge = np.ravel_multi_index((5, 33), grid.shape)
    assert found.catchments(np.array([gorge])).reshape(grid.shape)[5, 2:33].tolist() == [0] * 31


@given(
    arrays(float, (2, 6), elements=st.floats(0.01, 1)),
    arrays(float, (2, 3), elements=st.floats(0, 1 / 3)),
)
def test_spreading_keeps_totals_and_overfills_no_land(sizes, shares):
    land = pd.DataFrame({"region": list("aaabbb"), "agent": [0, 1, 2, 2, 3, -1], "farmed": 100 * sizes[0]})
    land["equipped"] = land["farmed"] * sizes[1]
    room = land.groupby("region")["farmed"].sum().to_numpy()
    statistics = pd.DataFrame(
        {"region": list("aaabbb"), "crop": list("xyzxyz"), "irrigated": [True, True, False] * 2}
    ).assign(area=(shares * room[:, None]).ravel())
    rows = spread(statistics, land)
    totals = (
        rows.groupby(["region", "crop"])["area"].sum().reindex(statistics.set_index(["region", "crop"]).index)
    )
    assert totals.fillna(0).to_numpy() == pytest.approx(statistics["area"].to_numpy(), abs=1e-9)
    planted = rows.groupby(["region", "agent"])["area"].sum()
    assert (planted <= land.set_index(["region", "agent"])["farmed"][planted.index] + 1e-9).all()


@pytest.mark.parametrize("name", LEGENDS)
def test_each_class_of_a_legend_has_one_known_cover(name):
    legend = LEGENDS[name]
    assert len(legend.covers) == sum(len(list(codes)) for codes in legend.classes.values())
    assert set(legend.classes) <= set(default_covers(False)["cover"])
    assert len(LEGENDS["corine_grid"].covers) == 44 and LEGENDS["corine_grid"].covers[13] == "irrigated"


def test_seasons_turn_by_half_a_year_in_the_south():
    covers = default_covers(True).set_index("cover")[["sowing_day", "harvest_day"]]
    assert covers.loc["summer_crop"].tolist() == [297, 92]
    assert covers.loc["water"].tolist() == [1, 365]
