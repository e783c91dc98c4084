"""What is repaired, supplied and changed in the copy that SWAT+ runs."""

import pytest

from coupler import InputError
from coupler_hydro.swatplus.climate import PRECIPITATION_FILE, TEMPERATURE_FILE, write_climate
from coupler_hydro.swatplus.editing import write_print_settings
from coupler_hydro.swatplus.model import SwatPlus
from coupler_hydro.swatplus.project import Project
from coupler_hydro.swatplus.repairs import copy_inputs, has_unread_plants
from swatplus.tiny_project import replace_in, with_lapse, write_project, write_study

MONTH = [20, 8, 4, 3, 50, 6, 2, 0.2, 0.5, 9, 12, 15, 5, 3]


@pytest.fixture
def project(tmp_path):
    return write_project(tmp_path / "project")


def copied(folder, column=PRECIPITATION_FILE, changes=(1, 1, 1)):
    """A reader of the copy's files, and the notes."""
    project, copy = Project(folder), folder.with_name("copy")
    copy.mkdir(exist_ok=True)
    copy_inputs(project, copy)
    write_print_settings(project, copy, set())
    notes = write_climate(project, copy, column, changes)
    return lambda name: [line.split() for line in (copy / name).read_text().splitlines()[2:]], notes


def plant(width, whole, tail=""):
    values = ["0.5"] * width
    values[4], values[37] = f"125{whole}", f"7{whole}"
    return " ".join(["corn", "warm_annual", "temp_gro", *values[3:], tail])


@pytest.mark.parametrize(
    ("width", "whole", "tail", "unread"),
    [(53, ".00000", "", True), (53, ".00000", "maize", True), (53, "", "", True), (56, "", "maize", False)],
)
def test_plants_get_integers_and_56_values(project, width, whole, tail, unread):
    (project / "plants.plt").write_text(f"title\nheader\n{plant(width, whole, tail)}\n")
    (row,) = copied(project)[0]("plants.plt")
    assert row[:width] == plant(width, "").split()
    assert (len([*map(float, row[3:56])]), row[56:]) == (53, tail.split())
    assert has_unread_plants(Project(project)) == unread


def test_a_plant_that_lacks_a_trait_is_refused(project):
    (project / "plants.plt").write_text("\n".join(["title", "header", *map(plant, (53, 53, 52), [""] * 3)]))
    with pytest.raises(InputError, match="line 5: the traits of 'corn' end after value 52"):
        copied(project)


def test_the_basin_s_parameters_get_their_integers(project):
    assert copied(project)[0]("parameters.bsn")[0][42:] == ["2", "0"]


@pytest.mark.parametrize(
    ("clock", "run", "skipped"),
    [
        ("0 2003 364 2005", "0 2003 0 2004", "1"),
        ("0 2003 365 2004", "0 2003 0 2004", "1"),
        ("274 2002 0 2005", "274 2002 0 2005", "1"),
    ],
)
def test_only_whole_years_are_printed(project, clock, run, skipped):
    replace_in(project / "time.sim", "0 2003 0 2005", clock)
    if clock.startswith("274"):
        replace_in(project / "print.prt", "1 0 0 0 0 5", "0 0 0 0 0 5")
    rows, _ = copied(project)
    assert (rows("time.sim")[0][:4], rows("print.prt")[0][0]) == (run.split(), skipped)


def test_less_than_a_year_is_refused(project):
    replace_in(project / "time.sim", "0 2003 0 2005", "200 2003 100 2004")
    with pytest.raises(InputError, match="no whole year"):
        copied(project)


def test_a_project_without_schedules_or_irrigation_is_given_them(tmp_path):
    options = write_study(tmp_path)
    for name in ("management.sch", "irr.ops", "lum.dtl"):
        replace_in(options["project"] / "file.cio", name, "null")
        (options["project"] / name).unlink()
    for name in ("watered", "beet_plan"):
        replace_in(options["project"] / "landuse.lum", name, "null")
    model = SwatPlus.create(**options)
    model.values["crop_area"][:], model.values["irrigation"][:] = 10, 5000
    model.update()
    assert model.values["irrigation_applied"] == pytest.approx([10_000, 10_000])
    index = {row[0]: row for row in copied(options["project"])[0]("file.cio")}
    assert (index["lum"][2], index["ops"][3], index["decision_table"][1]) == (
        "management.sch",
        "irr.ops",
        "lum.dtl",
    )


