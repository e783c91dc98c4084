"""The validations of docs/calibration.md, with shorter searches."""

from pathlib import Path
from runpy import run_path

import pytest

from coupler_hydro.calibration.fitting import Plan

SCRIPTS = Path(__file__).parents[2] / "scripts" / "validation"


@pytest.mark.parametrize(("plugin", "least"), [("bucket", 0.85), ("swat_like", 0.80)])
def test_the_median_kge_on_camels_fr(reference_data, plugin, least):
    plan = Plan(range(2000, 2009), range(2009, 2019), "kge", 300)
    table = run_path(str(SCRIPTS / "camels.py"))["validate"](reference_data, plugin, plan)
    assert len(table.drop("median")) == 7
    assert table.at["median", "KGE"] >= least


def test_little_river_against_swatplus_and_the_gauge(reference_data):
    table = run_path(str(SCRIPTS / "little_river.py"))["validate"](reference_data, runs=150)
    assert table["COUNT"].tolist() == [1461] * 3
    assert abs(table.at["swat_like", "ET gap [%]"]) <= 10
    assert table.at["swat_like, calibrated", "NSE"] > table.at["SWAT+", "NSE"]


@pytest.mark.long
@pytest.mark.parametrize("plugin", ["bucket", "swat_like"])
def test_low_flows_on_camels_fr(reference_data, plugin):
    plan = Plan(range(2000, 2009), range(2009, 2019), "low_flow", 400)
    script = run_path(str(SCRIPTS / "camels.py"))
    medians = script["validate"](reference_data, plugin, plan).loc["median"]
    for name, (least, most) in script["LOW_FLOW_TARGETS"].items():
        assert least <= medians[name] <= most, name
