"""The protocol `accounts`, against a solution by hand and against theory."""

import json

import numpy as np
import pytest
from scipy.optimize import root

import coupler
from accounts.vale import CHARGE, FACTORS, FINAL, GOODS, OUTPUT, SALES, write_study

MODELS = ["pmp", "lp", "pmaup"]
HEADER = "agent,crop,area [ha],price [EUR/t],yield [t/ha],cost [EUR/ha],water [m3/ha]"
# Trees that can neither change their area nor do without water.
ORCHARD = {
    "activities": f"{HEADER}\nvale,trees,50000,200,9,700,4000\n",
    "crops": "crop,category,permanent\ntrees,wheat,yes\n",
}
VAST = 1e4


def as_one_system(charge, harvest=1.0):
    """The farm's first-order condition and the economy's equations, in millions, with no code of ours."""
    inputs = np.vstack([GOODS, FACTORS])
    shares, tastes, covered = inputs / OUTPUT, FINAL / FINAL.sum(), SALES / OUTPUT[0]
    bought = inputs[:, 0] * [1, 1, 0, 1, 1]

    def state(unknowns):
        prices = np.insert(unknowns[:4], 1, 1.0)
        activity, income, wet = unknowns[4:6], unknowns[6] * FINAL.sum(), 50_000 * unknowns[7]
        consumer_price, moved = np.prod(prices[:2] ** tastes), wet - 50_000
        crop_price, input_price = prices[0] / consumer_price, bought @ prices / bought.sum() / consumer_price
        # Howitt's rule gives wet wheat a further cost of 450 a hectare, and the two crops slopes of
        # 900 / 50,000 and 120 / 100,000.
        margin = 800 * crop_price - input_price * (350 + 450 + 0.0192 * moved) - 4000 * charge
        sales = harvest * (SALES + 800 * moved / 1e6)
        purchases = covered * bought + bought / bought.sum() * (800 * moved + 0.0096 * moved**2) / 1e6
        made = OUTPUT * [1 - covered, 1] * activity
        used = (shares * prices[:2] * made).sum(1) / prices + purchases
        supplies = np.r_[made + np.array([sales, 0]), FACTORS.sum(1) * [1 - covered, 1, 1]]
        demands = used + np.r_[tastes * income / prices[:2], 0, 0, 0]
        earned = prices[2:] @ supplies[2:] + prices[0] * sales - prices @ purchases
        gaps = np.r_[
            np.log(prices) @ shares - np.log(prices[:2]),
            np.delete(demands / supplies - 1, 1),
            earned / income - 1,
            margin / 800,
        ]
        found = {
            "crop_area": [wet, 150_000 - wet],
            "price_ratio": crop_price,
            "input_price_ratio": input_price,
            "sector_output": 1e6 * supplies[:2],
            "equivalent_variation": 1e6 * (income / consumer_price - FINAL.sum()),
        }
        return gaps, found

    solution = root(lambda unknowns: state(unknowns)[0], np.ones(8), tol=1e-13)
    gaps, found = state(solution.x)
    assert np.abs(gaps).max() < 1e-12
    return found


@pytest.mark.parametrize(("charge", "harvest"), [(0.1, 1), (0.03, 1), (0.05, 0.8)])
def test_the_iteration_gives_the_answer_of_one_system(run, charge, harvest):
    scenario = {"micro.water_charge": charge, "micro.harvest_ratio": harvest}
    found = run(scenarios={"it": scenario}).sel(scenario="it", crop=["wheat_wet", "wheat_dry"])
    expected = as_one_system(charge, harvest)
    assert expected["price_ratio"] > 1.004
    for name, values in expected.items():
        np.testing.assert_allclose(found[name].squeeze(), values, rtol=1e-6, err_msg=name)


@pytest.mark.parametrize("farms", MODELS)
@pytest.mark.parametrize("design", ["uncoupled", "static", "myopic", "dynamic"])
def test_the_books_agree_in_every_design(run, farms, design):
    scenarios = {"charge": {"micro.water_charge": 0.12}, "hail": {"micro.harvest_ratio": 0.7}, "none": {}}
    results = run(farms=farms, scenarios=scenarios, coupling={"design": design, "years": 2})
    sales = results.crop_output.sum(["agent", "crop"])
    np.testing.assert_allclose(results.covered_output.sum("category"), sales, rtol=1e-6)
    assert (sales.sel(scenario=["charge", "hail"]) < 0.995 * sales[0]).isel(year=0).all()
    assert abs(results.walras_error).max() < 1e-11
    unshocked = results.sel(scenario="none").isel(year=0)
    np.testing.assert_allclose(unshocked.sector_output.squeeze(), 1e6 * OUTPUT, rtol=1e-9)
    np.testing.assert_allclose([unshocked.price_ratio, unshocked.input_price_ratio], 1, rtol=1e-9)
    # Capital grows over the years, but in the baseline too.
    assert abs(results.equivalent_variation.sel(scenario=["baseline", "none"])).max() < 1


