import random
from datetime import date, timedelta

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import coupler
from coupler import InputError
from coupler_hydro.swatplus.conversion import convert
from swatplus.corruption import corrupt
from swatplus.tiny_project import replace_in, with_lapse, write_project

READ = (
    *("file.cio", "time.sim", "codes.bsn", "hru.con", "hru-data.hru", "rout_unit.con", "chandeg.con"),
    *("landuse.lum", "management.sch", "weather-sta.cli", "rain.pcp", "heat.tmp", "topography.hyd"),
    *("soils.sol", "cntable.lum", "plant.ini", "plants.plt", "parameters.bsn"),
)


def test_a_project_becomes_a_study_that_runs(command, tmp_path):
    project, out = write_project(tmp_path / "project"), tmp_path / "out"
    code, printed = command("calibrate", "from-swatplus", project, "--out", out)
    assert (code, "stay behind" in printed) == (0, True), printed

    def table(name):
        return pd.read_csv(out / "basin" / f"{name}.csv", index_col=0, keep_default_na=False)

    assert table("subbasins")["downstream"].to_dict() == {"brook": "river", "river": ""}
    assert table("hrus").loc["wood"].tolist() == ["brook", 200, 900, 0.2, 30, "loam", "forest"]
    assert table("soils").iloc[1].tolist() == [1000, 1.59, 0.1, 10, 0.3, "b"]
    covers = table("covers")
    traits = ["sowing_day", "harvest_day", "curve_number_b", "root_depth", "min_leaf_area", "max_leaf_area"]
    assert covers.loc["arable", traits].tolist() == [105, 273, 78, 2000, 0, 5]
    assert covers.loc["forest", traits].tolist() == [1, 365, 60, 3500, 0.75, 5]
    # Mean temperature is the month's number plus 4, and the base is 8. The season starts with 16 April days.
    assert covers.at["arable", "heat_units"] == pytest.approx(
        31 * 1 + 30 * 2 + 31 * 3 + 31 * 4 + 30 * 5, abs=6
    )
    assert table("weather").iloc[9].tolist() == ["2003-01-10", "", 11, -1]

    results = coupler.run(out)
    # With lapse 0, land 200 m above the gauge gets the gauge's rain.
    assert results["precipitation"].values.ravel() == pytest.approx([731, 731])
    assert table("parameters")["value"].tolist() == [0, 0]
    assert command("calibrate", "from-swatplus", project, "--out", out)[0] == 2


def test_lapse_rates_are_carried_over(command, tmp_path):
    project = with_lapse(write_project(tmp_path / "project"), 1.5)
    replace_in(project / "heat.tmp", "-4.7 700", "-4.7 500")
    code, printed = command("calibrate", "from-swatplus", project, "--out", tmp_path / "out")
    assert (code, "within 0.0%" in printed) == (0, True), printed
    # The brook's land is 0.2 km above the rain gauge, which is 0.2 km above the thermometer.
    rain = coupler.run(tmp_path / "out")["precipitation"].values.ravel()
    assert rain == pytest.approx([365.5 * (2 + 1.5 * 0.2), 731], rel=2e-4)
    tables = convert(project).tables
    assert tables["parameters"].set_index("parameter").at["temperature_lapse", "value"] == 5
    assert tables["weather"].iloc[0][["tmax", "tmin"]].tolist() == [11 - 5 * 0.2, -1 - 5 * 0.2]


def test_rain_that_no_gradient_can_give_is_noted(tmp_path):
    notes = convert(with_lapse(write_project(tmp_path / "project"), -2)).notes
    assert any("within 25.0%" in note for note in notes)  # 2 mm a day for 1.6


@pytest.mark.parametrize(
    ("clock", "years", "warm_up", "part"),
    [("0 2003 364 2005", [2003, 2004], 1, "2005"), ("274 2003 0 2005", [2004, 2005], 0, "2003")],
)
def test_part_years_are_left_out(tmp_path, clock, years, warm_up, part):
    project = write_project(tmp_path / "project")
    replace_in(project / "time.sim", "0 2003 0 2005", clock)
    converted = convert(project)
    assert converted.tables["weather"]["date"].dt.year.unique().tolist() == years
    assert converted.options["warm_up_years"] == warm_up
    assert f"only part of {part}" in converted.notes[1]


