import numpy as np
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

import coupler
from coupler import InputError, SolveError
from coupler.testing import check_model
from coupler_hydro.swatplus import model as model_module
from coupler_hydro.swatplus.editing import Source
from coupler_hydro.swatplus.model import SwatPlus
from coupler_hydro.swatplus.supply import PRECISION, Capacities, Trial, share_out
from swatplus.tiny_project import CROPS, HERUS, write_study


def planted(folder, behaviour="sound", **options):
    model = SwatPlus.create(**write_study(folder, behaviour) | options)
    model.values["crop_area"][:] = [[40, 10], [0, 50]]
    model.values["irrigation"][:] = [[80_000, 0], [0, 50_000]]
    return model


def test_the_balance_is_that_of_the_stand_in_worked_by_hand(tmp_path):
    model = planted(tmp_path, return_fraction=0.25)
    model.values["irrigation_efficiency"][:] = [0.8, 1]
    model.update()
    assert model.labels["heru"] == ("hill/upper_field", "vale/lower_field")
    assert model.labels["subbasin"] == ("brook", "river")
    expected = {
        "irrigation_applied": [64_000, 50_000],
        "evapotranspiration": [511 + 76_000 / 3000, 511 + 50],
        "surface_runoff": [73 + 4000 / 3000, 73],
        "percolation": [146, 146],
        "groundwater_et": [4.5, 4.5],
        "streamflow": [0.01, 0.02],
        "green_water": 511 * 4000,
        "blue_water": 219 * 4000,
    }
    for name, values in expected.items():
        np.testing.assert_allclose(model.values[name], values, rtol=1e-5, err_msg=name)
    np.testing.assert_allclose(model.values["water_balance_error"], 0, atol=1e-3)
    assert not any("large error" in note for note in model.notes)


def test_a_large_balance_error_is_noted_once(tmp_path):
    model = SwatPlus.create(**write_study(tmp_path, "paddy"))
    for factor in (1, 0.5):
        model.values["precipitation_factor"][:] = factor
        model.update()
    (note,) = (note for note in model.notes if "large error" in note)
    assert "-29.2 mm a year in river, or 4%" in note  # A tenth of the rain, on the 40 ha that nobody farms.


def test_the_project_is_left_untouched(tmp_path):
    model = planted(tmp_path)
    before = {path: path.read_bytes() for path in (tmp_path / "project").iterdir()}
    model.values["precipitation_factor"][:] = 0.5
    model.update()
    assert model.values["percolation"] == pytest.approx([73, 73])
    assert {path: path.read_bytes() for path in (tmp_path / "project").iterdir()} == before


def test_supply_is_exactly_the_allotment_when_there_is_enough(tmp_path):
    model = planted(tmp_path)
    model.values["water_allotment"][:] = [90_000.123, 50_000]
    model.update()
    assert model.values["water_supply"].tolist() == [90_000.123, 50_000]


def test_supply_does_not_fall_with_use(tmp_path):
    model = planted(tmp_path)
    model.values["irrigation"] /= 10
    model.values["water_allotment"][:] = [200_000, 100_000]
    model.update()
    assert model.values["water_supply"].tolist() == [200_000, 100_000]


def test_a_reserve_cuts_supply_below_use(tmp_path):
    (tmp_path / "sources.csv").write_text("source,reserve [hm3]\ngravels,0.39\n")
    model = planted(tmp_path)
    model.update()
    # Of 400,000 m3, 10,000 are above the reserve. They must cover a year's use and the largest day's.
    capacity = 10_000 / (1 + 80_000 / 14 / 130_000)
    supply = model.values["water_supply"].copy()
    assert (1 - PRECISION) * capacity <= supply.sum() <= capacity
    assert supply / supply.sum() == pytest.approx(np.array([100, 60]) / 160)
    model.values["irrigation"][:] = [[supply[0], 0], [0, supply[1]]]
    model.update()
    assert model.values["water_supply"] == pytest.approx(supply, rel=1e-12)


@given(st.floats(-0.2, 0.99), st.floats(0.01, 1), st.floats(0.1, 10), st.floats(0, 0.02), st.floats(0.5, 2))
def test_a_capacity_keeps_the_reserve_despite_noise_and_wastes_little(true, planned, slope, noise, power):
    source = Source("aqu", 1)

    def trial(taken):
        margin = slope * (np.sign(true) * abs(true) ** power - taken**power)
        return Trial(taken, margin - slope * noise * taken**power * np.sin(1e6 * taken) ** 2)

    plan, allotted = {source: trial(planned)}, {source: 1.0}
    found = Capacities(10**6).after(plan, allotted, lambda taken: {source: trial(taken[source])})[source]
    assert found == 0 or trial(found).margin >= 0
    assert true * (1 - 2 * PRECISION - noise / power) - 0.005 <= found <= max(true, 0)


def test_idle_land_does_not_take_up_the_project_s_own_irrigation(tmp_path, monkeypatch):
    seen, simulate = [], model_module.simulate
    monkeypatch.setattr(model_module, "simulate", lambda *given: seen.extend(given[1]) or simulate(*given))
    planted(tmp_path).update()
    idle = [(plot.hru.name, plot.area, plot.depth) for plot in seen[3:]]
    assert idle == [("upper_field", 50, 0), ("lower_field", 10, 0)]


