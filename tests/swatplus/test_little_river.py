"""Runs of the real SWAT+."""

import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

import coupler
from coupler_hydro.swatplus.model import SwatPlus
from coupler_hydro.swatplus.outputs import read_output
from coupler_hydro.swatplus.project import LAND_USE, Project
from swatplus.tiny_project import replace_in

pytestmark = pytest.mark.long
FARMS = Path(__file__).parents[2] / "scripts/validation/little_river_farms"
CROPS = "crop,land_use,first_month,last_month\ncotton,,6,9\nmaize,,5,8\n"


@pytest.fixture
def project(reference_data):
    return reference_data / "water/swatplus_lrew/TxtInOut"


def writable_copy(project, folder):
    shutil.copytree(project, folder, copy_function=shutil.copyfile)
    folder.chmod(0o755)
    return folder


@pytest.fixture
def own_run(tmp_path, project, executable):
    """The folder of a run that coupler has no part in, with the plants mended by other means."""
    copy = writable_copy(project, tmp_path / "own")
    title, header, *plants = (copy / "plants.plt").read_text().splitlines()
    plants = [re.sub(r"\.0+\b", "", " ".join(plant.split()[:53])) + " /" for plant in plants]
    (copy / "plants.plt").write_text("\n".join([title, header, *plants, ""]))
    settings = (copy / "print.prt").read_text()
    (copy / "print.prt").write_text(re.sub(r"(?m)^(basin_wb|channel_sd) .*", r"\1 n n y n", settings))
    subprocess.run([executable], cwd=copy, check=True, capture_output=True)
    return copy


def test_farms_and_swatplus_converge_and_a_charge_lowers_irrigation(project, executable):
    overrides = {"models.hydro.project": str(project), "models.hydro.executable": str(executable)}
    overrides["sweep"] = {"micro.water_charge": {"values": [0.1], "unit": "USD/m3"}}
    results = coupler.run(FARMS, overrides).squeeze("year")
    free, charged = (results.isel(scenario=index) for index in (0, 1))
    assert results["converged"].all()
    np.testing.assert_allclose(
        results["irrigation_applied"] / results["water_use"], [[0.7, 0.8, 0.9]] * 2, 1e-3
    )
    assert (results["water_use"] <= results["water_available"] * (1 + 1e-6)).all()
    # Without a charge, the aquifer's reserve holds the farms below the 798,000 m3 that they would take.
    assert free["water_use"].sum() < 0.97 * 798_000
    assert free["iterations"] > 1
    assert charged["irrigation_applied"].sum() < 0.95 * free["irrigation_applied"].sum()
    assert charged["streamflow"].item() > free["streamflow"].item()


def test_idle_farms_in_an_irrigated_project_give_the_rainfed_run(tmp_path, project, executable, own_run):
    copy = writable_copy(project, tmp_path / "project")
    for file in project.with_name("overlay_irrigated_aquifer").iterdir():
        shutil.copyfile(file, copy / file.name)
    farmed = [hru.name for hru in Project(copy).hrus if hru.data.word(LAND_USE).startswith("agrl")]
    (tmp_path / "herus.csv").write_text("agent,hru,source\n" + "".join(f"a,{hru},aqu10\n" for hru in farmed))
    (tmp_path / "crops.csv").write_text(CROPS)
    model = SwatPlus.create(data=tmp_path, project=copy, executable=executable)
    model.update()
    rainfed = read_output(own_run / "basin_wb_yr.txt", ["et"], 1, range(2006, 2013))
    assert model.values["evapotranspiration"][0] == pytest.approx(rainfed["et"].mean(), rel=1e-3)


