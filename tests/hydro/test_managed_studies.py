"""Whole studies on a managed river: dams on demand, overdraft, and the farms' choice of source."""

import html
import json

import numpy as np
import pandas as pd
import pytest

import coupler
from coupler.testing import check_model
from hydro.managed_basin import district, every_feature
from hydro.small_basin import MODELS, outputs, plant, rows, tables, write

DAM = rows("subbasin capacity", ("upper", 100))
STOCK = rows("subbasin stock", ("lower", 60))
WELLS = rows("agent hru area source", ("district", "plain", 5000, "aquifer"))
OVER_YEARS = {"design": "dynamic", "years": 5}


def on_the_dam(source="reservoir", name="upper"):
    return rows("agent hru area source reservoir", ("district", "plain", 5000, source, name))


def hm3(values):
    return values.squeeze().values / 1e6


def notes_of(results):
    return " ".join(json.loads(results.attrs["notes"]))


@pytest.mark.parametrize("plugin", MODELS)
def test_a_district_gets_its_water_once_it_names_the_dam_above_it(tmp_path, plugin):
    unnamed = coupler.run(district(tmp_path, reservoirs=DAM, hydro={"plugin": plugin}))
    assert hm3(unnamed["water_use"]) < 15
    assert hm3(unnamed["reservoir_storage"])[0] == pytest.approx(100)
    assert "Irrigators in 'lower' go short while a dam above them stays over half full" in notes_of(unnamed)

    for dams, herus in ((DAM, on_the_dam()), (DAM.assign(reservoir="Alto"), on_the_dam("river", "Alto"))):
        named = coupler.run(district(tmp_path, reservoirs=dams, herus=herus, hydro={"plugin": plugin}))
        assert hm3(named["water_use"]) == pytest.approx(24)
        assert hm3(named["yearly_delivery"]) == pytest.approx([24] * 5)
        assert 0.76 < named["lowest_filling"].item() < 0.9
        assert not notes_of(named)


@pytest.mark.parametrize("plugin", MODELS)
def test_wells_draw_down_a_stock_until_it_is_gone(tmp_path, plugin):
    given = {"herus": WELLS, "hydro": {"plugin": plugin}}
    without = coupler.run(district(tmp_path, **given))
    assert hm3(without["water_use"]) < 5
    assert "give its stock in the table aquifers" in notes_of(without)
    static = coupler.run(district(tmp_path, aquifers=STOCK.assign(stock=500), **given))
    assert hm3(static["water_use"]) == pytest.approx(24)
    assert notes_of(static).startswith("hydro: Groundwater is overdrawn, most of all in 'lower'")

    results = coupler.run(district(tmp_path, aquifers=STOCK, study={"coupling": OVER_YEARS}, **given))
    lower = results.sel(subbasin="lower")
    pumped, stock = hm3(lower["pumping"]), hm3(lower["aquifer_stock"])
    assert pumped[:2] == pytest.approx(24)
    assert pumped[-1] < 15
    assert (np.diff(stock[:3]) < -10).all()
    assert 0 <= stock[-1] < 10
    assert hm3(lower["baseflow"])[2:] == pytest.approx(0)
    # 6,000 ha at a specific yield of 0.1 hold 6 hm3 in a metre.
    assert np.diff(results["pumping_lift"].squeeze())[1:] == pytest.approx(-np.diff(stock)[:-1] / 6)


def test_the_seepage_of_irrigation_refills_a_listed_aquifer(tmp_path):
    study = district(tmp_path, herus=WELLS, aquifers=STOCK.assign(stock=500))
    (tmp_path / "basin" / "parameters.csv").write_text("parameter,value\nseepage_days,1\n")
    seeping = hm3(coupler.run(study)["aquifer_stock"])[1]
    (tmp_path / "basin" / "parameters.csv").write_text("parameter,value\nseepage_days,1\nloss_runoff,1\n")
    # Five years' losses, less what evaporates and runs off. A little is first lost to baseflow.
    assert seeping - hm3(coupler.run(study)["aquifer_stock"])[1] == pytest.approx(
        5 * 4.8 * 0.8 * 0.6, rel=0.02
    )


