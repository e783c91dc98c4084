import contextlib
import random
import shutil

import pytest

from coupler import InputError, SolveError
from coupler_hydro.swatplus import editing, simulation
from coupler_hydro.swatplus.editing import Plot, Source
from coupler_hydro.swatplus.execution import run_swatplus
from coupler_hydro.swatplus.farmland import irrigation_days
from coupler_hydro.swatplus.model import SwatPlus
from coupler_hydro.swatplus.outputs import read_output
from coupler_hydro.swatplus.project import Project
from coupler_hydro.swatplus.repairs import copy_inputs
from swatplus.corruption import corrupt
from swatplus.tiny_project import FILES, write_project, write_study

AQUIFER = Source("aqu", 1)


def rows(path, skip=2):
    return [line.split() for line in path.read_text().splitlines()[skip:]]


def edit(project, folder):
    upper, _, lower = project.hrus
    plots = [
        Plot(upper, project.land_uses["arable"], 40.0, 90.0, (150, 160, 170), AQUIFER, 0.72, 0.1),
        Plot(lower, project.land_uses["beet"], 100.0, 0.0, (150,), AQUIFER, 1.0, 0.0),
    ]
    folder.mkdir()
    copy_inputs(project, folder)
    editing.write_print_settings(project, folder, {AQUIFER})
    editing.write_plots(project, folder, plots)
    return plots


@pytest.fixture
def edited(tmp_path):
    edit(Project(write_project(tmp_path / "project")), tmp_path / "copy")
    return tmp_path / "copy"


def test_plots_become_hrus_with_their_share_of_area_and_weights(edited):
    assert [float(row[3]) for row in rows(edited / "hru.con")] == [60, 200, 1e-4, 40, 100]
    assert rows(edited / "hru-data.hru")[3][2:6] == ["gentle", "hyd", "loam", "coupler_1"]
    assert rows(edited / "object.cnt")[0][3:5] == ["10", "5"]
    weights = [float(row[4]) for row in rows(edited / "rout_unit.ele")]
    assert weights == pytest.approx([0.2, 2 / 3, 1, 0.4 / 3, 1], rel=1e-5)
    assert sum(float(row[4]) for row in rows(edited / "ls_unit.ele")) == pytest.approx(1)
    assert [" ".join(row[2:]) for row in rows(edited / "rout_unit.def")] == ["4 1 -2 4 -4", "4 3 -3 5 -5"]
    assert [" ".join(row[3:]) for row in rows(edited / "ls_unit.def", 3)] == ["4 1 -2 4 -4", "4 3 -3 5 -5"]


def test_the_farm_model_s_irrigation_replaces_the_project_s(edited):
    schedules = [row[0] for row in rows(edited / "management.sch")]
    assert schedules[9:] == ["coupler_1", "feeding", "coupler_1", "plnt", "hvkl", "coupler_2", "plnt", "hvkl"]
    assert rows(edited / "irr.ops")[1][:4] == ["coupler_1", "90", "0.8", "0.1"]
    table = [" ".join(row) for row in rows(edited / "lum.dtl", 1)]
    assert table[0] == "3"
    assert table[3] == "coupler_1 3 3 1"
    assert table[6] == "jday hru 0 null - 160 - = -"
    assert table[9] == "irrigate aqu 1 farm coupler_1 30 3 null y y y"


def test_the_index_and_print_settings_suit_revision_62(edited):
    index = {row[0]: row[1:] for row in rows(edited / "file.cio", 1)}
    assert index["basin"] == ["codes.bsn", "parameters.bsn", "null"]
    assert "out_path" not in index
    settings = [" ".join(row) for row in rows(edited / "print.prt", 1)]
    assert settings[1] == "1 0 0 0 0 1"
    assert settings[5] == "n y n"  # By labels, so that the order of the project's lines does not matter.
    assert settings[9:] == ["hru_wb n n y n", "channel_sd n n y n", "aquifer y n y n", "reservoir n n n n"]


def test_a_season_may_run_over_the_new_year():
    assert irrigation_days(12, 1, 20) == (335, 355, 10, 30)