def test_outside_water_daily_over_the_new_year_in_a_drier_climate(tmp_path, project, executable):
    (tmp_path / "herus.csv").write_text("agent,hru,source\nnorth,hru01,unlimited\n")
    (tmp_path / "crops.csv").write_text("crop,land_use,first_month,last_month\ngrass,past_lum,11,3\n")
    options = {"irrigation_interval": 1, "return_fraction": 0.5}
    model = SwatPlus.create(data=tmp_path, project=project, executable=executable, **options)
    inputs = {"crop_area": 100, "irrigation": 1e5, "irrigation_efficiency": 0.6, "precipitation_factor": 0.8}
    for name, value in inputs.items():
        model.values[name][:] = value
    model.update()
    assert model.values["irrigation_applied"] == pytest.approx([6e4], rel=1e-4)
    # On rainy days SWAT+ takes the 20,000 m3 of tailwater out of the rain too, and the balance shows it.
    assert 0.1 < model.values["water_balance_error"][0] * 22_028.3 / 20_000 < 0.4
    assert "rainy days" in " ".join(model.notes)
    rain = read_output(
        project.with_name("output_rainfed") / "basin_wb_yr.txt", ["precip"], 1, range(2006, 2013)
    )
    fallen = model.values["blue_water"] + model.values["green_water"]
    assert fallen == pytest.approx(0.8 * rain["precip"].mean() * 22_028.3, rel=1e-3)


def little_river(folder, project, executable, source):
    (folder / "herus.csv").write_text(f"agent,hru,source\nnorth,hru01,{source}\nsouth,hru11,{source}\n")
    (folder / "crops.csv").write_text(CROPS)
    model = SwatPlus.create(data=folder, project=project, executable=executable)
    model.values["crop_area"][:] = 80
    return model


def test_dividing_hrus_changes_nothing_and_irrigation_is_all_accounted_for(
    tmp_path, project, executable, own_run
):
    model = little_river(tmp_path, project, executable, "aqu10")
    model.update()
    years = range(2006, 2013)
    basin = read_output(own_run / "basin_wb_yr.txt", ["et", "perc"], 1, years)
    flow = read_output(own_run / "channel_sd_yr.txt", ["flo_out"], 1, years)["flo_out"].mean()
    assert model.values["evapotranspiration"][0] == pytest.approx(basin["et"].mean(), rel=1e-3)
    assert model.values["percolation"][0] == pytest.approx(basin["perc"].mean(), rel=1e-3)
    assert model.values["streamflow"][0] == pytest.approx(flow, rel=2e-3)

    model.values["irrigation"][:] = 80 * 2000
    model.values["irrigation_efficiency"][:] = [0.6, 0.9]
    model.update()
    assert model.values["irrigation_applied"] == pytest.approx([192_000, 288_000], rel=1e-5)
    assert abs(model.values["water_balance_error"][0]) < 0.01
    assert model.values["streamflow"][0] < 0.95 * flow


def with_reservoir(project, folder):
    """A copy in which the land drains through a small reservoir on its way to the channel."""
    writable_copy(project, folder)
    for name, row in {
        "reservoir.con": "1 pond 1 10 31.7 -83.7 100 1 s31494n83526w 0 0 0 1 sdc 1 tot 1.0",
        "reservoir.res": "1 pond initwet1 pond drawdown_days sedwet1 nutwet1",
        "hydrology.res": "pond 1 1 10 30 12 40 0 0.6 0 0",
    }.items():
        (folder / name).write_text(f"title\nheader\n{row}\n")
    unit = folder / "rout_unit.con"
    unit.write_text(unit.read_text().replace(" sdc ", " res "))
    *heading, counts = (folder / "object.cnt").read_text().strip().splitlines()
    words = counts.split()
    words[3], words[10] = "54", "1"
    (folder / "object.cnt").write_text("\n".join([*heading, " ".join(words), ""]))
    return folder


def test_a_reservoir_supplies_until_it_runs_dry(tmp_path, project, executable):
    model = little_river(tmp_path, with_reservoir(project, tmp_path / "project"), executable, "pond")
    model.values["irrigation"][:] = 10_000
    model.update()
    assert model.values["irrigation_applied"] == pytest.approx([20_000, 20_000], rel=1e-3)
    assert (model.values["water_supply"] > 20_000).all()
    model.values["irrigation"][:] = 400_000
    model.update()
    assert 100_000 < model.values["irrigation_applied"].sum() < 1_500_000
    assert np.sum(model.values["water_supply"]) < model.values["irrigation_applied"].sum()