def two_sources(folder, coupling=(), allotment=24e6):
    return district(
        folder,
        hills=250,
        herus=rows(
            "agent hru area source reservoir",
            ("district", "plain", 4000, "reservoir", "upper"),
            ("district", "plain", 1000, "aquifer", ""),
        ),
        reservoirs=DAM.assign(capacity=40),
        aquifers=STOCK.assign(stock=500),
        farms={
            "sources": rows("source capacity cost", ("reservoir", None, 0.01), ("aquifer", 15e6, 0.04)),
            "agents": rows("agent irrigation_efficiency allotment", ("district", 0.8, allotment)),
        },
        study={
            "coupling": dict(coupling),
            "scenarios": {
                "charge": {"micro.source_charge": {"value": 0.06, "where": {"source": "reservoir"}}},
                "drought": {"hydro.precipitation_factor": 0.62},
            },
        },
    )


@pytest.mark.parametrize("protocols", [["heru"], ["heru", "crop_water"]])
@pytest.mark.parametrize("design", [{}, OVER_YEARS])
def test_a_charge_or_a_drought_on_the_river_pushes_farms_to_their_wells(tmp_path, design, protocols):
    results = coupler.run(two_sources(tmp_path, design | {"protocols": protocols}))
    last = results.isel(year=-1).sel(subbasin="lower", agent="district")
    usual, charge, drought = hm3(last["source_withdrawal"].sel(source="aquifer"))
    assert (usual, charge) == pytest.approx((0, 15), abs=0.6)
    assert drought > 3
    assert (last["baseflow"][1:] < 0.6 * last["baseflow"][0]).all()
    assert (last["pumping_lift"][1:] > last["pumping_lift"][0]).all()
    # The river takes from each source what the farms pay for.
    paid = results["source_withdrawal"].sel(source=["reservoir", "aquifer"]).sum("agent")
    is_kept = (results["irrigation_shortfall"].sum("subbasin") < 1).values | ("crop_water" in protocols)
    assert is_kept[:2].all()
    assert results["user_delivery"].values[is_kept] == pytest.approx(paid.values[is_kept], rel=1e-4, abs=1)


def test_the_farms_pay_for_the_fall_of_the_head(tmp_path):
    results = coupler.run(two_sources(tmp_path)).squeeze()
    fall = -np.diff(results["aquifer_head"].sel(subbasin="lower"))[0]
    assert fall > 2
    expected = 9e6 * 0.06 + 15e6 * (0.04 - 0.01 + 0.0007 * fall)
    assert -np.diff(results["profit"])[0] == pytest.approx(expected, rel=1e-4)


def test_a_dry_year_does_not_take_more_from_a_source_than_its_cap(tmp_path):
    study = two_sources(tmp_path, OVER_YEARS | {"protocols": ["heru", "crop_water"]}, allotment=40e6)
    charge = coupler.run(study).sel(scenario="charge")
    stored, pumped = hm3(charge["user_delivery"]).T
    assert (stored / pumped).max() > 1.1 * (stored / pumped).min()
    assert pumped.max() == pytest.approx(15)
    assert hm3(charge["source_withdrawal"]).T[1:] == pytest.approx(np.array([stored, pumped]), rel=1e-6)


@pytest.mark.long
def test_policies_move_the_water(tmp_path):
    city = rows("user kind subbasin volume reservoir", ("city", "town", "lower", 20, "upper"))
    scenarios = {
        "city_last": {"hydro.priority": {"value": 9, "where": {"user_kind": "town"}}},
        "smaller_city": {"hydro.required_flow": {"times": 0.5, "where": {"user": "city"}}},
        "higher_dam": {"hydro.reservoir_capacity": "40 hm3"},
        "reserve": {"hydro.reservoir_reserve": "12 hm3"},
    }
    given = {"hills": 250, "reservoirs": DAM.assign(capacity=15), "herus": on_the_dam(), "demands": city}
    got = coupler.run(district(tmp_path, study={"scenarios": scenarios}, **given))["user_delivery"].squeeze()
    farms, town = (got.isel(user=each).to_series() / 1e6 for each in (0, 1))
    assert farms["reserve"] < farms["baseline"] - 5
    assert town["reserve"] == pytest.approx(20, rel=1e-3)
    assert town["reserve"] > town["baseline"] > town["city_last"]
    assert farms[["city_last", "smaller_city", "higher_dam"]].min() > farms["baseline"] + 0.1


