"""Each farm model's own objective in money, against the integral of its demands."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import trapezoid

from coupler.study.bundled import find_study
from coupler_micro.lp.model import Lp
from coupler_micro.pmaup.model import Pmaup
from coupler_micro.pmp.model import Pmp
from coupler_micro.solver.programme import soft_exp, soft_log

FARMS = find_study("minimal").parent / "farms"
CHARGES = st.floats(0.001, 0.4)


@pytest.fixture(scope="module")
def models():
    kinds = {"pmp": Pmp, "lp": Lp, "pmaup": Pmaup}
    made = {name: kind.create(data=FARMS) for name, kind in kinds.items()}
    return made | {"deficit": Pmp.create(data=FARMS, deficit_levels=[0.7], deficit_loss=0.6)}


def at(model, **inputs):
    for name, value in ({"water_charge": 0, "input_price_ratio": 1} | inputs).items():
        model.values[name][...] = value
    model.update()
    return {name: values.copy() for name, values in model.values.items()}


@pytest.mark.parametrize("name", ["pmp", "deficit"])
@given(charge=CHARGES)
def test_pmp_never_loses_more_for_a_cubic_metre_than_the_charge(models, name, charge):
    free, charged = at(models[name]), at(models[name], water_charge=charge)
    cost = free["farm_surplus"] - charged["farm_surplus"] - charged["charge_revenue"]
    saved = free["water_use"] - charged["water_use"]
    assert (cost >= -0.01).all()
    assert (cost <= charge * saved + 0.01).all()


@pytest.mark.parametrize("name", ["pmp", "lp", "pmaup"])
@given(charge=CHARGES)
def test_a_farm_loses_something_but_no_more_than_by_keeping_its_plan(models, name, charge):
    free, charged = at(models[name]), at(models[name], water_charge=charge)
    lost = free["farm_surplus"] - charged["farm_surplus"]
    # What lp may give up for continuity.
    slack = 0.001 * free["profit"] if name == "lp" else 0.01
    assert (lost > -slack).all()
    assert (lost <= charge * free["water_use"] + slack).all()


@pytest.mark.parametrize(
    ("kind", "options"), [(Pmp, {}), (Lp, {}), (Lp, {"risk_aversion": 3, "margin_tolerance": 1e-4})]
)
def test_the_loss_is_the_area_under_the_demand_for_water(kind, options):
    model = kind.create(data=find_study("douro").parent / "farms", **options)
    charges = np.linspace(0, 0.1, 26)
    steps = [at(model, water_charge=charge) for charge in charges]
    area = trapezoid([each["water_use"].sum() for each in steps], charges)
    lost = (steps[0]["farm_surplus"] - steps[-1]["farm_surplus"]).sum()
    assert lost == pytest.approx(area, rel=2e-3 if kind is Pmp else 0.015)
    np.testing.assert_allclose(steps[0]["farm_surplus"].sum(), steps[0]["profit"].sum(), rtol=0.1)


def test_pmp_buys_what_shephard_s_lemma_says(models):
    low, middle, high = (
        at(models["deficit"], water_charge=0.1, input_price_ratio=price) for price in (1.0999, 1.1, 1.1001)
    )
    slope = (low["farm_surplus"] - high["farm_surplus"]) / 2e-4
    np.testing.assert_allclose(middle["crop_cost"].sum(1), slope, rtol=1e-6)


def test_pmaup_s_surplus_is_the_profit_that_gives_its_utility_at_the_benchmark_plan():
    model = Pmaup.create(data=find_study("douro").parent / "farms")
    solver, attributes, weights = model.solver, model.attributes, model.utility.weights
    land = model.problem.farms.land

    def utility(plans, profit):
        levels, moved = attributes.levels(plans), plans - model.problem.activities.observed
        levels[:, 0] = profit / land / attributes.profit_scale
        habit = np.einsum("ai,aij,aj->a", moved, model.habit, moved) / 2
        return (weights * soft_log(levels)[0]).sum(1) + (model.linear * plans).sum(1) - habit

    benchmark = solver.plans.copy()
    found = at(model, water_charge=0.1)
    assert abs(found["unpriced_cost"]).sum() > 1e6
    np.testing.assert_allclose(
        utility(benchmark, found["farm_surplus"]), utility(solver.plans, found["profit"]), atol=1e-9
    )


@given(value=st.floats(-5, 50))
def test_soft_exp_undoes_soft_log(value):
    assert soft_exp(soft_log(np.array(value))[0]) == pytest.approx(value, abs=1e-9)
