import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

from coupler import SolveError
from coupler_micro.solver.programme import Domain, Solver, Utility, soft_log

seeds = st.integers(0, 2**32 - 1)


def random_domain(rng, feasible=True):
    """Small whole coefficients and limits met exactly make for many degenerate corners."""
    n, m = rng.integers(2, 9), rng.integers(1, 9)
    rows = rng.integers(-1, 2, (m, n)).astype(float)
    inside = rng.integers(0, 3, n) / 2
    level = np.concatenate([inside, rows @ inside + (0 if feasible else rng.integers(-2, 3, m))])
    lower, upper = (level + sign * rng.choice([0, 0.5, np.inf], n + m) for sign in (-1, 1))
    return Domain(("farm",), np.array([n]), np.array([m]), rows[None], lower[None], upper[None])


def assert_optimal(solver, gradient):
    """The conditions of Karush, Kuhn and Tucker, which prove the optimum of a concave programme."""
    domain, x, dual = solver.domain, solver.plans[0], solver.duals[0]
    normals = np.vstack([np.eye(len(x)), domain.rows[0]])
    level, scale = normals @ x, 1 + np.abs(gradient).max()
    assert (level >= domain.lower[0] - 1e-11).all()
    assert (level <= domain.upper[0] + 1e-11).all()
    assert np.abs(gradient - dual @ normals).max() < 1e-11 * scale
    assert (domain.upper[0] - level)[dual > 1e-11 * scale].max(initial=0) < 1e-11
    assert (level - domain.lower[0])[dual < -1e-11 * scale].max(initial=0) < 1e-11


@given(seeds)
def test_solutions_meet_the_optimality_conditions_from_any_start(seed):
    rng = np.random.default_rng(seed)
    domain = random_domain(rng)
    n = domain.width
    solver = Solver(domain, rng.normal(size=(1, n)))
    for _ in range(5):
        root, spread = rng.normal(size=(2, n, n))
        stiffness, variance = root @ root.T / n + 0.01 * np.eye(n), spread @ spread.T / n**2
        linear, centre = rng.normal(size=(2, n))
        attributes, weights = rng.normal(size=(3, n)), rng.random(3) * rng.integers(0, 2, 3)
        utility = Utility(attributes[None], variance[None], weights[None])
        x = solver.maximise(linear[None], stiffness[None], centre[None], utility)[0]
        solver.check()
        levels, slopes = attributes @ x, attributes.copy()
        levels[1] -= x @ variance @ x
        slopes[1] -= 2 * variance @ x
        assert_optimal(solver, linear - stiffness @ (x - centre) + (weights * soft_log(levels)[1]) @ slopes)


@given(seeds)
def test_an_empty_domain_is_recognised_as_highs_does(seed):
    domain = random_domain(np.random.default_rng(seed), feasible=False)
    n, rows = domain.width, np.vstack([domain.rows[0], -domain.rows[0]])
    limits = np.minimum(np.concatenate([domain.upper[0, n:], -domain.lower[0, n:]]), 1e6)
    peer = linprog(np.zeros(n), rows, limits, bounds=np.column_stack([domain.lower[0], domain.upper[0]])[:n])
    solver = Solver(domain, np.zeros((1, n)))
    solver.maximise(np.zeros((1, n)), np.eye(n)[None], np.zeros((1, n)))
    assert solver.failed[0] == (not peer.success)
    if solver.failed[0]:
        with pytest.raises(SolveError, match="agent 'farm'"):
            solver.check()


def test_cobb_douglas_spends_land_in_proportion_to_the_weights():
    limits = np.array([[0, 0, 0, 1.0]]), np.ones((1, 4))
    domain = Domain(("farm",), np.array([3]), np.array([1]), np.ones((1, 1, 3)), *limits)
    weights = np.array([[0.6, 0.3, 0.1]])
    utility = Utility(np.eye(3)[None], np.zeros((1, 3, 3)), weights)
    solver = Solver(domain, np.array([[0, 0, 1.0]]))
    plan = solver.maximise(np.zeros((1, 3)), 1e-13 * np.eye(3)[None], np.zeros((1, 3)), utility)
    np.testing.assert_allclose(plan, weights, atol=1e-12)


def test_the_soft_logarithm_is_the_logarithm_above_its_floor_and_smooth_across_it():
    z = np.linspace(-0.2, 0.3, 50001)
    value, first, second = soft_log(z)
    np.testing.assert_allclose(value[z >= 0.05], np.log(z[z >= 0.05]))
    np.testing.assert_allclose(np.gradient(value, z)[1:-1], first[1:-1], rtol=1e-6)
    np.testing.assert_allclose(np.gradient(first, z)[1:-1], second[1:-1], rtol=1e-3)
