import random

import pandas as pd
import pytest

import coupler
from coupler import InputError
from coupler_hydro.swatplus.conversion import convert
from swatplus.corruption import corrupt
from swatplus.tiny_project import write_project

READ = (
    *("file.cio", "time.sim", "codes.bsn", "hru.con", "hru-data.hru", "rout_unit.con", "chandeg.con"),
    *("landuse.lum", "management.sch", "weather-sta.cli", "rain.pcp", "heat.tmp", "topography.hyd"),
    *("soils.sol", "cntable.lum", "plant.ini", "plants.plt"),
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
    assert results["precipitation"].sel(subbasin="river").item() == pytest.approx(731)
    assert command("calibrate", "from-swatplus", project, "--out", out)[0] == 2


def test_a_corrupt_project_gives_a_clean_error(tmp_path):
    project, generator, refused = write_project(tmp_path / "project"), random.Random(3), 0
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