@pytest.mark.parametrize(
    ("name", "kinds", "accepted"),
    [("alpha", None, True), ("cn2", None, False), ("own", "rte", True), ("alpha", "sol", False)],
)
def test_a_calibration_may_number_anything_but_land(project, name, kinds, accepted):
    (project / "calibration.cal").write_text(f"title\n1\nheader\n{name} absval 0.08 0 0 0 0 0 0 0 1 1\n")
    if kinds:
        (project / "cal_parms.cal").write_text(f"title\n1\nheader\n{name} {kinds} 0 1 null\n")
    if accepted:
        Project(project).require_divisible_hrus()
    else:
        with pytest.raises(InputError, match="picks objects by number"):
            Project(project).require_divisible_hrus()


def month(rows):
    return [float(word) for word in rows("weather-wgn.cli")[-1]]


@pytest.mark.parametrize("gap", ["marked", "before the file", "no file"])
def test_generated_rain_is_scaled_too(project, gap):
    if gap != "marked":
        replace_in(project / "rain.pcp", "-99", "2.0")
        file, *change = (
            ("time.sim", "2003", "2002") if "before" in gap else ("weather-sta.cli", "rain.pcp", "sim")
        )
        replace_in(project / file, *change)
    rows, _ = copied(project, PRECIPITATION_FILE, [0.5] * 3)
    assert month(rows) == [20, 8, 4, 3, 25, 3, 2, 0.2, 0.5, 9, 6, 15, 5, 3]
    if gap == "marked":
        assert [row[2] for row in rows("rain.pcp")[9:12]] == ["1", "-99", "1"]


def test_complete_weather_leaves_the_generator_alone(project):
    replace_in(project / "rain.pcp", "-99", "2.0")
    assert month(copied(project, PRECIPITATION_FILE, [0.5] * 3)[0]) == MONTH
    replace_in(project / "heat.tmp", "2003 5 11 -1", "2003 5 -99 -99")  # One day is too few to matter.
    rows, notes = copied(project, TEMPERATURE_FILE, [1.5] * 3)
    assert (month(rows), notes, rows("heat.tmp")[1]) == (MONTH, [], ["2003", "1", "12.5", "0.5"])


@pytest.mark.parametrize(("given", "changed"), [(5, 7), (0.6, 0.6)])
def test_generated_temperature_is_shifted_with_its_dew_point(project, given, changed):
    replace_in(project / "heat.tmp", "11 -1", "-99 -99")
    replace_in(project / "weather-wgn.cli", "15 5 3", f"15 {given} 3")
    rows, (note,) = copied(project, TEMPERATURE_FILE, [2] * 3)
    assert (month(rows), "heat that crops need" in note) == ([22, 10, *MONTH[2:12], changed, 3], True)


def test_stations_that_share_a_generator_need_one_change(project):
    replace_in(project / "hru.con", "3 station", "3 other")
    replace_in(project / "weather-sta.cli", "sim\n", "sim\nother generator sim heat.tmp sim sim sim\n")
    with pytest.raises(InputError, match="share generator were given different changes"):
        copied(project, PRECIPITATION_FILE, [1, 1, 0.5])


def test_rain_for_height_is_scaled_too(project):
    (project / "calibration.cal").write_text("title\n2\nheader\nplaps abschg 1 0\nplaps pctchg 10 0\n")
    rows, _ = copied(with_lapse(project, 3), PRECIPITATION_FILE, [0.5] * 3)
    assert [rows("parameters.bsn")[0][at] for at in (28, 42)] == ["1.5", "2"]
    assert [row[2] for row in rows("calibration.cal")[1:]] == ["0.5", "10"]