@pytest.mark.parametrize("farms", MODELS)
def test_a_charge_on_a_farm_that_cannot_adapt_is_a_transfer(run, farms):
    found = run({"models.micro.permanent_change": 0}, farms=farms, tables=ORCHARD).isel(scenario=1)
    assert found.cost_to_farmers == pytest.approx(20e6, rel=1e-6)
    assert found.cost_to_purse == pytest.approx(-20e6, rel=1e-6)
    assert abs(found.equivalent_variation) < 1


@pytest.mark.parametrize("protocols", [["accounts"], ["accounts", "price"]])
def test_at_fixed_prices_welfare_falls_by_the_area_under_the_demand_for_water(run, protocols):
    found = run(size=VAST, coupling={"protocols": protocols}).isel(scenario=1)
    triangle = 0.1 * (400 / 0.0192 * 4000) / 2
    assert triangle == pytest.approx(4.17e6, rel=1e-3)
    assert found.equivalent_variation == pytest.approx(-triangle, rel=1e-4)
    assert found.social_cost_per_m3 == pytest.approx(0.05, rel=1e-4)
    assert abs(found.cost_to_farmers + found.cost_to_purse - triangle) < 1e-3 * triangle


@pytest.mark.parametrize("farms", MODELS)
def test_at_fixed_prices_everyone_else_is_untouched_by_any_policy(run, farms):
    rows = "vale,wheat_wet,50000,200,7,700,4000,150\nvale,wheat_dry,100000,200,3,350,0,40\n"
    tables = {
        "activities": f"{HEADER},subsidy [EUR/ha]\n{rows}",
        "agents": "agent,modernisation_cost [EUR/ha]\nvale,900\n",
    }
    scenarios = {
        "charge": {"micro.water_charge": 0.16, "micro.refund_share": 0.5},
        "buyback": {"micro.buyback_share": 0.4, "micro.buyback_price": 0.2},
        "drip": {"micro.irrigation_efficiency": 0.9, "micro.efficiency_subsidy": 0.6},
        "dearer": {"micro.cost_ratio": 1.1},
    }
    results = run(farms=farms, size=VAST, tables=tables, scenarios=scenarios).isel(scenario=slice(1, None))
    assert (results.social_cost > 1e6).all()
    assert (abs(results.cost_to_others) < 2e-3 * results.social_cost).all()


def test_a_lost_harvest_saves_no_costs(run):
    results = run(size=VAST, scenarios={"hail": {"micro.harvest_ratio": 0.7}}).squeeze(["year", "agent"])
    np.testing.assert_allclose(results.crop_cost[1], results.crop_cost[0], rtol=1e-4)
    lost = [results.social_cost[1], results.cost_to_farmers[1]]
    np.testing.assert_allclose(lost, 0.3e6 * SALES, rtol=1e-3)


def test_the_ways_to_return_the_revenue(run):
    charge = CHARGE["charge"]
    scenarios = {
        "lump_sum": charge,
        "hectares": charge | {"micro.refund_share": 1},
        "wages": charge | {"macro.labour_tax_share": 1},
    }
    results = run(scenarios=scenarios, inputs={"macro.labour_supply_elasticity": 0.2}).squeeze()
    lump_sum, hectares, wages = (results.sel(scenario=name) for name in scenarios)
    revenue = float(lump_sum.charge_revenue)
    assert hectares.social_cost == pytest.approx(float(lump_sum.social_cost), rel=1e-6)
    assert lump_sum.cost_to_farmers - hectares.cost_to_farmers == pytest.approx(revenue, rel=1e-6)
    assert hectares.cost_to_purse == pytest.approx(0, abs=1)
    cut = revenue / 1e6 / FACTORS[1].sum()
    assert wages.labour_tax_cut == pytest.approx(100 * cut, rel=0.02)
    # Labour is a little over half of all costs, so more of it lowers the wage by a little.
    assert 0.85 * 0.2 * cut < wages.employment / lump_sum.employment - 1 < 0.2 * cut


def test_jobs_follow_the_hours_and_full_employment_holds(run):
    results = run().squeeze(["year", "agent", "region"])
    wet = results.crop_area.sel(crop="wheat_wet")
    assert results.farm_jobs[0] == pytest.approx((50_000 * 27 + 100_000 * 9) / 1800)
    assert results.farm_jobs_lost[1] == pytest.approx(float(wet[0] - wet[1]) * 18 / 1800)
    np.testing.assert_allclose(results.employment, 33_000, rtol=1e-9)