@pytest.mark.long
def test_irrigators_outside_the_farm_model_share_a_shortage_and_take_what_the_farms_save(tmp_path):
    others = rows(
        "user kind subbasin volume reservoir return_share",
        ("valley", "other_irrigation", "lower", 30, "upper", 0.25),
    )
    given = {"hills": 250, "reservoirs": DAM.assign(capacity=15), "herus": on_the_dam(), "demands": others}
    study = district(tmp_path, study={"scenarios": {"cap": {"micro.allotment": "5 hm3"}}}, **given)
    results = coupler.run(study, out=tmp_path / "out").squeeze()
    valley = results["user_delivery"].sel(user="valley")
    assert results["water_use"][0] < 0.9 * 24e6
    assert valley[0] + 1e6 < valley[1] < 30e6
    used_up = (1000 * results["consumption"] * results["subbasin_area"]).sum("subbasin")
    assert used_up.values == pytest.approx(0.75 * valley.values)
    # What the farms save is used up by the others, or else reaches the outlet or stays in store.
    kept = 1000 * (results["storage_change"] * results["subbasin_area"]).sum("subbasin")
    gained = (kept + 365.25 * 86_400 * results["streamflow"].sel(subbasin="lower")).diff("scenario").item()
    assert results["consumption_saved"][1] == pytest.approx(gained, rel=0.005)
    assert "irrigators outside the farm model" in (tmp_path / "out" / "report.html").read_text("utf-8")


def test_caution_and_carry_over_lower_the_announcement_and_keep_the_dam_fuller(tmp_path):
    scenarios = {"cautious": {"hydro.announcement_risk": 0}, "saving": {"hydro.carry_over": 0.6}}
    given = {"hills": 80, "reservoirs": DAM.assign(capacity=40), "herus": on_the_dam()}
    study = district(tmp_path, study={"coupling": OVER_YEARS, "scenarios": scenarios}, **given)
    results = coupler.run(study).squeeze()
    announced, filling = hm3(results["water_supply"]), results["reservoir_filling"].values
    assert announced[0, 0] == pytest.approx(24)
    assert announced[0, -1] < 20
    assert (announced[1:].sum(axis=1) < announced[0].sum() - 1).all()
    assert (filling[1:, -1] > filling[0, -1]).all()
    assert (hm3(results["water_use"]) <= announced + 1e-6).all()


@pytest.mark.parametrize(("day", "is_known"), [(1, False), (110, True)])
@pytest.mark.long
def test_an_announcement_knows_the_weather_only_up_to_its_day(tmp_path, day, is_known):
    given = {"hills": 120, "reservoirs": DAM.assign(capacity=20), "herus": on_the_dam()}
    study = district(tmp_path, study={"coupling": OVER_YEARS}, hydro={"announcement_day": day}, **given)
    weather = pd.read_csv(file := tmp_path / "basin" / "weather.csv", parse_dates=["date"])

    def announced(dry_from):
        is_dry = weather["date"].between(dry_from, "2006-12-31")
        weather.assign(precipitation=weather["precipitation"].where(~is_dry, 0)).to_csv(file, index=False)
        return coupler.run(study)["water_supply"].values.ravel()[-1]

    usual = announced("2007-01-01")
    assert announced("2006-04-20") == pytest.approx(usual)
    assert (announced("2006-01-01") < 0.8 * usual) == is_known


@pytest.mark.parametrize("dynamic", [False, True])
@pytest.mark.long
def test_the_model_conforms_with_every_feature_on(tmp_path, dynamic):
    options = {"data": write(tmp_path / "basin", **every_feature()), "dynamic": dynamic}
    model = plant(MODELS["bucket"].create(**options))
    inputs = {name: model.values[name] for name in ("crop_area", "irrigation", "water_allotment")}
    check_model(MODELS["bucket"], options, inputs=inputs)


