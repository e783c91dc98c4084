import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import coupler
from benchmarks.farm_peer import CesProblem
from coupler import InputError
from coupler_micro.ces.model import Ces
from coupler_micro.lp.model import Lp
from coupler_micro.pmp.model import Pmp

HEADER = "agent,crop,area,price,yield,cost,water\n"
MAIZE = {"activities": HEADER + "a,maize,100,200,12,1400,5000\n", "crops": None}
HISTORY = "rain,water_price\n400,0.02\n"
ORCHARD = {
    "activities": HEADER
    + "a,pear,50,600,35,14000,10000\na,grain,100,200,6,650,5000\na,oats,50,150,3,250,0\n",
    "crops": "crop,permanent,years_to_bear,replanting_cost\npear,yes,3,20000\ngrain,no,,\noats,no,,\n",
}


def run(model, **inputs):
    for name, value in inputs.items():
        model.values[name][...] = value
    model.update()
    return {name: values[0].copy() for name, values in model.values.items()}


def test_it_reproduces_the_areas_and_the_water_of_the_douro(douro):
    model = douro("ces")
    np.testing.assert_allclose(model.values["crop_area"], model.values["observed_area"], atol=1e-7)
    farms = model.problem.farms
    np.testing.assert_allclose(model.values["irrigation"], farms.area * farms.water, atol=1e-3)
    np.testing.assert_allclose(model.values["farm_surplus"], model.values["profit"], rtol=1e-9)


def test_it_equals_slsqp_on_areas_and_water_together(douro):
    model = douro("ces")
    run(model, allotment=0.7 * model.values["allotment"], water_charge=0.01, input_price_ratio=1.05)
    assert (model.values["water_shadow_price"] > 0).mean() > 0.5
    for agent in range(0, 200, 40):
        problem = CesProblem(model, agent)
        np.testing.assert_allclose(problem.slsqp(problem.benchmark, 1e-15), problem.plan, atol=2e-5)


def test_depth_and_area_have_their_closed_forms(folder):
    """At a substitution of 1/2, yield is the harmonic mean of land and water."""
    model = Ces.create(data=folder(**MAIZE), substitution_elasticity=0.5, supply_elasticity=0.8)
    found = run(model, water_charge=0.05)
    marginal_cost = 0.2 * 2400 + 0.05 * 5000
    depth = (np.sqrt(0.2 * 2400 / marginal_cost) - 0.2) / 0.8
    harvest = 1 / (0.8 + 0.2 / depth)
    gain = 2400 * (harvest - 1) - marginal_cost * depth + 0.2 * 2400
    area = 100 * np.exp(0.8 * gain / 2400)
    assert found["crop_area"][0] == pytest.approx(area, rel=1e-6)
    assert found["water_use"] == pytest.approx(area * 5000 * depth, rel=1e-6)
    assert found["crop_revenue"][0] == pytest.approx(area * 2400 * harvest, rel=1e-6)


@settings(max_examples=6)
@given(cap=st.floats(0.02, 0.95), rain=st.floats(200, 500))
def test_the_shadow_price_is_the_gain_in_surplus(tmp_path_factory, cap, rain):
    data = tmp_path_factory.mktemp("farm")
    for name, text in {**ORCHARD, "history": HISTORY}.items():
        (data / f"{name}.csv").write_text(text)
    model, found = Ces.create(data=data), []
    state = model.save_state()
    for more in (-1, 0, 1):
        model.restore_state(state)
        found.append(run(model, allotment=1e6 * cap + more, rain=rain))
    gain = (found[2]["farm_surplus"] - found[0]["farm_surplus"]) / 2
    assert found[1]["water_shadow_price"] == pytest.approx(gain, rel=1e-4, abs=1e-7)


def test_elasticities_meet_finite_differences(folder):
    rows = "".join(f"a,c{i},{90 + 5 * i},200,10,{1500 - 50 * i},{1000 * (i % 3)}\n" for i in range(6))
    asked = np.linspace(0.4, 0.7, 6)
    crops = "crop,supply_elasticity\n" + "".join(f"c{i},{value}\n" for i, value in enumerate(asked))
    agents = "agent,allotment,irrigable_area\na,1e9,1e4\n"
    model = Ces.create(data=folder(activities=HEADER + rows, crops=crops, agents=agents))
    assert not model.notes
    up, down = (
        np.array([run(model, price_shock=1 + step * row)["crop_area"] @ row for row in np.eye(6)])
        for step in (0.01, -0.01)
    )
    np.testing.assert_allclose((up - down) / model.values["observed_area"][0] / 0.02, asked, rtol=1e-3)
    np.testing.assert_allclose(model.values["supply_elasticity"][0], asked, rtol=1e-3)


