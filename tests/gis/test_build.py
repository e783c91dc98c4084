"""`coupler basin`, on a valley that drains 19 km2 for each column from the fifth."""

import json
import shlex
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from affine import Affine

pytestmark = pytest.mark.long  # On a fresh machine, pyflwdir compiles for half a minute.

STATISTICS = """\
region,crop,area [ha],price [EUR/t],yield [t/ha],cost [EUR/ha],water [m3/ha]
West,maize,3000,200,10,1200,6000
West,wheat,9000,180,3,300,0
East,maize,8200,100,15,1200,7000
East,wheat,16400,180,4,350,
"""


def directions(valley):
    """Straight down to the river, and east along it."""
    rows, _ = np.indices(valley.shape)
    return np.where(valley.is_valley, np.select([rows < 20, rows > 20], [4, 64], 1), 247)


def by_directions(valley, *arguments, **options):
    path = valley.raster("d8.tif", directions(valley), dtype="uint8")
    return valley.build("--flow-directions", path, *arguments, outlet=f"{valley.at(20, 54)},950", **options)


def gauges(valley, area=380, place=(22, 25)):
    return valley.table("gauges.csv", f"gauge,lon,lat,area [km2]\n007,{valley.at(*place)},{area}\n")


def cover(valley):
    """ESA WorldCover at 500 m: cropland in rows 16 to 24, and elsewhere forest."""
    codes = np.full((82, 120), 10)
    codes[32:50] = 40
    transform = valley.transform @ Affine.scale(0.5)
    return valley.raster("ESA_WorldCover.tif", codes, transform=transform, dtype="uint8", nodata=0)


def farmed(valley, *arguments):
    agents = valley.polygons(
        "agents.gpkg", [(0, 40, 0, 19), (0, 40, 20, 39), (0, 40, 40, 59)], 25830, name=list("abc")
    )
    dams = valley.table("dams.csv", f"name,lon,lat,capacity,area\nEl Peñón,{valley.at(20, 14)},30,190\n")
    return by_directions(valley, "--cover", cover(valley), "--agents", agents, "--dams", dams, *arguments)


def spread(valley, statistics=STATISTICS, *arguments):
    # East is half off the map.
    regions = valley.polygons(
        "regions.geojson", [(0, 40, 0, 29), (0, 40, 30, 89)], code=[1, 2], label=["WEST", "EAST"]
    )
    table = valley.table("statistics.csv", statistics)
    return valley.command(
        "basin", "crops", valley.out, "--statistics", table, "--regions", regions, *arguments
    )


def test_gauges_and_dams_cut_the_basin_where_their_areas_say(valley):
    code, printed = farmed(
        valley, "--gauges", gauges(valley), "--dem", valley.raster("dem.tif", valley.heights)
    )
    assert code == 0, printed
    hrus = valley.read("basin/hrus")
    areas = hrus.groupby("subbasin")["area [ha]"].sum().to_dict()
    assert areas == pytest.approx({"el_penon": 19_000, "gauge_007": 19_000, "outlet": 57_000}, rel=1e-5)
    subbasins = valley.read("basin/subbasins").set_index("subbasin")
    assert subbasins["downstream"].fillna("").to_dict() == {
        "el_penon": "gauge_007",
        "gauge_007": "outlet",
        "outlet": "",
    }
    assert subbasins.loc["outlet", ["longitude", "latitude"]].tolist() == pytest.approx(
        valley.place(20, 39.5), abs=1e-4
    )
    assert "007,gauge_007,380" in (valley.out / "basin" / "gauges.csv").read_text()
    mean = np.average(hrus["elevation [m]"], weights=hrus["area [ha]"])
    assert mean == pytest.approx(valley.heights[11:30, 5:55].mean(), abs=0.05)
    assert hrus.groupby("cover")["area [ha]"].sum().to_dict() == pytest.approx(
        {"cropland": 45_000, "forest": 50_000}, rel=1e-5
    )
    fields = hrus.set_index("hru").loc["gauge_007_cropland_500"]
    assert fields["slope"] == pytest.approx((8 * np.hypot(20, 2) + 2) / 9000, abs=1e-4)
    assert fields["relief [m]"] == pytest.approx(np.sqrt(12) * valley.heights[16:25, 15:25].std(), abs=0.5)
    herus = valley.read("basin/herus").groupby(["agent", "source"])["area [ha]"].sum().to_dict()
    wanted = {
        ("a", "river"): 9000,
        ("a", "reservoir"): 4500,
        ("b", "reservoir"): 18_000,
        ("c", "reservoir"): 13_500,
    }
    assert herus == pytest.approx(wanted, rel=1e-5)
    shapes = geopandas.read_file(valley.out / "maps" / "subbasins.geojson").to_crs("EPSG:6933")
    assert dict(zip(shapes["subbasin"], shapes.area / 1e4, strict=True)) == pytest.approx(areas, rel=0.02)
    rivers = json.loads((valley.out / "maps" / "rivers.geojson").read_text())["features"]
    assert max(each["properties"]["area_km2"] for each in rivers) == pytest.approx(950, abs=19)


