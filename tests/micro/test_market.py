import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize

import coupler
from coupler import InputError
from coupler_micro.ces.model import Ces
from coupler_micro.pmp.model import Pmp
from crops import valley
from hydro.small_basin import rows

ACTIVITIES = """\
agent,crop,area,price,yield,cost,water
ana,maize,60,200,12,1500,6000
ana,barley,40,170,3,310,0
ben,potato,30,180,45,5500,6000
ben,beet,40,40,90,2200,7000
ben,barley,30,170,3,310,0
eva,alfalfa,70,150,14,1400,8000
eva,barley,30,170,3,310,0
"""
USE = np.array([360_000, 460_000, 560_000.0])


@pytest.fixture
def farms(folder):
    def create(model_type=Ces, options=(), **tables):
        return model_type.create(data=folder(activities=ACTIVITIES, crops=None, **tables), **dict(options))

    return create


def run(model, **inputs):
    for name, value in inputs.items():
        model.values[name][...] = value
    model.update()
    return {name: values.copy() for name, values in model.values.items()}


@pytest.mark.parametrize("model_type", [Ces, Pmp])
def test_free_trade_is_a_single_planners_optimum(farms, model_type):
    model = farms(model_type)
    traded = run(model, allotment=0.6 * USE, sell_limit=1)
    np.testing.assert_allclose(traded["water_shadow_price"], traded["market_price"], rtol=1e-6)
    assert traded["water_bought"].sum() == pytest.approx(traded["water_sold"].sum(), rel=1e-12)
    assert traded["water_bought"].sum() > 0.02 * USE.sum()

    # The planner knows no prices: it tries allotments, and adds up what the farms make of them.
    def loss(shares):
        return -run(model, allotment=shares * USE.sum(), sell_limit=0)["farm_surplus"].sum() / 1e5

    whole = {"type": "eq", "fun": lambda shares: shares.sum() - 0.6}
    best = minimize(loss, np.full(3, 0.2), bounds=[(0, 1)] * 3, constraints=whole, options={"ftol": 1e-13})
    assert traded["farm_surplus"].sum() == pytest.approx(-1e5 * best.fun, rel=1e-8)
    np.testing.assert_allclose(traded["water_use"], best.x * USE.sum(), rtol=1e-4, atol=1)


def test_every_model_trades_to_one_shadow_price(farms, model_type):
    traded = run(farms(model_type), allotment=0.7 * USE, sell_limit=1)
    assert traded["water_use"].sum() == pytest.approx(0.7 * USE.sum(), rel=1e-7)
    # The shadow price of lp is its pure programme's, which may differ by the smoothing.
    tolerance = 0.1 if model_type.name() == "lp" else 1e-6
    np.testing.assert_allclose(traded["water_shadow_price"], traded["market_price"][0], rtol=tolerance)


SOURCES = "agent,source,capacity,cost\n,river,,0.01\n,reservoir,100000,0.02\neva,aquifer,300000,0.07\n"


@settings(max_examples=15)
@given(seed=st.integers(0, 2**32 - 1), wells=st.booleans())
def test_trade_keeps_to_its_limits_and_harms_nobody(tmp_path_factory, seed, wells):
    rng, data = np.random.default_rng(seed), tmp_path_factory.mktemp("farms")
    for name, text in {"activities": ACTIVITIES, **({"sources": SOURCES} if wells else {})}.items():
        (data / f"{name}.csv").write_text(text)
    model = Ces.create(data=data)
    supply = {"source_supply": USE[:, None] * rng.uniform(0, [0.8, 0.2, 1], (3, 3))} if wells else {}
    alone = run(model, allotment=USE * rng.uniform(0.2, 1.2, 3), tier_start=3000, tier_charge=0.01, **supply)
    limit, most, fee = rng.uniform(0, 1, 3), rng.uniform(0, 2e5, 3), rng.choice([0, 0.01])
    found = run(model, sell_limit=limit, buy_limit=most, trade_fee=fee)
    bought, sold, price = found["water_bought"], found["water_sold"], found["market_price"][0]
    assert bought.sum() == pytest.approx(sold.sum(), abs=1e-6)
    assert found["trade_income"].sum() == pytest.approx(0, abs=1e-6)
    assert (bought <= most + 1e-6).all() and (sold <= limit * alone["water_available"] + 1e-6).all()
    assert (found["water_use"] <= alone["water_available"] + bought - sold + 1e-3).all()
    assert (found["farm_surplus"] >= alone["farm_surplus"] - 1e-3).all()
    if wells:
        surface = found["source_withdrawal"][:, :2].sum(axis=1)
        assert (surface <= supply["source_supply"][:, :2].sum(axis=1) + bought - sold + 1e-3).all()
        return
    # No agent would rather have traded a little more or less at that price.
    for change in (-100, 100):
        net = np.clip(bought - sold + change, -limit * alone["water_available"], most)
        other = run(model, sell_limit=0, allotment=alone["allotment"] + net)
        surplus = other["farm_surplus"] - price * net - fee * np.maximum(net, 0)
        assert (surplus <= found["farm_surplus"] + 1e-4).all()


def test_a_fee_parts_the_buyers_from_the_sellers(farms):
    found = run(farms(), allotment=0.6 * USE, sell_limit=1, trade_fee=0.01)
    buys, sells = found["water_bought"] > 0, found["water_sold"] > 0
    assert buys.any() and sells.any()
    np.testing.assert_allclose(found["water_shadow_price"][buys], found["market_price"][buys] + 0.01)
    np.testing.assert_allclose(found["water_shadow_price"][sells], found["market_price"][sells])
    np.testing.assert_allclose(found["charge_revenue"], 0.01 * found["water_bought"])


