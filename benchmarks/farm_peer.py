"""One agent's problem in pmaup or ces, restated for a library solver. The tests use it too."""

import numpy as np
from scipy.optimize import Bounds, minimize

FLOOR = 0.05


class AgentProblem:
    """The problem that a Pmaup model last solved for one agent, without its padding."""

    def __init__(self, model, agent):
        domain, utility = model.solver.domain, model.utility
        n, m = domain.sizes[agent], domain.row_counts[agent]
        self.bounds = domain.lower[agent, :n].copy(), domain.upper[agent, :n].copy()
        self.rows = domain.rows[agent, :m, :n]
        self.lower, self.upper = (
            limit[agent, domain.width :][:m].copy() for limit in (domain.lower, domain.upper)
        )
        self.weights = utility.weights[agent]
        self.attributes = utility.attributes[agent, :, :n].copy()
        self.variance = utility.variance[agent, :n, :n].copy()
        self.habit = model.habit[agent, :n, :n].copy()
        self.linear = model.linear[agent, :n]
        self.observed = model.problem.activities.observed[agent, :n]
        self.plan = model.solver.plans[agent, :n].copy()

    def loss(self, x):
        """The negated objective and its gradient."""
        spread, pull = self.variance @ x, self.habit @ (x - self.observed)
        z = self.attributes @ x
        z[1] -= x @ spread
        knee = np.maximum(z, FLOOR)
        below = z / knee - 1
        marginal = self.weights * (1 - below) / knee
        value = self.weights @ (np.log(knee) + below - below**2 / 2) + self.linear @ x
        gradient = marginal @ self.attributes - 2 * marginal[1] * spread + self.linear - pull
        return (x - self.observed) @ pull / 2 - value, -gradient

    def slsqp(self, start, tolerance):
        """The variables are scaled to about unit curvature, which SLSQP's first Hessian assumes."""
        scale = 1 / np.sqrt(np.maximum(np.diag(self.habit), 0.1))
        constraints = _linear(self.rows * scale, self.lower, self.upper)
        return _slsqp(self.loss, start, scale, self.bounds, constraints, tolerance)


class CesProblem:
    """The problem that a Ces model last solved for one agent, over shares of land and depths together.

    It covers a flat charge and one limit on water.
    """

    def __init__(self, model, agent):
        domain, activities, season = model.solver.domain, model.problem.activities, model._season()
        n, m = domain.sizes[agent], domain.row_counts[agent]
        own, money, inputs = (agent, slice(n)), activities.mean_revenue[agent], model.input_price()
        self.beta, sigma, self.phi, least, most = (each[own] for each in model.watering())
        self.power, self.n = 1 - 1 / sigma, n
        applying = model.application_cost * inputs
        self.revenue = season.revenue[own] / money
        self.bill = (
            season.water[own] * model.values["water_charge"][agent] + (applying * model.need())[own]
        ) / money
        self.fixed = (season.margin - season.revenue + applying * activities.water)[own] / money
        self.fixed -= (model.unobserved_cost * inputs)[own]
        cost = model.log_cost(inputs)
        self.slope, self.usual, self.stiffness = (
            cost.slope[own],
            cost.usual[own],
            model.stiffness[own],
        )
        self.water = (
            season.water[own] * model.problem.farms.land[agent] / model.values["water_available"][agent]
        )
        self.rows = domain.rows[agent, :m, :n]
        self.lower, self.upper = (
            limit[agent, domain.width :][:m].copy() for limit in (domain.lower, domain.upper)
        )
        self.bounds = np.r_[domain.lower[own], least], np.r_[domain.upper[own], most]
        self.benchmark = np.r_[activities.observed[own], np.ones(n)]
        self.plan = self.amounts(np.r_[model._plan.shares[own], model._plan.depth[own]])

    def amounts(self, point):
        """The shares, and the shares times their depths."""
        return np.r_[point[: self.n], point[: self.n] * point[self.n :]]

    def loss(self, point):
        x, depth = point[: self.n], point[self.n :]
        water = 1 + self.phi * (depth - 1)
        harvest = (1 - self.beta + self.beta * water**self.power) ** (1 / self.power)
        margin = self.fixed + self.revenue * harvest - self.bill * depth
        gain = self.revenue * self.beta * (harvest / water) ** (1 - self.power) * self.phi - self.bill
        knee = np.maximum(x / self.usual, FLOOR)
        below = x / self.usual / knee - 1
        cost = self.usual * (knee * (np.log(knee) * (1 + below) + below**2 / 2 - below**3 / 6 - 1) + 1)
        pull = self.stiffness * x
        rise = self.slope * (np.log(knee) + below - below**2 / 2) + pull
        return self.slope @ cost + x @ pull / 2 - margin @ x, np.r_[rise - margin, -x * gain]

    def slsqp(self, start, tolerance):
        """Returns `amounts`. The variables are scaled to about unit curvature."""
        n, observed = self.n, self.benchmark[: self.n]
        bend = self.revenue * self.beta * (1 - self.power) * self.phi**2 * observed
        scale = 1 / np.sqrt(np.r_[np.maximum(self.slope / self.usual, 0.1), np.maximum(bend, 1e-4)])
        rows = np.hstack([self.rows, 0 * self.rows]) * scale

        def spare(u):
            return 1 - self.water @ self.amounts(u * scale)[n:]

        def spare_slopes(u):
            x, depth = (u * scale).reshape(2, n)
            return -np.r_[self.water * depth, self.water * x] * scale

        constraints = [
            *_linear(rows, self.lower, self.upper),
            {"type": "ineq", "fun": spare, "jac": spare_slopes},
        ]
        return self.amounts(_slsqp(self.loss, start, scale, self.bounds, constraints, tolerance))


def _linear(rows, lower, upper):
    equal = lower == upper
    above, below = np.isfinite(lower) & ~equal, np.isfinite(upper) & ~equal
    equalities, targets = rows[equal], lower[equal]
    inequalities = np.vstack([rows[above], -rows[below]])
    limits = np.concatenate([lower[above], -upper[below]])
    return [
        {"type": "eq", "fun": lambda u: equalities @ u - targets, "jac": lambda _: equalities},
        {"type": "ineq", "fun": lambda u: inequalities @ u - limits, "jac": lambda _: inequalities},
    ]


def _slsqp(loss, start, scale, bounds, constraints, tolerance):
    def scaled(u):
        value, gradient = loss(u * scale)
        return value, gradient * scale

    result = minimize(
        scaled,
        start / scale,
        jac=True,
        method="SLSQP",
        bounds=Bounds(bounds[0] / scale, bounds[1] / scale),
        constraints=constraints,
        options={"ftol": tolerance, "maxiter": 1000},
    )
    return result.x * scale