def test_a_dam_without_an_area_finds_a_river_beyond_the_hillside(valley):
    dams = valley.table("dams.csv", f"name,lon,lat,capacity\nHigh,{valley.at(23, 14)},30\n")
    code, printed = by_directions(valley, "--dams", dams)
    assert code == 0 and "no published area" in printed
    assert valley.read("areas").set_index("site").loc["High", "found [km2]"] == pytest.approx(190)


def test_heights_and_a_boundary_give_all_its_land(valley):
    heights = valley.heights.copy()
    heights[19:22, 30] = -9999
    boundary = valley.polygons("boundary.shp", [(11, 29, 5, 54)], 3857, name=["basin"])
    code, printed = valley.build(
        "--dem", valley.raster("dem.tif", heights, nodata=-9999), "--boundary", boundary
    )
    assert code == 0 and "3 cells without a height" in printed
    assert valley.read("basin/hrus")["area [ha]"].sum() == pytest.approx(95_000, rel=1e-5)


def test_a_wrong_turn_is_refused_until_the_river_is_carved(valley):
    heights = valley.heights.copy()
    heights[11:30, 30:40] = 1400
    heights[9:11, 25] = 800
    arguments = ("--dem", valley.raster("dem.tif", heights), "--gauges", gauges(valley, 900, (20, 50)))
    code, printed = valley.build(*arguments)
    assert code == 2 and "gauge '007' drains" in printed and "--carve" in printed
    assert [path.name for path in valley.out.iterdir()] == ["refused"]
    assert (valley.out / "refused" / "areas.png").is_file()
    code, printed = valley.build(*arguments, "--carve", f"{valley.at(20, 25)}:{valley.at(20, 45)}")
    assert code == 0, printed
    assert not (valley.out / "refused" / "areas.png").exists()


def test_pcrasters_directions_give_the_same_basin(valley):
    keypad = np.select([directions(valley) == code for code in (4, 64, 1)], [2, 8, 6], 255)
    keypad[11, 59] = 3
    keypad[29, 59] = 9
    path = valley.raster("ldd.tif", keypad, dtype="uint8", nodata=255)
    assert valley.build("--flow-directions", path)[0] == 0
    assert valley.read("basin/hrus")["area [ha]"].sum() == pytest.approx(95_000, rel=1e-5)


def test_soils_come_from_polygons_or_from_codes(valley):
    boxes = [(0, 40, 0, 24), (0, 40, 25, 59)]
    soils = valley.polygons(
        "soils.gpkg", boxes, soil=["1", "2"], depth=[400, 900], available_water=[0.1, 0.2]
    )
    table = valley.table("layers.csv", "soil,depth,available_water\n1,400,0.1\n2,900,0.2\n")
    codes = valley.raster("soils.tif", 1 + (np.indices(valley.shape)[1] >= 25))
    for arguments in (("--soils", soils), ("--soils", codes, "--soil-table", table)):
        assert by_directions(valley, *arguments, "--overwrite")[0] == 0
        assert valley.read("basin/hrus").groupby("soil")["area [ha]"].sum().tolist() == pytest.approx(
            [38e3, 57e3], rel=1e-5
        )
        assert valley.read("basin/soils")["depth [mm]"].tolist() == [400, 900]


def test_statistics_are_spread_by_farmland_and_the_study_runs(valley):
    assert farmed(valley, "--weather", valley.weather())[0] == 0
    assert set(valley.read("basin/hrus")["elevation [m]"]) == {640}
    code, printed = spread(valley)
    assert code == 0 and "50% of the region 'East' lies off the maps" in printed, printed
    activities = valley.read("farms/activities").set_index(["crop", "agent"])
    # Of West's 30 columns a has 15 and b 10. Of East's 60, b has 10 and c 15.
    maize = activities.loc["maize"]
    assert maize["area [ha]"].tolist() == pytest.approx([1500, 1000 + 8200 / 6, 2050], rel=1e-3)
    revenue = maize.loc["b", ["area [ha]", "price [EUR t-1]", "yield [t ha-1]"]].prod()
    assert revenue == pytest.approx(1000 * 2000 + 8200 / 6 * 1500, rel=1e-3)
    total = [float(text.replace(",", "")) for text in printed.partition("All crops")[2].split()[:3]]
    assert total[0] == 36_600 and total[1] + total[2] == pytest.approx(36_600, abs=1)
    for study in ("study", "farms"):
        code, printed = valley.command("run", valley.out / f"{study}.yaml", "--out", valley.folder / study)
        assert code == 0, printed
    with xr.open_dataset(valley.folder / "farms" / "results.nc") as results:
        assert results["observed_area"].sum().item() == pytest.approx(activities["area [ha]"].sum())
    assert "--overwrite" in spread(valley)[1]


