"""Every built-in model, and the coupled one, under the conformance suite and CSDMS's bmi-tester."""

import json
import os
import pkgutil
import re
import subprocess
import sys
from pathlib import Path

import pytest

from coupler import CoupledBmi
from coupler.coupling.models import plugin_class
from coupler.registry import registry
from coupler.study.bundled import find_study
from coupler.testing import check_model
from hydro import small_basin
from hydro.test_runoff import LAND
from interop.pages import text_of
from interop.studies import TOYS, write
from swatplus.tiny_project import write_study

CLASSES = dict(re.findall(r"^\| `(\w+)` \| `([\w.]+:\w+)` \|$", text_of("embedding.md"), re.MULTILINE))
TRIAL_INPUTS = {
    **{name: {"water_charge": 0.05, "price_ratio": 1.02} for name in ("ces", "pmaup", "pmp", "lp")},
    "stated_choice": {"exposure": 0.1},
    "cge": {"land_ratio": 0.95, "land_fixed": 1},
    "io_lp": {"policy_blue_cut": 0.3},
    "swatplus": {"crop_area": 20, "irrigation": 20_000, "water_allotment": 50_000},
    "coupled": {"micro_water_charge": 0.05},
}
DOUBLING = "open('y.csv', 'w').write('value\\n%r' % (2 * float(open('x.csv').read().split()[1])))"


@pytest.fixture(scope="module")
def options(tmp_path_factory):
    douro = find_study("douro").parent
    farms, economy, basin = ({"data": douro / name} for name in ("farms", "economy", "basin"))
    # bmi-tester starts a model anew for each check.
    short = {"weather_years": [2017, 2019]}
    two_farms, drought = {"data": find_study("minimal").parent / "farms"}, find_study("drought-allocation")
    return {
        "pmaup": farms,
        "ces": two_farms,
        "pmp": two_farms,
        "lp": two_farms,
        "stated_choice": {"data": find_study("murcia").parent / "farms"},
        "cge": economy | {"dynamic": True},
        "io": economy,
        "io_lp": {name: drought.with_name(f"{name}.csv") for name in ("table", "water")},
        "swat_like": basin | short,
        "bucket": basin | {"dynamic": True, "weather_years": [2017, 2021]},
        "runoff": {
            "data": small_basin.write(tmp_path_factory.mktemp("runoff") / "basin"),
            "land": LAND,
            "warm_up_years": 1,
        },
        "weather": {
            "weather": douro / "basin" / "weather.nc",
            "latitude": 41.7,
            "longitude": -4.8,
            "elevation": 800,
        },
        "swatplus": write_study(tmp_path_factory.mktemp("swatplus")),
        "command": {
            "run": ["{python}", "-S", "-c", DOUBLING],
            "inputs": {"x": {"unit": "m3", "default": 1}},
            "outputs": {"y": {"unit": "{currency} m-3"}},
        },
        "coupled": {"study": "douro", "overrides": {"models.hydro.weather_years": short["weather_years"]}},
    }


def test_the_manual_names_the_class_of_every_built_in_model():
    offers = registry().offers["model"]
    built_in = {name for name, plugins in offers.items() if any(p.startswith("coupler_") for p in plugins)}
    assert CLASSES.keys() == built_in
    for name, reference in CLASSES.items():
        assert pkgutil.resolve_name(reference) is plugin_class(name)


@pytest.mark.parametrize("name", [*CLASSES, "coupled"])
def test_the_conformance_suite_passes(options, name):
    if name == "coupled":
        check_model(CoupledBmi, options[name], inputs=TRIAL_INPUTS[name])
    else:
        check_model(name, options[name], inputs=TRIAL_INPUTS.get(name))


@pytest.fixture(scope="module")
def bmi_tester(options, tmp_path_factory):
    pytest.importorskip("bmi_tester")
    root = tmp_path_factory.mktemp("bmi_tester")
    classes = CLASSES | {"coupled": "coupler:CoupledBmi"}
    runs = {name: (classes[name], options[name] | {"strict_units": True}) for name in classes}
    toys = {"study": write(root, models=TOYS)}
    runs["with_currency"] = (classes["coupled"], toys)
    for name, (_, config) in runs.items():
        (root / name).mkdir()
        write(root / name, "config.yaml", **json.loads(json.dumps(config, default=str)))
    here = Path(__file__).parent
    ended = subprocess.run(
        [sys.executable, here / "run_bmi_tester.py", *(f"{root / name}={runs[name][0]}" for name in runs)],
        env=os.environ | {"PYTHONPATH": str(here.parent)},
        capture_output=True,
        text=True,
        timeout=1200,
    )
    assert ended.returncode == 0, ended.stdout + ended.stderr
    return {name: json.loads((root / name / "outcomes.json").read_text()) for name in runs}


def outcomes(run, check):
    return {name: outcome for name, outcome in run["checks"].items() if f"::{check}" in name}


@pytest.mark.long
@pytest.mark.parametrize("name", [*CLASSES, "coupled"])
def test_bmi_tester_passes_with_its_unit_checks(bmi_tester, name):
    run = bmi_tester[name]
    assert [check for check, outcome in run["checks"].items() if outcome == "failed"] == []
    assert run["status"] == 0
    units = outcomes(run, "test_get_var_units")
    assert len(units) == len(outcomes(run, "test_get_var_type")) >= 2
    assert {*units.values(), *outcomes(run, "test_time_units_is_valid").values()} == {"passed"}


@pytest.mark.long
def test_bmi_tester_accepts_the_grids(bmi_tester):
    assert "passed" in outcomes(bmi_tester["coupled"], "test_get_grid_shape").values()


@pytest.mark.long
def test_the_unit_check_can_fail(bmi_tester):
    assert bmi_tester["with_currency"]["checks"]["var_test.py::test_get_var_units[profit]"] == "failed"