def test_the_model_conforms(tmp_path):
    inputs = {"crop_area": [[40, 10], [0, 50]], "irrigation": [[80_000, 0], [0, 50_000]]}
    check_model("swatplus", write_study(tmp_path), inputs=inputs)


def test_results_record_the_files_that_only_swatplus_reads(tmp_path):
    options = {name: str(value) for name, value in write_study(tmp_path).items()}
    options |= {"plugin": "swatplus", "arguments": list(write_study(tmp_path)["arguments"])}
    (tmp_path / "study.yaml").write_text(yaml.safe_dump({"models": {"hydro": options}}))
    results = coupler.run(tmp_path)
    assert "soils.sol" in results.attrs["input_hashes"]
    assert results["subbasin_area"].values.tolist() == [3, 1]


def test_a_source_that_runs_dry_lowers_supply_and_is_no_error(tmp_path):
    model = planted(tmp_path)
    model.values["irrigation"] *= 10
    model.update()
    assert model.values["irrigation_applied"].sum() == pytest.approx(400_000, rel=1e-5)
    assert model.values["water_supply"].sum() < 400_000


def test_changes_below_the_resolution_reuse_the_run_until_a_cold_start(tmp_path, monkeypatch):
    runs, simulate = [], model_module.simulate
    monkeypatch.setattr(model_module, "simulate", lambda *given: runs.append(1) or simulate(*given))
    model = planted(tmp_path)
    counts = []
    for factor in (1, 1 + 1e-5, 1 + 1e-3):
        model.values["irrigation"] *= factor
        model.update()
        counts.append(len(runs))
    model.cold_start()
    model.update()
    assert [*counts, len(runs)] == [1, 1, 2, 3]


@pytest.mark.parametrize(
    ("behaviour", "message"),
    [
        ("lose_irrigation", "applied 0 mm in a year on upper_field where 200 mm was asked for"),
        ("crash", "status 1(.|\n)*list-directed I/O"),
        ("hang", "stopped after 0.3 s"),
        ("silent", "did not write hru_wb_yr.txt"),
    ],
)
def test_a_failed_run_is_reported(tmp_path, behaviour, message):
    model = planted(tmp_path, behaviour, time_limit=0.3 if behaviour == "hang" else 60)
    (tmp_path / "project" / "hru_wb_yr.txt").write_text("left by an earlier run")
    with pytest.raises(SolveError, match=message) as failure:
        model.update()
    assert failure.value.may_retry == (behaviour != "hang")


@pytest.mark.parametrize(
    ("name", "index", "value", "message"),
    [
        ("crop_area", (1, 0), 20, "70 ha of crops do not fit on the 60 ha of vale/lower_field"),
        ("irrigation", (1, 0), 5, "irrigate a crop that has no area"),
        ("precipitation_factor", 0, 0.9, "share rain.pcp were given different changes"),
    ],
)
def test_impossible_inputs_are_refused(tmp_path, name, index, value, message):
    model = planted(tmp_path)
    model.values[name][index] = value
    with pytest.raises(InputError, match=message):
        model.update()


@pytest.mark.parametrize(
    ("file", "text", "message"),
    [
        ("herus.csv", HERUS.replace("60,gravels", "60,river"), "no irrigation from a channel"),
        ("herus.csv", HERUS.replace("upper_field", "uper_field"), "Did you mean 'upper_field'"),
        ("herus.csv", HERUS + "town,lower_field,50,unlimited\n", "110 ha of lower_field"),
        ("crops.csv", CROPS.replace(",beet,", ",beets,"), "Did you mean 'beet'"),
        ("project/scen_dtl.upd", "", "changes land use"),
        (
            "project/calibration.cal",
            "t\n1\nh\ncn2 pctchg -5 0 0 0 0 0 0 0 2 1 -3\n",
            "picks objects by number",
        ),
    ],
)
def test_setups_that_would_go_wrong_are_refused(tmp_path, file, text, message):
    options = write_study(tmp_path)
    (tmp_path / file).write_text(text)
    with pytest.raises(InputError, match=message):
        SwatPlus.create(**options)


def test_a_missing_executable_is_refused_before_any_run(tmp_path):
    with pytest.raises(InputError, match="not an executable file"):
        planted(tmp_path, executable=tmp_path / "herus.csv")


def test_what_one_user_leaves_passes_to_the_other():
    assert share_out(100, np.array([1.0, 1.0]), np.array([20.0, 90.0])) == pytest.approx([50, 80])


@given(st.floats(0, 1e4), st.lists(st.tuples(st.floats(1, 100), st.floats(0, 1e4)), min_size=1, max_size=5))
def test_users_held_to_their_offers_take_the_capacity_or_all_they_want(capacity, users):
    areas, wanted = np.array(users).T
    taken = np.minimum(wanted, share_out(capacity, areas, wanted))
    assert taken.sum() == pytest.approx(min(capacity, wanted.sum()), abs=1e-6)
