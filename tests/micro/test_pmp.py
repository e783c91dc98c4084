import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

from coupler_micro.pmp.calibration import resource_costs, resource_values
from coupler_micro.pmp.model import Pmp

TWO_CROPS = "agent,crop,area,price,yield,cost,water\nana,oats,20,100,5,400,0\nana,wheat,30,200,5,600,0\n"


@pytest.mark.parametrize("options", [{}, {"supply_elasticity": 0.5}])
def test_it_reproduces_the_california_delta(delta, options):
    model = Pmp.create(**delta, **options)
    acres = pd.read_csv(delta["tables"]["activities"]["file"]).pivot_table("xland", "g", "i")
    observed = acres.loc[list(model.labels["agent"]), list(model.labels["crop"])].to_numpy()
    hectares_per_acre = model.values["observed_area"].sum() / observed.sum()
    assert hectares_per_acre == pytest.approx(0.404686, rel=1e-5)
    print(
        f"largest miss, acres: {np.abs(model.values['crop_area'] / hectares_per_acre - observed).max():.0e}"
    )
    np.testing.assert_allclose(model.values["crop_area"] / hectares_per_acre, observed, rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("options", [{}, {"supply_elasticity": 0.5}, {"deficit_levels": [0.7]}])
def test_it_reproduces_the_douro(douro_folder, options):
    model = Pmp.create(data=douro_folder, **options)
    np.testing.assert_allclose(model.values["crop_area"], model.values["observed_area"], atol=1e-8)
    assert not [note for note in model.notes if "not reproduced" in note]


def test_resource_values_equal_those_of_howitts_perturbed_programme(folder):
    agents = "agent,allotment\nana,230000\n"
    problem = Pmp.create(data=folder(agents=agents)).problem
    margin, water, area = np.array([[1500, 200, 900, 300], [3000, 0, 5000, 0], [10, 30, 40, 20]])
    needs = np.array([np.ones(4), water])
    first_phase = linprog(-margin, needs, needs @ area, bounds=[(0, each * 1.0001) for each in area])
    ours = resource_costs(problem, resource_values(problem))[0] * problem.activities.mean_revenue[0]
    np.testing.assert_allclose(ours[1:5], -first_phase.ineqlin.marginals @ needs, rtol=1e-9)


@pytest.mark.parametrize(
    ("crops", "slopes"),
    [
        # Howitt: twice wheat's surplus of 300 over its area; oats at the greatest elasticity, 5.
        (None, (500 / 5 / 20, 2 * 300 / 30)),
        # Wheat's elasticity holds exactly, so the two slopes add up to its own myopic one.
        ("crop,supply_elasticity\noats,2\nwheat,0.5\n", (1000 / 0.5 / 30,)),
    ],
)
def test_the_response_to_a_price_has_its_closed_form(folder, crops, slopes):
    model = Pmp.create(data=folder(activities=TWO_CROPS, crops=crops))
    model.values["price_ratio"][0, 1] = 1.05
    model.update()
    moved = 50 / sum(slopes)
    np.testing.assert_allclose(model.values["crop_area"][0], [20 - moved, 30 + moved], rtol=1e-12)


def test_it_says_when_the_observed_plan_breaks_a_limit(folder):
    model = Pmp.create(data=folder(agents="agent,allotment\nana,130000\n"))
    assert model.values["water_use"][0] == pytest.approx(130000)
    assert "not reproduced: 1, such as 'ana'" in model.notes[0]
