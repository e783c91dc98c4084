import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog, minimize

from benchmarks.farm_peer import AgentProblem
from coupler_micro.pmaup.model import Pmaup


def gap_to_slsqp(model, agents):
    """The greatest difference in any crop's share of land."""
    problems = [AgentProblem(model, agent) for agent in agents]
    gap = max(np.abs(each.slsqp(each.observed, 1e-16) - each.plan).max() for each in problems)
    print(f"shares against SLSQP, {len(problems)} agents: {gap:.0e}")
    return gap


@pytest.mark.parametrize(("charge", "supply"), [(0.0, 1.0), (0.07, 1.0), (0.02, 0.3)])
def test_plans_agree_with_slsqp(douro, charge, supply):
    model = douro("pmaup")
    model.values["water_charge"][:] = charge
    model.values["water_supply"][:] = supply * model.values["allotment"]
    model.update()
    assert gap_to_slsqp(model, range(200)) < 1e-6


def test_paying_the_shadow_price_for_more_water_leaves_utility_unchanged(folder):
    model = Pmaup.create(data=folder())

    def utility(allotment, charge):
        model.values["allotment"][:], model.values["water_charge"][:] = allotment, charge
        model.update()
        problem = AgentProblem(model, 0)
        return -problem.loss(problem.plan)[0]

    before = utility(180000, 0)
    bill = 10 * model.values["water_shadow_price"][0]
    gift = utility(180010, 0) - before
    assert abs(utility(180010, bill / 180010) - before) < 1e-3 * gift


class PaperFarm:
    """Equations 1 to 12 of Sapino et al. (2026) for a random farm, solved by SciPy alone."""

    crops, years, limit = 12, 20, 0.2

    def __init__(self, seed):
        rng = np.random.default_rng(seed)
        self.cost = rng.uniform(400, 900, self.crops)
        self.labour = rng.uniform(10, 30, self.crops)
        self.hired = self.labour * rng.uniform(0.1, 0.5, self.crops)
        noise = rng.normal(size=(self.crops, self.years)) * rng.uniform(100, 200, (self.crops, 1))
        mean = self.cost + 400 + 5 * self.labour + rng.uniform(0, 30, self.crops)
        self.revenue = mean[:, None] + noise - noise.mean(axis=1, keepdims=True)
        self.margin = mean - self.cost
        self.covariance = np.cov(self.revenue)
        self.burdens = np.array([self.labour, self.hired, self.cost / mean])
        extremes = [self.extreme(gain) for gain in (self.margin, *self.burdens)]
        self.worst = (self.burdens * extremes[1:]).sum(axis=1)
        self.worst_risk = max(x @ self.covariance @ x for x in extremes)

    def extreme(self, gain):
        return linprog(-gain, A_eq=np.ones((1, self.crops)), b_eq=[1], bounds=(0, self.limit)).x

    def best(self, weights):
        def loss(x):
            z = np.array(
                [self.margin @ x, self.worst_risk - x @ self.covariance @ x, *(self.worst - self.burdens @ x)]
            )
            z = np.maximum(z, 1e-12)
            slopes = np.array([self.margin, -2 * self.covariance @ x, *-self.burdens])
            return -weights @ np.log(z), -(weights / z) @ slopes

        land = {"type": "eq", "fun": lambda x: x.sum() - 1, "jac": np.ones_like}
        start, bounds = np.full(self.crops, 1 / self.crops), [(0, self.limit)] * self.crops
        return minimize(loss, start, jac=True, method="SLSQP", bounds=bounds, constraints=land, tol=1e-16).x

    def table(self, agent, shares):
        crop, year = np.indices(self.revenue.shape).reshape(2, -1)
        columns = {"cost": self.cost, "labour": self.labour, "hired_labour": self.hired}
        return pd.DataFrame(
            {
                "agent": agent,
                "crop": [f"crop_{each:02d}" for each in crop],
                "year": 2000 + year,
                "area": 100 * np.clip(shares, 0, self.limit).round(14)[crop],
                "price": self.revenue.ravel(),
                "yield": 1,
                "water": 0,
                "max_area": 100 * self.limit,
                **{name: values[crop] for name, values in columns.items()},
            }
        )


