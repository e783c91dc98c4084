"""Runs of the real SWAT+."""

import shutil

import numpy as np
import pytest

from coupler_hydro.swatplus.model import SwatPlus
from coupler_hydro.swatplus.outputs import read_output

CROPS = "crop,land_use,first_month,last_month\ncotton,,6,9\nmaize,,5,8\n"


@pytest.fixture
def project(reference_data):
    return reference_data / "water/swatplus_lrew/TxtInOut"


def little_river(folder, project, executable, source):
    (folder / "herus.csv").write_text(f"agent,hru,source\nnorth,hru01,{source}\nsouth,hru11,{source}\n")
    (folder / "crops.csv").write_text(CROPS)
    model = SwatPlus.create(data=folder, project=project, executable=executable)
    model.values["crop_area"][:] = 80
    return model


def test_dividing_hrus_changes_nothing_and_irrigation_is_all_accounted_for(tmp_path, project, executable):
    model = little_river(tmp_path, project, executable, "aqu10")
    model.update()
    published, years = project.with_name("output_rainfed"), range(2006, 2013)
    basin = read_output(published / "basin_wb_yr.txt", ["et", "perc"], 1, years)
    flow = read_output(published / "channel_sd_yr.txt", ["flo_out"], 1, years)["flo_out"].mean()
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
    shutil.copytree(project, folder, copy_function=shutil.copyfile)
    folder.chmod(0o755)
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