def test_stated_choices_buy_by_the_area_planted(run):
    tables = {"outcomes": "situation,crop,ratio [%]\ndry,wheat_wet,50\ndry,wheat_dry,100\n"}
    scenarios = {"dry": {"micro.exposure": 1}, "hail": {"micro.harvest_ratio": 0.9}}
    results = run(farms="stated_choice", size=VAST, tables=tables, scenarios=scenarios).squeeze("year")
    rent_share = FACTORS[0, 0] / OUTPUT[0]
    np.testing.assert_allclose(results.social_cost[1:], [35e6 * rent_share, 0.1e6 * SALES], rtol=1e-3)
    assert "gives no crop_cost" in results.attrs["notes"]
    assert "cost_to_farmers" not in results


@pytest.mark.parametrize("share", [0.9995, 1.0, 1.05])
def test_farms_may_be_the_whole_sector(run, share):
    results = run(size=SALES / OUTPUT[0] / share).squeeze("year")
    sales = results.crop_output.sum(["agent", "crop"])
    np.testing.assert_allclose(results.covered_output.sum("category"), sales, rtol=1e-6)
    wheat = results.sector_output.sel(sector="wheat").squeeze()
    assert wheat[1] - wheat[0] == pytest.approx(float(sales[1] - sales[0]), rel=1e-5)
    assert ("beyond a whole sector" in results.attrs["notes"]) == (share > 1)


def test_a_note_tells_of_the_least_harvest_that_the_economy_keeps(run):
    assert "economy's books have" not in run().attrs["notes"]
    # These farms are all of their region's sugar beet, which cannot do without water.
    dry = {"sweep": None, "scenarios": {"dry": {"micro.allotment": 0}}, "coupling.design": "uncoupled"}
    results = coupler.run("douro", dry | {"models.hydro": None, "models.micro.plugin": "lp"})
    assert "In scenario 'dry', the farms sell" in results.attrs["notes"]


def test_the_note_says_how_far_the_two_sets_of_data_differ(run):
    (note,) = [each for each in json.loads(run().attrs["notes"]) if "sell" in each]
    assert "130,000,000 EUR, which is 43.3% of" in note
    assert "inputs for 70,000,000 EUR, where the economy's data give that share 104,000,000 EUR" in note


@pytest.mark.parametrize(
    ("study", "words"),
    [
        (
            {"size": 0.2},
            ["cannot be reconciled", "sell wheat in world for 130,000,000", "for 60,000,000 EUR"],
        ),
        (
            {"size": 0.5, "tables": {"activities": f"{HEADER}\nvale,wheat_wet,100000,200,7,1390,4000\n"}},
            ["cannot be reconciled", "for 139,000,000 EUR", "for 120,000,000 EUR"],
        ),
        ({"coupling": {"protocols": ["land_use", "accounts"]}}, ["study.yaml", "accounts replaces land_use"]),
        ({"coupling": {"protocols": ["accounts", "yield"]}}, ["Remove yield"]),
        ({"appraisal": {"water_value": "3 ha"}}, ["appraisal.water_value", "ha"]),
        ({"appraisal": {"water_value": -1}}, ["appraisal.water_value", "0 or more"]),
    ],
)
def test_bad_input_is_refused_before_the_run(tmp_path, command, study, words):
    code, printed = command("check", write_study(tmp_path, **study))
    assert code == 2
    assert all(each in " ".join(printed.split()) for each in words), printed


def test_models_are_told_what_they_lack(tmp_path, toy_plugin):
    models = {"micro": {"plugin": "pmp", "data": "farms"}, "macro": {"plugin": "toy_market"}}
    with pytest.raises(coupler.InputError, match=r"lacks the input 'farm_share'.*accounts needs it"):
        coupler.run(write_study(tmp_path, models=models))


def test_an_economy_that_cannot_keep_books_gets_the_farms_output(run):
    old, new = (
        run({"models.macro.plugin": "io"}, coupling={"protocols": [name], "land_coverage": 0.4})
        for name in ("land_use", "accounts")
    )
    assert old.gdp[1] < old.gdp[0]
    np.testing.assert_array_equal(new.sector_output, old.sector_output)
    assert new.social_cost[1] == pytest.approx(4.1667e6, rel=1e-4)


def test_a_link_by_land_gets_a_note_that_measures_its_blind_spot(run):
    results = run(coupling={"protocols": ["land_use", "price"], "land_coverage": 0.4})
    (note,) = [each for each in json.loads(results.attrs["notes"]) if "accounts" in each]
    assert "output changes by -16,666,667 EUR" in note
    assert note.endswith("in their regions by +0 EUR.")