def test_a_river_with_nothing_to_manage_flows_as_an_unmanaged_one(create, tmp_path):
    basin = write(tmp_path / "basin", subbasins=tables()["subbasins"].drop(columns="environmental_flow"))
    one, other = (outputs(create(data=basin, managed=managed)) for managed in (True, False))
    for name in ("monthly_streamflow", "monthly_storage", "evapotranspiration"):
        np.testing.assert_allclose(one[name], other[name], rtol=1e-9)


def test_hydropower_is_the_weight_of_the_water_times_its_fall(tmp_path):
    dam = DAM.assign(turbine_capacity=1000, turbine_head=50)
    upper = coupler.run(district(tmp_path, reservoirs=dam)).sel(subbasin="upper")
    megawatts = 0.9 * 9810 * 50 * upper["streamflow"].item() / 1e6
    assert upper["hydropower"].item() == pytest.approx(megawatts * 24 * 1826 / 5 / 1000)


@pytest.mark.long
@pytest.mark.parametrize("design", [{}, OVER_YEARS])
def test_the_report_tells_of_the_shift_to_the_wells(tmp_path, design):
    study = two_sources(tmp_path, design)
    results = coupler.run(study, {"report.focus": "charge"}, out=tmp_path / "out")
    page = html.unescape((tmp_path / "out" / "report.html").read_text("utf-8"))
    assert "pumping rises by 15.0 million m³, as surface water falls by 15.0 million m³ (62.5%)" in page
    lost = -np.diff(hm3(results["aquifer_stock"].isel(year=-1).sum("subbasin")))[0]
    assert f"At the end they hold {lost:.1f} million m³ less" in page
    for title in ("Mean filling of each dam", "Head of each pumped aquifer", "Each user of the river"):
        assert title in page


def test_a_policy_may_build_a_dam_and_a_smaller_one_starts_no_fuller_than_it_can(tmp_path):
    study = {"scenarios": {"other": {"hydro.reservoir_capacity": "50 hm3"}}}
    built = coupler.run(
        district(tmp_path, reservoirs=DAM.assign(capacity=0), herus=on_the_dam(), study=study)
    )
    assert hm3(built["water_use"])[0] < 15
    assert hm3(built["water_use"])[1] == pytest.approx(24)
    lowered = coupler.run(district(tmp_path, reservoirs=DAM.assign(initial_storage=100), study=study))
    assert np.diff(lowered["streamflow"].sel(subbasin="upper").squeeze()) == pytest.approx(0, abs=1e-9)


def test_what_one_district_leaves_raises_the_other_s_supply_without_a_jump(tmp_path):
    herus = rows("agent hru area district", ("one", "plain", 2500, "one"), ("other", "plain", 2500, "other"))
    district(tmp_path, hills=60, reservoirs=DAM.assign(capacity=10), herus=herus.assign(reservoir="upper"))
    model = MODELS["bucket"].create(data=tmp_path / "basin", warm_up_years=1)
    model.values["crop_area"][:, 1], model.values["water_allotment"][:] = 2000, 30e6

    def supply(*plans):
        model.values["irrigation"][:, 1] = plans
        return outputs(model)["water_supply"]

    even = supply(30e6, 30e6)[0]
    assert even < 15e6
    one, other = supply(2 * even, even / 2)
    # Losses return to the river, so the water to share is not quite fixed.
    assert 1.35 < one / even < 1.55
    assert other >= even
    own = supply(even, even / 2)
    for nudge in (0.9999, 1.0001):
        assert supply(nudge * even, even / 2) == pytest.approx(own, rel=3e-4)


def test_land_that_is_known_from_another_run_changes_no_flow(tmp_path):
    model = plant(MODELS["bucket"].create(data=write(tmp_path / "basin", **every_feature())))
    run, farming, deeper = model.simulation.run, model.farming(), {"soil_factor": [1.5, 4, 1.5]}
    before, expected = run({"soil_factor": 1.5}, farming), run(deeper, farming)
    found = run(deeper, farming, known={index: before.outcomes[index] for index in (0, 2)})
    assert np.abs(expected.flow - before.flow).mean() > 0.01
    np.testing.assert_allclose(found.flow, expected.flow, atol=1e-3)
