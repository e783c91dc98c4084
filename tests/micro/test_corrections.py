"""Results that release 1 had wrong."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import coupler
from coupler.results.summary import summary_table
from coupler.topics.totals import measures
from coupler_micro.lp.model import Lp
from coupler_micro.pmaup.model import Pmaup
from coupler_micro.pmp.model import Pmp

HEADER = "agent,crop,area,price,yield,cost,water,labour\n"
ORCHARD = {
    "activities": HEADER
    + "a,pear,50,600,35,14000,11000,400\na,grain,800,200,6,650,5000,8\na,hay,150,170,12,900,10000,20\n",
    "crops": "crop,permanent\npear,yes\ngrain,no\nhay,no\n",
}
TWO_CROPS = HEADER + "a,maize,600,200,12,1400,7000,20\na,wheat,400,220,6,700,3000,10\n"
FIVE_CROPS = [
    "maize,400,201.37,12.13,1400.1,7000,20",
    "wheat,300,219.91,6.07,700.7,3000,10",
    "potato,50,180.13,45.3,5500.3,6000,90",
    "alfalfa,150,150.77,14.21,1200.9,8000,30",
    "barley_dry,100,190.31,3.11,350.1,0,6",
]
ROOMY = "agent,allotment,irrigable_area\na,1e9,1e4\n"


def run(model, **inputs):
    for name, value in inputs.items():
        model.values[name][...] = value
    model.update()
    return {name: values[0].copy() for name, values in model.values.items()}


def saving(model, charge):
    before = model.values["water_use"][0]
    return 100 * (1 - run(model, water_charge=charge)["water_use"] / before)


def test_land_without_water_is_not_irrigated(folder):
    study = folder(**ORCHARD) / "study.yaml"
    study.write_text("models: {micro: {plugin: pmp, data: .}}\nscenarios: {dry: {micro.water_supply: 0}}\n")
    results = coupler.run(study)
    assert results["unwatered_area"].sel(scenario="dry").item() == pytest.approx(45)
    for irrigated in (
        summary_table(results)["irrigated_area [ha]"],
        measures(results)["irrigated_area"].squeeze(),
        results["watered_area"].sum(["agent", "crop", "year"]),
    ):
        np.testing.assert_allclose(irrigated, [1000, 0], atol=1e-5)


def test_the_shadow_price_of_lp_is_its_gain_in_profit(folder):
    model = Lp.create(
        data=folder(activities=HEADER + "".join(f"a,{row}\n" for row in FIVE_CROPS), crops=None)
    )
    capped, more = run(model, allotment=3_900_000), run(model, allotment=3_901_000)
    assert capped["water_shadow_price"] == pytest.approx((more["profit"] - capped["profit"]) / 1000, rel=1e-6)


def test_pmaup_idles_grain_before_it_dries_an_orchard(folder):
    model = Pmaup.create(data=folder(**ORCHARD))
    found = run(model, allotment=model.values["allotment"] / 2)
    assert found["attribute_weight"][2] > 0.01
    assert found["unwatered_area"] == 0 and found["profit"] > 600_000


@pytest.mark.parametrize("series", [False, True])
def test_a_year_repeated_holds_no_risk(folder, series):
    savings = []
    for years in (1, 6, 10):
        rows = "".join(f"{year},a,{row}\n" for year in range(years) for row in FIVE_CROPS)
        prices = pd.DataFrame({"series": "maize", "year": range(years + 2), "price": 0.1})
        tables = {
            "activities": "year," + HEADER + rows,
            "prices": prices.to_csv(index=False) if series else None,
        }
        model = Pmaup.create(data=folder(crops=None, **tables))
        assert model.values["attribute_weight"][0, 1] == 0
        savings.append(saving(model, 0.1))
    np.testing.assert_allclose(savings, savings[0], rtol=1e-6)


@pytest.mark.parametrize("options", [{}, {"supply_elasticity": 0.5}])
def test_a_sliver_of_a_crop_does_not_set_the_value_of_land(folder, options):
    without, with_it = (
        saving(Pmp.create(data=folder(activities=TWO_CROPS + more, crops=None), **options), 0.08)
        for more in ("", "a,oats,0.01,150,2,300,0,5\n")
    )
    assert with_it == pytest.approx(without, abs=0.003)


def test_a_minor_crop_that_sets_the_value_of_land_is_told(folder):
    activities = TWO_CROPS + "a,oats,5,150,2,290,0,5\n"
    assert "value from a minor crop: 1" in Pmp.create(data=folder(activities=activities, crops=None)).notes[0]
    assert not Pmp.create(
        data=folder(activities=activities, agents="agent,land_rent\na,300\n", crops=None)
    ).notes


def test_land_falls_idle_once_a_charge_has_taken_its_observed_rent(folder):
    one_crop = HEADER + "a,maize,600,200,12,1400,7000,20\n"
    data = folder(activities=one_crop, crops=None, agents="agent,land_rent\na,350\n")
    model = Pmp.create(data=data, supply_elasticity=0.5)
    assert run(model, water_charge=0.049)["idle_area"] == 0
    assert run(model, water_charge=0.06)["idle_area"] == pytest.approx(600 * 0.5 * 70 / 2400, rel=0.002)


def test_an_elasticity_that_cannot_be_reached_is_told(folder):
    model = Pmp.create(data=folder(activities=TWO_CROPS, crops=None), supply_elasticity=0.5)
    assert "'maize' of 'a' has 0.00 for a rise in its price and 0.50 for a fall" in model.notes[0]
    assert run(model, price_shock=[0.99, 1])["crop_area"][0] == pytest.approx(597)
    model = Pmp.create(data=folder(activities=TWO_CROPS, crops=None, agents=ROOMY), supply_elasticity=0.5)
    assert run(model, price_shock=[1.01, 1])["crop_area"][0] == pytest.approx(603)
    assert "1 of 2. 'wheat' of 'a' has 0.41" in model.notes[0]


@settings(max_examples=5)
@given(seed=st.integers(0, 2**32 - 1), scarce=st.booleans())
def test_elasticities_hold_exactly(tmp_path_factory, seed, scarce):
    rng, data = np.random.default_rng(seed), tmp_path_factory.mktemp("farm")
    crops = pd.DataFrame({"crop": list("abcdefghij"), "supply_elasticity": rng.uniform(0.4, 0.6, 10)})
    area, water = rng.uniform(90, 110, 10), np.arange(10) % 5 * 1000.0
    table = crops[["crop"]].assign(agent="a", area=area, price=200, cost=1500 - water / 10, water=water)
    table.assign(**{"yield": rng.uniform(9.9, 10.1, 10)}).to_csv(data / "activities.csv", index=False)
    crops.to_csv(data / "crops.csv", index=False)
    (data / "agents.csv").write_text(ROOMY.replace("1e9", repr(float(area @ water))) if scarce else ROOMY)
    model = Pmp.create(data=data)
    assert not model.notes and (model.values["water_shadow_price"][0] > 0) == scarce
    for name in ("supply_elasticity", "supply_elasticity_down"):
        np.testing.assert_allclose(model.values[name][0], crops["supply_elasticity"], rtol=1e-5)
    moved = [run(model, price_shock=1 + 0.01 * row)["crop_area"] @ row for row in np.eye(10)]
    np.testing.assert_allclose((moved / area - 1) / 0.01, crops["supply_elasticity"], rtol=1e-6)