def test_a_file_outside_the_project_is_refused(tmp_path):
    index = write_project(tmp_path / "project") / "file.cio"
    shutil.copy(index.with_name("irr.ops"), tmp_path)
    index.write_text(index.read_text().replace("irr.ops", "../irr.ops"))
    with pytest.raises(InputError, match="not a plain file name"):
        edit(Project(index.parent), tmp_path / "copy")


def test_real_outputs_give_the_published_means(reference_data):
    folder, years = reference_data / "water/swatplus_lrew/output_irrigated_aquifer", range(2006, 2013)
    land = read_output(folder / "hru_wb_yr.txt", ["irr", "et"], 49, years)
    areas = [hru.area for hru in Project(folder.with_name("TxtInOut")).hrus]
    # SWAT+'s own averages, 34.6 and 760.5 mm, are 0.5% below the mean of its yearly values.
    assert land["irr"].mean(axis=0) @ areas / sum(areas) == pytest.approx(34.6, rel=0.007)
    assert land["et"].mean(axis=0) @ areas / sum(areas) == pytest.approx(760.5, rel=0.007)
    flow = read_output(folder / "channel_sd_yr.txt", ["flo_out"], 1, years)["flo_out"]
    assert flow.mean() == pytest.approx(0.1849, rel=0.007)


class ReachedTheRunError(Exception):
    pass


def test_corrupt_inputs_give_a_clean_error(tmp_path, monkeypatch):
    def stop(*_):
        raise ReachedTheRunError

    monkeypatch.setattr(simulation, "run_swatplus", stop)
    options, generator, refused = write_study(tmp_path), random.Random(1), 0
    for name in [*FILES] * 8:
        path = options["project"] / name
        sound = path.read_bytes()
        path.write_bytes(corrupt(sound, generator))
        try:
            model = SwatPlus.create(**options)
            model.values["crop_area"][:] = model.values["irrigation"][:] = 10
            model.values["precipitation_factor"][:] = 1 if name == "heat.tmp" else 0.9
            model.values["temperature_change"][:] = name == "heat.tmp"
            with contextlib.suppress(ReachedTheRunError):
                model.update()
        except InputError as error:
            assert str(tmp_path) in str(error)
            refused += 1
        path.write_bytes(sound)
    assert refused > 40


def test_corrupt_outputs_give_a_clean_error(tmp_path):
    options, folder = write_study(tmp_path), tmp_path / "copy"
    project, generator, refused = Project(options["project"]), random.Random(2), 0
    plots = edit(project, folder)
    run_swatplus([options["executable"], *options["arguments"]], folder, 60)
    assert simulation.read_simulation(project, folder, plots, {AQUIFER}).withdrawn.tolist() == [36_000, 0]
    for path in sorted(folder.glob("*.txt")) * 40:
        sound = path.read_bytes()
        path.write_bytes(corrupt(sound, generator))
        try:
            simulation.read_simulation(project, folder, plots, {AQUIFER})
        except SolveError as error:
            assert "SWAT+" in str(error)
            refused += 1
        path.write_bytes(sound)
    assert refused > 80


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("1 1 1 2004 1 1 a 5 6\n", "1 of 2 rows are missing"),
        ("1 1 1 2004 1 1 a 5 6\n1 1 1 2004 1 1 a 5 6\n", "printed twice"),
        ("1 1 1 2004 1 1 a 5 6\n1 1 1 2005 1 1 a 5.0001234567.000\n", "8 values under 9 headings"),
        ("1 1 1 2004 1 1 a 5 6\n1 1 1 2005 1 1 a ***** 6\n", "not a number"),
    ],
)
def test_a_damaged_output_is_never_read_as_numbers(tmp_path, body, message):
    (tmp_path / "out.txt").write_text(f"title\njday mon day yr unit gis_id name et perc\nmm mm\n{body}")
    with pytest.raises(SolveError, match=message):
        read_output(tmp_path / "out.txt", ["et"], 1, range(2004, 2006))