def test_a_seller_turns_to_its_wells_at_the_price_that_pays_for_them(farms):
    sources = "agent,source,allotment,cost\nana,river,360000,0\nben,river,460000,0\n"
    model = farms(sources=sources + "eva,river,560000,0\neva,aquifer,560000,0.03\n")
    found = run(model, water_supply=[300_000, 300_000, np.inf], sell_limit=1)
    assert found["market_price"][0] == pytest.approx(0.03, rel=1e-6)
    river, _, wells = found["source_withdrawal"][2]
    assert river + found["water_sold"][2] == pytest.approx(560_000) and wells > 10_000


def test_water_stays_in_its_zone_and_is_free_where_it_is_plentiful(farms):
    model = farms(agents="agent,market\nana,north\nben,north\neva,south\n")
    found = run(model, allotment=USE * [2, 0.5, 0.5], sell_limit=1)
    np.testing.assert_allclose(found["water_use"], USE * [1, 1, 0.5], rtol=1e-6)
    assert found["market_price"][0] == 0 and found["market_price"][2] > 0


def test_a_voluntary_buyback_costs_society_less_than_a_cut_for_all(farms):
    model = farms()
    before = run(model)
    forced = run(model, buyback_share=0.2)
    found = run(model, buyback_share=0, sell_limit=1, voluntary_share=0.2, buyback_price=10)
    assert found["water_use"].sum() == pytest.approx(0.8 * USE.sum())
    paid = found["buyback_payment"].sum()
    assert paid == pytest.approx(0.2 * USE.sum() * found["market_price"][0])
    assert (found["farm_surplus"] > before["farm_surplus"]).all()
    assert found["farm_surplus"].sum() - paid > forced["farm_surplus"].sum() + 100

    # An offer too low for the target buys what a charge of that size would save.
    offer = found["market_price"][0] / 2
    posted = run(model, buyback_price=offer)
    charged = run(model, sell_limit=0, voluntary_share=0, water_charge=offer)
    np.testing.assert_allclose(posted["water_use"], charged["water_use"], rtol=1e-7)
    np.testing.assert_allclose(posted["buyback_payment"], offer * (USE - charged["water_use"]), rtol=1e-6)
    with pytest.raises(InputError, match="needs sellers"):
        run(model, voluntary_share=0.1)


@pytest.mark.parametrize(
    ("managed", "protocols"),
    [
        (False, ["heru"]),
        pytest.param(True, ["heru"], marks=pytest.mark.long),
        pytest.param(True, ["heru", "crop_water"], marks=pytest.mark.long),
    ],
)
def test_the_river_delivers_what_is_sold(tmp_path, managed, protocols):
    plain = valley.tables()
    crops = plain["farms/activities"]
    changed = {
        "farms/activities": pd.concat([crops, crops.assign(agent="garden", price=[330, 190])]),
        "farms/agents": rows("agent allotment", ("district", 4.2e6), ("garden", 4.2e6)),
        "basin/herus": rows(
            "agent hru area source", *((name, "land", 1000, "river") for name in ("district", "garden"))
        ),
    }
    if managed:
        changed["farms/sources"] = rows("source cost", ("river", 0.01))
    study = {"scenarios": {"trade": {"micro.sell_limit": 1}}, "coupling": {"protocols": protocols}}
    valley.write(tmp_path, changed, micro="ces", hydro="bucket", study=study, catchment=25_000)
    results = coupler.run(tmp_path, {"models.hydro.managed": managed}).squeeze("year")
    alone, traded = (results.isel(scenario=each) for each in (0, 1))
    assert results["converged"].all() and alone["water_available"].max() < 4e6
    assert traded["water_bought"].sel(agent="garden") > 3e4
    # The river's own figure for what it can give each agent, after the trade.
    np.testing.assert_allclose(traded["water_available"], traded["water_supply"], rtol=1e-5)
    assert traded["water_available"].values.sum() == pytest.approx(
        alone["water_available"].values.sum(), rel=0.01
    )
    assert "crop_water" in protocols or traded["farm_surplus"].sum() > alone["farm_surplus"].sum()


def test_water_sold_upstream_reaches_a_buyer_downstream(tmp_path):
    plain = valley.tables()
    crops, land = plain["farms/activities"], plain["basin/hrus"].assign(area=25_000)
    changed = {
        "farms/activities": pd.concat([crops, crops.assign(agent="garden", price=[600, 190])]),
        "farms/agents": rows("agent allotment", ("district", 4.2e6), ("garden", 4.2e6)),
        "basin/subbasins": rows(
            "subbasin downstream latitude longitude environmental_flow",
            ("river", "plain", 42, -5, 0.0),
            ("plain", "", 42, -5, 0.0),
        ),
        "basin/hrus": pd.concat([land, land.assign(hru="fields", subbasin="plain", area=1500)]),
        "basin/herus": rows(
            "agent hru area source", ("district", "land", 1000, "river"), ("garden", "fields", 1000, "river")
        ),
    }
    study = {"scenarios": {"trade": {"micro.sell_limit": 1}}, "coupling": {"protocols": ["heru"]}}
    valley.write(tmp_path, changed, micro="ces", hydro="bucket", study=study)
    results = coupler.run(tmp_path).squeeze("year")
    assert "spans the sub-basins plain, river" in results.attrs["notes"]
    supply = results["water_supply"].sel(agent="garden").values
    assert supply[1] > supply[0] + 1e5
    np.testing.assert_allclose(results["water_available"], results["water_supply"], rtol=1e-5)
    assert (results["irrigation_shortfall"] < 0.01 * 4.2e6).all()