def test_rain_stands_in_for_irrigation(folder, model_type):
    model = model_type.create(data=folder(**MAIZE, history=HISTORY), effective_rain=0.6)
    found = run(model, rain=500)
    assert found["water_use"] / found["watered_area"][0] == pytest.approx(5000 - 0.6 * 1000)


def test_the_price_of_water_acts_as_a_charge_but_is_no_revenue(folder, model_type):
    model = model_type.create(data=folder(history=HISTORY))
    assert model.values["water_price"][0] == 0.02
    dear, charged = run(model, water_price=0.2), run(model, water_price=0.02, water_charge=0.18)
    for name in ("crop_area", "water_use", "profit"):
        np.testing.assert_allclose(dear[name], charged[name], rtol=1e-7, atol=1e-7)
    assert dear["charge_revenue"] == 0 < charged["charge_revenue"]


@pytest.mark.parametrize("model_type", [Ces, Pmp])
def test_a_lost_orchard_takes_years_to_return(folder, model_type):
    model = model_type.create(data=folder(**ORCHARD))
    pears = model.labels["crop"].index("pear")
    assert run(model)["young_area"][pears] == pytest.approx(0, abs=1e-6)
    drought = run(model, water_supply=0)
    assert drought["unwatered_area"] == pytest.approx(45)
    assert drought["unpriced_cost"] >= 45 * 20_000 * (1 - 1e-6)
    later = [run(model, water_supply=np.inf) for _ in range(16)]
    bearing, young = ([year[name][pears] for year in later] for name in ("crop_area", "young_area"))
    # A tenth of the observed 50 ha is planted each year, and bears three years on.
    np.testing.assert_allclose(bearing[:6], [0, 0, 0, 5, 10, 15], atol=1e-6)
    np.testing.assert_allclose(young[:5], [5, 10, 15, 15, 15], atol=1e-6)
    assert bearing[-1] == pytest.approx(50, abs=0.01)


def test_a_study_carries_orchards_from_year_to_year_and_not_between_scenarios(folder):
    study = folder(**ORCHARD) / "study.yaml"
    study.write_text(
        "models: {micro: {plugin: ces, data: .}}\ncoupling: {design: dynamic, first_year: 2000, years: 6}\n"
        "scenarios: {dry: {micro.allotment: {path: {2000: 0, 2001: 1000000}}}, same: {micro.buy_limit: 1}}"
    )
    pears = coupler.run(study)["watered_area"].sel(crop="pear", agent="a")
    np.testing.assert_allclose(pears, [[50] * 6, [0, 0, 0, 0, 5, 10], [50] * 6], atol=1e-5)


def test_a_cap_on_the_manuals_kansas_farm_falls_mostly_on_water_per_hectare(folder):
    page = (Path(__file__).parents[2] / "docs" / "farm-models.md").read_text(encoding="utf-8")
    activities = re.search(r"kansas/farms/activities.csv <<'END'\n(.*?)END", page, re.S)[1]
    data = folder(activities=activities, crops=None, history="rain,water_price\n500,0.04\n")
    model = Ces.create(data=data, currency="USD")
    area = run(model, allotment=0.65 * model.values["allotment"])["watered_area"].sum() / 120
    assert 0.65 / area < area < 1
    assert f"| `ces`, with its defaults | {area - 1:.1%} | {0.65 / area - 1:.1%} |" in page


def test_the_cost_of_replanting_keeps_an_orchard_alive(folder, model_type):
    kept = []
    for cost in (0, 200_000):
        crops = f"crop,permanent,replanting_cost\npear,yes,{cost}\ngrain,no,\noats,no,\n"
        model = model_type.create(data=folder(**ORCHARD | {"crops": crops}))
        kept.append(run(model, water_charge=10)["watered_area"][model.labels["crop"].index("pear")])
    assert kept[0] < 35 and kept[1] == pytest.approx(45)


@pytest.mark.parametrize(
    ("model_type", "tables", "options", "message"),
    [
        (Lp, ORCHARD, {}, "lp does not follow"),
        (Ces, {**MAIZE, "crops": "crop,years_to_bear\nmaize,3\n"}, {}, "is not permanent"),
        (Ces, {"history": "agent,rain\nanna,300\n"}, {}, "'anna' is not known"),
        (Ces, {"history": "agent,rain,water_price\nana,300,\n"}, {}, "no value in any year"),
        (Ces, {}, {"benchmark_years": [2010]}, "needs a column 'year'"),
        (Ces, {}, {"draw": 0.5}, "no table 'draws'"),
    ],
)
def test_what_it_cannot_use_is_refused(folder, model_type, tables, options, message):
    with pytest.raises(InputError, match=message):
        model_type.create(data=folder(**tables), **options)