@pytest.fixture
def copy(tmp_path, project):
    return writable_copy(project, tmp_path / "project")


def set_values(path, lines, changes):
    rows = [line.split() for line in path.read_text().splitlines()]
    for row in rows[lines]:
        for position, value in changes.items():
            row[position] = str(value)
    path.write_text("".join(" ".join(row) + "\n" for row in rows))


def outputs(copy, executable, **inputs):
    model = little_river(copy.parent, copy, executable, "unlimited")
    for name, value in inputs.items():
        model.values[name][:] = value
    model.update()
    rain = (model.values["blue_water"] + model.values["green_water"]) / 22_028.3
    return {name: values.sum() for name, values in model.values.items()} | {"rain": rain}


def test_plants_written_with_decimals_are_felt(copy, executable):
    found = []
    for leaves, roots in ((5, 1.8), (0.3, 0.2)):
        set_values(copy / "plants.plt", slice(2, None), {7: leaves, 15: roots, 35: 0})
        found.append(outputs(copy, executable)["evapotranspiration"])
    assert found[1] < 0.8 * found[0]


@pytest.mark.parametrize("kind", ["gaps", "generated", "lapse"])
def test_a_drought_scales_all_of_the_rain(copy, executable, kind):
    if kind == "gaps":
        set_values(copy / "pcp144.pcp", slice(3, None, 3), {2: -99})
    elif kind == "generated":
        replace_in(copy / "weather-sta.cli", "pcp144.pcp", "sim")
    else:
        set_values(copy / "codes.bsn", slice(2, 3), {14: 1})
        set_values(copy / "parameters.bsn", slice(2, 3), {28: -20})
    usual, dry = (outputs(copy, executable, precipitation_factor=factor)["rain"] for factor in (1, 0.7))
    assert dry / usual == pytest.approx(0.7, abs=0.003)


def test_a_converted_project_has_swatplus_s_rain_for_height(command, copy, executable):
    set_values(copy / "codes.bsn", slice(2, 3), {14: 1})
    set_values(copy / "parameters.bsn", slice(2, 3), {28: 2, 29: 6})
    set_values(copy / "hru.con", slice(2, None), {6: 600})
    assert command("calibrate", "from-swatplus", copy, "--out", copy.with_name("out"))[0] == 0
    ours = coupler.run(copy.with_name("out"))["precipitation"].item()
    assert ours == pytest.approx(outputs(copy, executable)["rain"], rel=0.015)
    assert ours > 1.25 * 1069


def test_valid_projects_of_other_kinds_run(copy, executable):
    usual = outputs(copy, executable)
    replace_in(copy / "print.prt", "basin_nb", "basin_own n n n n\nbasin_nb")
    assert outputs(copy, executable) == usual

    set_values(copy / "file.cio", slice(21, 22), {2: "calibration.cal"})
    (copy / "calibration.cal").write_text("title\n1\nheader\nrevap_co absval 0.2 0 0 0 0 0 0 0 1 1\n")
    assert outputs(copy, executable)["groundwater_et"] > 1.2 * usual["groundwater_et"]

    set_values(copy / "time.sim", slice(2, 3), {0: 274, 2: 200})
    set_values(copy / "landuse.lum", slice(2, None), {3: "null"})
    for name in ("management.sch", "lum.dtl", "irr.ops"):
        replace_in(copy / "file.cio", name, "null")
    found = outputs(copy, executable, irrigation=1e5)
    assert found["irrigation_applied"] == pytest.approx(4e5, rel=1e-4)
    days = np.loadtxt(copy / "pcp144.pcp", skiprows=3)
    assert found["rain"] == pytest.approx(
        days[(days[:, 0] > 2005) & (days[:, 0] < 2012), 2].sum() / 6, rel=1e-3
    )