def test_irrigated_crops_go_where_land_can_be_watered(valley):
    farmed(valley)
    equipped = valley.raster("equipped.tif", 100 * (np.indices(valley.shape)[1] == 7))
    assert spread(valley, STATISTICS.replace("3000", "600"), "--irrigated", equipped)[0] == 0
    activities = valley.read("farms/activities").set_index(["crop", "agent"])["area [ha]"]
    assert activities["maize", "a"] == pytest.approx(600)
    assert activities["wheat", "a"] == pytest.approx(9000 * (13_500 - 600) / (27_000 - 600), rel=1e-4)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("9000,", "90000,", "'West' has 93,000 ha of crops, but 27,000 ha of farmland"),
        ("West,wheat", "Wets,wheat", "cell A3 (region): 'Wets' is not known"),
        ("350,\n", "350,2000\n", "Make them two crops"),
    ],
)
def test_statistics_that_cannot_be_spread_are_refused(valley, old, new, message):
    farmed(valley)
    code, printed = spread(valley, STATISTICS.replace(old, new))
    assert code == 2 and message in printed and not (valley.out / "farms").exists(), printed


def circling(valley):
    codes = directions(valley)
    codes[20, 30] = 16
    return valley.raster("d8.tif", codes)


FAULTS = {
    "has no projection": lambda v: v.build("--dem", v.raster("dem.tif", v.heights, crs=None)),
    "not those of its projection": lambda v: v.build("--dem", v.raster("dem.tif", v.heights, crs=4326)),
    "off the map": lambda v: v.build(outlet="10,50"),
    "Give the longitude first": lambda v: v.build(outlet="{1},{0}".format(*v.place(20, 54))),
    "longitude and then the latitude": lambda v: v.build(outlet="355769,4613607"),
    "--nodata -32768": lambda v: v.build(
        "--dem", v.raster("dem.tif", np.where(v.is_valley, v.heights, -32768))
    ),
    "cannot be read as a raster": lambda v: v.build("--dem", v.table("dem.tif", "<html>Sign in</html>")),
    "no such file": lambda v: v.build("--cover", v.folder / "missing.tif"),
    "are not flow directions": lambda v: v.build("--flow-directions", v.raster("dem.tif", v.heights)),
    "flows in circles": lambda v: v.build("--flow-directions", circling(v)),
    "--gauges-crs EPSG": lambda v: v.build("--gauges", v.table("g.csv", "gauge,x,y\n1,355769,4613607\n")),
    "None of the gauges": lambda v: v.build("--gauges", v.table("g.csv", "gauge,x,y\n1,42.2,-4.6\n")),
    "legend is uncertain": lambda v: v.build("--cover", v.raster("c.tif", np.where(v.is_valley, 40, 10))),
    "no known legend": lambda v: v.build("--cover", v.raster("c.tif", v.heights + 1000)),
    "has nothing for": lambda v: v.build(
        "--cover", v.raster("c.tif", np.full((41, 30), 40)), "--legend", "worldcover"
    ),
    "cannot be read as a map": lambda v: v.build("--agents", v.table("a.geojson", '{"type": "Feature')),
    "holds no built basin": lambda v: v.command(
        "basin", "crops", v.folder, "--statistics", v.table("s.csv", STATISTICS)
    ),
}


@pytest.mark.parametrize("message", FAULTS)
def test_bad_input_is_named_and_nothing_is_written(valley, message):
    code, printed = FAULTS[message](valley)
    assert code == 2 and message in printed, printed
    assert not (valley.out / "basin").exists()


def test_a_built_folder_is_replaced_only_on_request(valley):
    farmed(valley)
    code, printed = by_directions(valley)
    assert code == 2 and "--overwrite" in printed
    assert by_directions(valley, "--overwrite")[0] == 0
    assert not (valley.out / "basin" / "herus.csv").exists()


def test_the_dueros_gauges_have_their_published_areas(reference_data, command, tmp_path, monkeypatch):
    """By the command that docs/maps.md gives."""
    page = (Path(__file__).parents[2] / "docs" / "maps.md").read_text(encoding="utf-8")
    text = page.partition("```console\n")[2].partition("```")[0].partition("coupler ")[2].replace("\\\n", " ")
    monkeypatch.chdir(tmp_path)
    maps = (reference_data / "water" / "duero_basin").as_posix()
    code, printed = command(*(word.replace("$maps", maps) for word in shlex.split(text)))
    assert code == 0, printed
    errors = pd.read_csv("duero/areas.csv").query("kind == 'gauge'")["error [%]"]
    assert len(errors) == 12 and (errors.abs() <= 5).sum() >= 11
