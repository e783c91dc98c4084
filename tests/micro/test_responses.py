"""What all three models must do alike."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from coupler_micro.ces.model import Ces
from coupler_micro.lp.model import Lp
from coupler_micro.pmaup.model import Pmaup
from coupler_micro.pmp.model import Pmp

ALMOND, BARLEY, MAIZE, WHEAT = range(4)
PRICE, YIELD, COST, WATER = np.array(
    [[1500, 170, 200, 200], [2, 3, 12, 3.5], [1500, 310, 1500, 400], [3000, 0, 5000, 0]]
)
HEADER = "constraint,agent,crop,coefficient,sense,limit,basis\n"


def run(model, **inputs):
    for name, value in inputs.items():
        model.values[name][...] = value
    model.update()
    return {name: values[0].copy() for name, values in model.values.items()}


@pytest.mark.parametrize("name", ["pmaup", "pmp", "lp"])
@settings(max_examples=8)
@given(seed=st.integers(0, 2**32 - 1))
def test_any_shock_leaves_a_feasible_plan_that_does_not_depend_on_the_start(douro, name, seed):
    model, rng = douro(name), np.random.default_rng(seed)
    values = model.values
    for _ in range(2):
        values["price_ratio"][:] = rng.lognormal(0, 0.3, (200, 50)) * rng.choice([0, 0.3, 1, 1], (200, 1))
        values["water_charge"][:] = rng.choice([0, 0.05, 0.3, 10], 200)
        values["water_supply"][:] = values["allotment"] * rng.choice([0, 1e-9, 0.01, 0.3, 0.9, np.inf], 200)
        model.update()
    warm = {key: values[key].copy() for key in ("crop_area", "water_shadow_price")}
    model.cold_start()
    model.update()
    land = values["observed_area"].sum(axis=1)
    assert (np.abs(values["crop_area"] - warm["crop_area"]) / land[:, None]).max() < 2e-11
    np.testing.assert_allclose(values["water_shadow_price"], warm["water_shadow_price"], rtol=1e-7, atol=1e-9)
    np.testing.assert_allclose(values["crop_area"].sum(axis=1) + values["idle_area"], land, rtol=1e-11)
    np.testing.assert_allclose(values["irrigation"].sum(axis=1), values["water_use"], rtol=1e-12)
    assert values["crop_area"].min() >= 0
    assert (values["water_use"] <= values["water_available"]).all()


@pytest.mark.parametrize("name", ["pmaup", "pmp", "lp"])
def test_no_shock_gives_the_benchmark_and_charges_save_water(douro, name):
    model = douro(name)
    benchmark, use = model.values["crop_area"].copy(), []
    for charge in (0.1, 0.05, 0.0):
        run(model, water_charge=charge)
        use.append(model.values["water_use"].sum())
    assert use[0] < use[1] < use[2]
    np.testing.assert_allclose(model.values["crop_area"], benchmark, atol=1e-8)


def test_two_nearly_identical_crops_do_not_make_a_step(folder, model_type):
    table = "agent,crop,area,price,yield,cost,water\nana,a,50,200,3,300,0\nana,b,50,200,3,300,0\n"
    model = model_type.create(data=folder(activities=table, crops=None))
    ratios = 1 + np.linspace(-0.01, 0.01, 201)
    area = np.array([run(model, price_ratio=[ratio, 1])["crop_area"][0] for ratio in ratios])
    assert area[-1] > area[100] > area[0]
    # The LP is steepest: a step of 0.06 EUR/ha against its tolerance of 0.3, times 50% squared of 100 ha.
    assert 0 <= np.diff(area).min() <= np.diff(area).max() < 5


def test_the_accounts_follow_every_input(folder, model_type):
    full_water = {"least_depth": 1, "most_depth": 1} if model_type is Ces else {}
    model = model_type.create(
        data=folder(agents="agent,irrigation_efficiency,modernisation_cost\nana,0.6,1000\n"), **full_water
    )
    ratios = {
        "price_ratio": 1.1,
        "price_shock": 1.2,
        "yield_ratio": 1.05,
        "yield_shock": 0.9,
        "cost_ratio": 1.15,
    }
    out = run(
        model,
        water_charge=0.02,
        water_need_ratio=1.1,
        irrigation_efficiency=0.8,
        efficiency_subsidy=0.7,
        **ratios,
    )
    area = out["crop_area"]
    np.testing.assert_allclose(out["base_revenue"], PRICE * YIELD)
    np.testing.assert_allclose(out["crop_output"], area * PRICE * YIELD * 1.05 * 0.9)
    np.testing.assert_allclose(out["crop_revenue"], out["crop_output"] * 1.1 * 1.2)
    np.testing.assert_allclose(out["irrigation"], area * WATER * 1.1 * 0.6 / 0.8)
    assert out["charge_revenue"] == pytest.approx(0.02 * out["water_use"])
    assert out["subsidy_cost"] == pytest.approx(0.7 * 1000 * 0.2 * 50)
    costs = area @ COST * 1.05 * 1.15 + out["charge_revenue"] + 0.3 * 1000 * 0.2 * 50
    assert out["profit"] == pytest.approx(out["crop_revenue"].sum() - costs)


@pytest.mark.parametrize("model_type", [Pmp, Lp])
def test_a_charge_takes_the_place_of_a_caps_shadow_price(folder, model_type):
    model = model_type.create(data=folder())
    capped = run(model, allotment=180000)
    assert capped["water_use"] == pytest.approx(180000)
    assert capped["water_shadow_price"] > 0.01
    charged = run(model, water_charge=capped["water_shadow_price"] / 2)
    assert charged["water_shadow_price"] == pytest.approx(capped["water_shadow_price"] / 2, rel=0.01)
    assert run(model, allotment=1e6)["water_shadow_price"] == 0


def test_buyback_is_a_cap_with_a_bill(folder, model_type):
    model = model_type.create(data=folder())
    before, capped = run(model), run(model, allotment=0.6 * 230000)
    bought = run(model, allotment=230000, buyback_share=0.4, buyback_price=0.1)
    np.testing.assert_allclose(bought["crop_area"], capped["crop_area"], atol=1e-9)
    assert bought["water_allotment"] == pytest.approx(0.6 * 230000)
    assert bought["buyback_payment"] == pytest.approx(0.04 * 230000)
    assert bought["buyback_compensation"] == pytest.approx(before["profit"] - capped["profit"])
    assert bought["buyback_compensation"] > 0
    assert run(model, water_supply=100000)["buyback_compensation"] == 0


def test_without_water_permanent_crops_stand_at_their_cost(folder, model_type):
    out = run(model_type.create(data=folder()), water_supply=0)
    assert out["water_use"] == 0
    np.testing.assert_allclose(out["crop_area"][[ALMOND, MAIZE]], [9, 0], atol=1e-6)
    assert out["unwatered_area"] == pytest.approx(9)
    rainfed = out["crop_area"][BARLEY] * 200 + out["crop_area"][WHEAT] * 300
    assert out["profit"] == pytest.approx(rainfed - 9 * 1500)


def test_the_response_is_continuous_as_profit_goes_through_zero(folder, model_type):
    model = model_type.create(data=folder())
    outcomes = [run(model, price_shock=shock) for shock in np.linspace(0.3, 0.8, 101)]
    assert outcomes[0]["profit"] < 0 < outcomes[-1]["profit"]
    # Halving the widest gap again and again closes it, which it would not do at a step.
    areas = np.array([out["crop_area"] for out in outcomes])
    low = 0.3 + 0.005 * np.abs(np.diff(areas, axis=0)).sum(axis=1).argmax()
    high = low + 0.005
    for _ in range(25):
        ends = [run(model, price_shock=shock)["crop_area"] for shock in (low, (low + high) / 2, high)]
        gaps = np.abs(np.diff(ends, axis=0)).sum(axis=1)
        low, high = (low, (low + high) / 2) if gaps[0] > gaps[1] else ((low + high) / 2, high)
    assert gaps.max() < 1e-3


def test_a_users_constraints_hold(folder, model_type):
    rules = (
        "hours,,maize,30,at_most,1500,total\nhours,,almond,70,at_most,1500,total\n"
        "barley,,barley,1,>=,0.9,share\nbarley,ana,barley,1,equal,0.35,share\n"
    )
    area = model_type.create(data=folder(constraints=HEADER + rules)).values["crop_area"][0]
    assert area[[MAIZE, ALMOND]] @ [30, 70] == pytest.approx(1500)
    assert area[BARLEY] == pytest.approx(35)


def test_a_crop_under_contract_is_sown_even_without_water(folder, model_type):
    model = model_type.create(data=folder(constraints=HEADER + "contract,,maize,1,at_least,25,total\n"))
    assert model.values["unwatered_area"][0] == 0
    out = run(model, water_supply=0)
    assert out["crop_area"][MAIZE] == pytest.approx(25)
    assert out["unwatered_area"] == pytest.approx(25 + 9)


@pytest.mark.parametrize("model_type", [Pmaup, Pmp, Lp])
def test_deficit_variants_follow_the_curve_and_soften_a_cap(folder, model_type):
    crops = "crop,permanent,deficit_loss\nmaize,no,0.8\nbarley,no,\nwheat,no,\nalmond,yes,\n"
    plain, model = (
        model_type.create(data=folder(crops=crops), deficit_levels=levels) for levels in ([], [0.75])
    )
    assert model.labels["crop"][-1] == "maize_water_75"
    assert model.coordinates["crop_parent"][1][-1] == "maize"
    out = run(model, allotment=130000)
    assert out["crop_area"][-1] > 1
    assert out["base_revenue"][-1] == pytest.approx(2400 * (1 - 0.8 * 0.25**2))
    assert out["irrigation"][-1] == pytest.approx(0.75 * 5000 * out["crop_area"][-1])
    assert out["profit"] > run(plain, allotment=130000)["profit"]
