"""One agent's PMAUP problem, restated for a library solver. The tests use it too."""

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
        rows, equal = self.rows * scale, self.lower == self.upper
        above, below = np.isfinite(self.lower) & ~equal, np.isfinite(self.upper) & ~equal
        equalities, targets = rows[equal], self.lower[equal]
        inequalities = np.vstack([rows[above], -rows[below]])
        limits = np.concatenate([self.lower[above], -self.upper[below]])
        constraints = [
            {"type": "eq", "fun": lambda u: equalities @ u - targets, "jac": lambda _: equalities},
            {"type": "ineq", "fun": lambda u: inequalities @ u - limits, "jac": lambda _: inequalities},
        ]

        def loss(u):
            value, gradient = self.loss(u * scale)
            return value, gradient * scale

        result = minimize(
            loss,
            start / scale,
            jac=True,
            method="SLSQP",
            bounds=Bounds(self.bounds[0] / scale, self.bounds[1] / scale),
            constraints=constraints,
            options={"ftol": tolerance, "maxiter": 1000},
        )
        return result.x * scale