def arable(folder, operations, tables=()):
    """The share, sowing day and harvest day of each cover that `arable` becomes; and the notes."""
    project = write_project(folder / "project")
    lines = [*tables, *(f"{line} null 0" for line in operations)]
    head = f"title\nheader\nwatered {len(operations)} {len(tables)}\n"
    (project / "management.sch").write_text(head + "\n".join(lines))
    replace_in(project / "plants.plt", "sgbt warm_annual", "sgbt cold_annual")
    converted = convert(project)
    hrus = converted.tables["hrus"].merge(converted.tables["covers"].fillna(0))
    assert hrus["area"].sum() == pytest.approx(400)
    field = hrus[hrus["hru"].str.startswith("upper_field")]
    found = {row.cover: (round(row.area, 6), row.sowing_day, row.harvest_day) for row in field.itertuples()}
    return found, " ".join(converted.notes)


SUMMER, WINTER = ["plnt 4 20 0 corn", "hvkl 10 5 0 corn"], ["plnt 10 15 0 sgbt", "hvkl 7 10 0 sgbt"]
SKIP = ["skip 0 0 0 null"]


@pytest.mark.parametrize(
    ("operations", "expected", "note"),
    [
        (SUMMER + WINTER, {"arable_corn": (50, 110, 278), "arable_sgbt": (50, 288, 191)}, "divided"),
        (SUMMER * 3 + WINTER, {"arable_corn": (75, 110, 278), "arable_sgbt": (25, 288, 191)}, "divided"),
        (SUMMER + SKIP, {"arable": (100, 110, 278)}, "stay behind"),
        (SUMMER + SKIP * 2, {"arable_corn": (50, 110, 278), "arable_fallow": (50, 0, 0)}, "divided"),
        (WINTER[::-1], {"arable": (100, 288, 191)}, "stay behind"),
        (["plnt 4 20 0 corn", "harv 10 5 0 corn"], {"arable": (100, 110, 278)}, "stay behind"),
        (
            [*WINTER, "plnt 7 12 0 corn", "kill 10 5 0 corn"],
            {"arable": (100, 288, 278)},
            "more than one crop",
        ),
        (
            [*SUMMER, "plnt 3 1 0 oak", *SKIP * 3, "kill 3 1 0 oak"],
            {"arable_corn": (25, 110, 278), "arable_oak": (75, 1, 365)},
            "divided",
        ),
        (["plnt 0 0 0.15 corn", "hvkl 0 0 1.2 corn"], {"arable": (100, 121, 273)}, "no fixed dates"),
        ([], {"arable_corn": (50, 121, 273), "arable_sgbt": (50, 288, 181)}, "no fixed dates"),
    ],
)
def test_a_rotation_s_crops_lie_side_by_side(tmp_path, operations, expected, note):
    found, notes = arable(tmp_path, operations)
    assert (found, note in notes) == (expected, True)


def test_a_decision_table_s_own_crop_is_taken(tmp_path):
    assert arable(tmp_path, [], ["pl_hv_winter1 sgbt"])[0] == {"arable": (100, 288, 181)}


@settings(max_examples=12)
@given(st.lists(st.tuples(st.integers(1, 150), st.integers(30, 200)), min_size=1, max_size=4))
def test_covers_stand_on_as_many_days_as_the_rotation(tmp_path_factory, seasons):
    operations = []
    for start, length in seasons:
        for name, day in (("plnt", start), ("hvkl", start + length - 1)):
            when = date(2001, 1, 1) + timedelta(day - 1)
            operations.append(f"{name} {when.month} {when.day} 0 corn")
        operations += SKIP
    found, _ = arable(tmp_path_factory.mktemp("rotation"), operations)
    days = sum(area / 100 * (harvest - sowing + 1) for area, sowing, harvest in found.values())
    assert days == pytest.approx(sum(length for _, length in seasons) / len(seasons))


def test_a_corrupt_project_gives_a_clean_error(tmp_path):
    project, generator, refused = with_lapse(write_project(tmp_path / "project"), 1), random.Random(3), 0
    for name in READ * 6:
        sound = (project / name).read_bytes()
        (project / name).write_bytes(corrupt(sound, generator))
        try:
            convert(project)
        except InputError as error:
            assert str(project) in str(error)
            refused += 1
        (project / name).write_bytes(sound)
    assert refused > 20
