import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize

from coupler_macro.cge.nests import Cresh, ces_price, nonzero

SEEDS = st.integers(0, 10_000)


def shares_and_prices(seed, spread):
    random = np.random.default_rng(seed)
    return random.dirichlet(np.full(5, 3.0)), random.normal(0, spread, 5)


def textbook_ces(shares, prices, elasticity):
    if elasticity == 1:
        return np.prod(prices**shares)
    return (shares @ prices ** (1 - elasticity)) ** (1 / (1 - elasticity))


@given(seed=SEEDS, elasticity=st.sampled_from([0, 0.3, 1, 2, 8, 30]))
def test_cresh_at_equal_elasticities_is_the_textbook_ces(seed, elasticity):
    shares, prices = shares_and_prices(seed, 0.5)
    index = textbook_ces(shares, np.exp(prices), elasticity)
    nest = Cresh(shares, np.full(5, float(elasticity)))
    demands = nest.demands(prices, nest.shadow_price(prices))
    np.testing.assert_allclose(demands, (index / np.exp(prices)) ** elasticity, rtol=1e-12)
    assert np.exp(ces_price(shares, prices, nonzero(np.array(1.0 - elasticity)))) == pytest.approx(
        index, 1e-13
    )


@given(seed=SEEDS)
def test_cresh_demands_are_the_cheapest_that_meet_hanoch_s_constraint(seed):
    shares, prices = shares_and_prices(seed, 0.15)
    elasticities = np.array([0.5, 1.5, 2.0, 4.0, 7.0])
    power = 1 - 1 / elasticities
    cheapest = minimize(
        lambda demands: shares @ (np.exp(prices) * demands),
        np.ones(5),
        jac=lambda _: shares * np.exp(prices),
        bounds=[(1e-4, None)] * 5,
        constraints={
            "type": "eq",
            "fun": lambda demands: shares @ ((demands**power - 1) / power),
            "jac": lambda demands: shares * demands ** (power - 1),
        },
        method="SLSQP",
        options={"ftol": 1e-15, "maxiter": 500},
    )
    nest = Cresh(shares, elasticities)
    np.testing.assert_allclose(nest.demands(prices, nest.shadow_price(prices)), cheapest.x, rtol=2e-5)


@given(seed=SEEDS)
def test_cresh_meets_its_constraint_far_from_the_benchmark(seed):
    shares, prices = shares_and_prices(seed, 1.5)
    elasticities = np.array([0.2, 0.9, 3.0, 12.0, 30.0])
    power, nest = 1 - 1 / elasticities, Cresh(shares, elasticities)
    demands = nest.demands(prices, nest.shadow_price(prices))
    assert abs(shares @ ((demands**power - 1) / power)) < 1e-12