def test_calibration_recovers_known_weights_and_their_portfolios(folder):
    weights = np.array(
        [
            [0.5, 0.5, 0, 0, 0],
            [0.6, 0.3, 0.1, 0, 0],
            [0.5, 0.4, 0, 0.05, 0.05],
            [0.35, 0.5, 0.05, 0.05, 0.05],
            [1, 0, 0, 0, 0],
        ]
    )
    farms = [PaperFarm(seed) for seed in range(len(weights))]
    shares = np.array([farm.best(each) for farm, each in zip(farms, weights, strict=True)])
    table = pd.concat(farm.table(f"farm_{n}", shares[n]) for n, farm in enumerate(farms))
    model = Pmaup.create(data=folder(activities=table.to_csv(index=False), crops=None), shrinkage=0)
    gaps = (
        np.abs(model.values["crop_area"] / 100 - shares),
        np.abs(model.values["attribute_weight"] - weights),
    )
    print(f"known farms: shares within {gaps[0].max():.0e}, weights within {gaps[1].max():.0e}")
    np.testing.assert_allclose(model.values["crop_area"] / 100, shares, atol=1e-6)
    np.testing.assert_allclose(model.values["attribute_weight"], weights, atol=1e-5)
    assert model.values["calibration_error"].max() < 1e-4
    assert model.values["attribute_error"].max() < 1e-4


def describe_fit(name, model):
    values = model.values
    for error in ("calibration_error", "attribute_error"):
        print(f"{name}, {error}, %: mean {values[error].mean():.1f}, greatest {values[error].max():.1f}")
    observed_use = (model.problem.farms.area * model.problem.farms.water).sum()
    print(f"{name}, water over observed: {values['water_use'].sum() / observed_use:.3f}")
    print(f"{name}, mean weights: {values['attribute_weight'].mean(axis=0).round(2)}")


def test_the_errors_are_those_of_the_benchmark(douro):
    values = douro("pmaup").values
    describe_fit("Douro", douro("pmaup"))
    missed = np.abs(values["crop_area"] - values["observed_area"]).sum(axis=1) + values["idle_area"]
    np.testing.assert_allclose(values["calibration_error"], 50 * missed / values["observed_area"].sum(axis=1))
    np.testing.assert_allclose(values["attribute_weight"].sum(axis=1), 1)
    assert values["attribute_weight"].min() >= 0
    assert values["attribute_weight"][:, 0].min() >= 0.1 - 1e-12
    assert values["idle_area"].max() < 1e-6


def test_more_attributes_never_fit_worse(douro, douro_folder):
    full, profit_only = douro("pmaup").values, Pmaup.create(data=douro_folder, attributes=["profit"]).values
    gain = sum(profit_only[name] - full[name] for name in ("calibration_error", "attribute_error"))
    assert gain.min() > -1e-6
    assert gain.mean() > 1
    assert (profit_only["attribute_weight"][:, 0] == 1).all()


def test_the_habit_term_costs_under_one_percent_of_utility(douro):
    model = douro("pmaup")
    nothing = np.zeros_like(model.linear)

    def utility(plans):
        levels = np.maximum(model.attributes.levels(plans), 1e-9)
        return (model.utility.weights * np.log(levels)).sum(axis=1)

    model.update()
    with_habit = utility(model.solver.plans)
    without = utility(
        model.solver.maximise(nothing, 1e-5 * model.habit, model.problem.activities.observed, model.utility)
    )
    lost = -100 * np.expm1(with_habit - without)
    print(f"utility given up, %: mean {lost.mean():.2f}, greatest {lost.max():.2f}")
    assert lost.min() > -1e-6
    assert lost.mean() < 1


def test_it_calibrates_on_the_california_delta(delta):
    model = Pmaup.create(**delta)
    values = model.values
    describe_fit("Delta", model)
    assert len(model.labels["agent"]) == 108
    assert 0 < values["calibration_error"].mean() < 15
    assert 0 < values["attribute_error"].mean() < 15
    assert gap_to_slsqp(model, range(108)) < 1e-6
