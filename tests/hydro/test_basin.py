"""The basin's tables, and HERUs from an overlap table."""

import numpy as np
import pandas as pd
import pytest
import yaml

import coupler
from coupler import InputError
from coupler_hydro.basin.in_memory import build_basin
from hydro.small_basin import MODELS, assert_same, outputs, plant, rows, tables, write

TABLES = tables()


def with_cell(name, row, column, value):
    table = TABLES[name].astype(object)
    table.loc[row, column] = value
    return {name: table}


@pytest.mark.parametrize(
    ("changed", "message"),
    [
        (with_cell("subbasins", 2, "downstream", "north"), r"subbasins.csv, cell B\d.*flows in a circle"),
        (with_cell("subbasins", 1, "downstream", "east"), "circle: east -> east"),
        (with_cell("subbasins", 0, "downstream", "plian"), "cell B2.*'plian' is not known.*'plain'"),
        (with_cell("subbasins", 0, "latitude", 420), "cell C2.*above 90"),
        (with_cell("hrus", 0, "area", -5), "hrus.csv, cell C2.*below"),
        (with_cell("hrus", 0, "area", "NaN"), "hrus.csv, cell C2"),
        (with_cell("hrus", 0, "area", "inf"), "hrus.csv, cell C2"),
        (with_cell("hrus", 1, "hru", "peaks"), "already in row 2"),
        (with_cell("hrus", 2, "subbasin", "north"), "no HRU lies in 'east'"),
        (with_cell("hrus", 0, "soil", "clay"), "'clay' is not known"),
        (with_cell("hrus", 0, "cover", "forrest"), "'forrest' is not known.*'forest'"),
        (with_cell("soils", 0, "group", "e"), "'e' is not known"),
        (with_cell("soils", 1, "soil", "Loam"), "soils.csv, cell A3.*Spell them alike"),
        (with_cell("soils", 0, "available_water", 16), "cell C2.*above 0.6"),
        (with_cell("covers", 0, "min_leaf_area", 9), "above max_leaf_area"),
        (with_cell("crops", 0, "cover", "rice"), "crops.csv, cell B2.*'rice' is not known"),
        (with_cell("herus", 0, "area", -1), "herus.csv, cell D2.*below 0"),
        (with_cell("herus", 0, "area", np.nan), "herus.csv, cell D2.*no value"),
        (with_cell("herus", 0, "area", 0), "'dam' has no area"),
        (with_cell("herus", 0, "hru", "moon"), "'moon' is not known"),
        (with_cell("herus", 0, "source", "sea"), "'sea' is not known"),
        (with_cell("herus", 3, "source", "reservoir"), "'east' has no reservoir"),
        (with_cell("reservoirs", 0, "dead_storage", 9), "above the capacity"),
        ({"crops": None}, "there is no crops.csv"),
        ({"soils": None}, "there is no soils.csv"),
        ({"parameters": rows("parameter value", ("lagg", 1))}, "'lagg' is not known.*'lag'"),
        ({"parameters": rows("parameter value", ("lag", 99))}, "lag is 99. Keep it between"),
    ],
)
def test_a_faulty_table_is_refused_by_its_cell(tmp_path, changed, message):
    with pytest.raises(InputError, match=message):
        MODELS["bucket"].create(data=write(tmp_path, **changed))


def study(folder, **more):
    path = folder / "study.yaml"
    path.write_text(yaml.safe_dump({"models": {"hydro": {"plugin": "bucket", "data": "."}}, **more}))
    return path


def test_a_cyclic_river_ends_the_command_with_exit_2(tmp_path, command):
    write(tmp_path, **with_cell("subbasins", 2, "downstream", "north"))
    code, printed = command("run", study(tmp_path), "--out", tmp_path / "out")
    assert code == 2
    assert "circle" in printed
    assert "Traceback" not in printed


def test_a_basin_runs_without_agents_and_whatever_the_years_of_the_study(tmp_path, basin_folder):
    write(tmp_path, herus=None, crops=None)
    results = coupler.run(study(tmp_path, coupling={"first_year": 2004})).squeeze()
    expected = outputs(MODELS["bucket"].create(data=basin_folder))
    assert results["streamflow"].values == pytest.approx(expected["streamflow"])


def test_units_in_headers_are_converted(create, tmp_path):
    hrus, soils = TABLES["hrus"], TABLES["soils"]
    changed = {
        "hrus": hrus.assign(area=hrus["area"] / 100).rename(columns={"area": "area [km2]"}),
        "soils": soils.assign(depth=soils["depth"] / 10).rename(columns={"depth": "depth [cm]"}),
    }
    assert_same(outputs(plant(create(data=write(tmp_path, **changed)))), outputs(plant(create())), 1e-9)


def test_tables_in_memory_are_checked_too():
    given = {name: table for name, table in TABLES.items() if name not in ("stations", "weather")}
    for value in (-1, np.nan):
        with pytest.raises(InputError, match="hrus, row 0, column 'area'"):
            build_basin(**given | with_cell("hrus", 0, "area", value))


def test_herus_keep_every_hectare_and_cubic_metre(create):
    model = plant(create(), depth=300)
    assert model.labels["heru"][:2] == ("dam/valley/reservoir", "ditch/meadows/river")
    layout = model.simulation.cells
    use = layout.land_use(model.farming())
    assert [use.cell_area[cells].sum() for cells in layout.cells_in] == pytest.approx([5000, 9000, 6500])
    irrigated = np.array([800, 1500, 3500])
    assert [use.field_area[fields].sum() for fields in layout.fields_in] == pytest.approx(0.6 * irrigated)
    assert outputs(model)["withdrawal"] == pytest.approx((0.4 * 300 + 0.2 * 150) * irrigated)


def test_splitting_hrus_and_agents_changes_nothing_and_adds_no_cell(create, tmp_path):
    def split(table, *columns):
        parts = [
            table.assign(area=share * table["area"], **{column: table[column] + tag for column in columns})
            for tag, share in (("_a", 0.3), ("_b", 0.7))
        ]
        return pd.concat(parts)

    write(tmp_path, hrus=split(TABLES["hrus"], "hru"), herus=split(TABLES["herus"], "hru", "agent"))
    whole, parted = plant(create(), depth=9000), plant(create(data=tmp_path), depth=9000)
    found = outputs(parted)
    found["water_supply"] = found["water_supply"].reshape(-1, 2).sum(axis=1)
    for name in ("supply_reliability", "plan_delivered"):
        np.testing.assert_allclose(found[name][..., 1::2], found[name][..., ::2], rtol=1e-6)
        found[name] = found[name][..., ::2]
    assert_same(found, outputs(whole), 1e-6)
    assert len(parted.simulation.cells.site) == len(whole.simulation.cells.site)


def test_planting_a_whole_hru_equals_giving_it_that_cover(create, tmp_path):
    planted = create()
    planted.values["crop_area"][planted.labels["heru"].index("stream/hills/river"), 0] = 5000
    covered = create(data=write(tmp_path, **with_cell("hrus", 2, "cover", "wheat")))
    assert_same(outputs(planted), outputs(covered), 1e-9)
