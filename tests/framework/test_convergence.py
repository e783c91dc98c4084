"""Whole studies of two hand-linked models, whose equilibrium is known, or known not to exist."""

import tempfile
from pathlib import Path

import numpy as np
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

import coupler
from coupler import Input, Model, Output
from framework.markets import SOLVABLE, UNSOLVABLE, Market, random_market
from toys import write_study

METHODS = ("plain", "relaxed", "aitken", "anderson")


class Seller(Model):
    """Passes the price on, so that the buyer holds the whole of the market's response."""

    market: Market
    variables = (Input("price", "EUR t-1", ("good",)), Output("asked", "EUR t-1", ("good",)))

    def setup(self):
        self.define({"good": range(len(self.market.start))})
        self.values["price"][:] = self.market.start

    def step(self):
        self.values["asked"][:] = self.values["price"]


class Buyer(Model):
    variables = (Input("asked", "EUR t-1", ("good",)), Output("price", "EUR t-1", ("good",)))

    def setup(self):
        self.define({"good": range(len(Seller.market.start))})

    def step(self):
        with np.errstate(all="ignore"):
            self.values["price"][:] = Seller.market.respond(self.values["asked"])


def run(market, forward=(), back=(), **coupling):
    Seller.market = market
    study = {
        "models": {name.lower(): {"bmi": f"{__name__}:{name}"} for name in ("Seller", "Buyer")},
        "links": [
            {"from": "seller.asked", "to": "buyer.asked", **dict(forward)},
            {"from": "buyer.price", "to": "seller.price", **dict(back)},
        ],
        "coupling": coupling,
    }
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "study.yaml").write_text(yaml.safe_dump(study, sort_keys=False))
        return coupler.run(folder)


def single(respond, start=0.0):
    return Market(respond, None, np.array([start]))


def assert_at_the_answer(results, market):
    for name in ("seller_asked", "buyer_price"):
        np.testing.assert_allclose(results[name].values.ravel(), market.answer, rtol=1e-5)


@settings(max_examples=100)
@given(st.sampled_from(SOLVABLE), st.integers(0, 10**6))
def test_the_default_method_solves_any_market_from_any_start(kind, seed):
    market = random_market(kind, seed)
    assert_at_the_answer(run(market), market)


@given(st.sampled_from(["linear", "isoelastic", "fixed_stock"]), st.integers(0, 10**6), st.integers(2, 5))
def test_the_default_method_solves_several_goods_at_once(kind, seed, size):
    market = random_market(kind, seed, size)
    assert_at_the_answer(run(market), market)


@settings(max_examples=150)
@given(
    st.sampled_from(SOLVABLE + UNSOLVABLE),
    st.integers(0, 10**6),
    st.sampled_from([1, 1, 3, 20]),
    st.sampled_from(METHODS),
)
def test_converged_means_at_the_answer(kind, seed, size, method):
    market = random_market(kind, seed, size)
    try:
        results = run(market, method=method)
    except coupler.SolveError as error:
        assert f"method: {method}" not in str(error)
    else:
        assert kind in SOLVABLE
        assert_at_the_answer(results, market)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("start", [0, 1e9, 1e12])
def test_a_lasting_shortage_has_no_equilibrium(method, start):
    with pytest.raises(coupler.SolveError, match="no equilibrium"):
        run(single(lambda price: price + 0.1 * (30 + 70 / (1 + abs(price)) - 20), start), method=method)


def test_a_huge_first_pass_does_not_excuse_later_changes():
    with pytest.raises(coupler.SolveError):
        run(single(lambda price: np.where(price > 1e6, 1.0, 3 - price), 1e15), method="plain")


@pytest.mark.parametrize("method", METHODS)
def test_an_answer_of_zero_is_reached(method):
    results = run(single(lambda price: 5 - 0.1 * (50 + 3 * price), 7), method=method)
    assert abs(results["buyer_price"].item()) < 1e-14


def test_a_start_at_which_a_model_crashes_names_initial():
    with pytest.raises(coupler.SolveError, match=r"ZeroDivisionError.*'price to price' an 'initial'"):
        run(single(lambda price: 8 / float(price[0]) ** 2))
    assert run(single(lambda price: 8 / float(price[0]) ** 2), back={"initial": 5})["buyer_price"] == (
        pytest.approx(2)
    )


def noisy(price):
    return 1e-4 * np.sign(np.sin(1e9 * price + 1)) - 0.5 * price + np.where(price > 0, -1e-3, 1e-3)


def test_an_absolute_tolerance_admits_noise_around_zero():
    with pytest.raises(coupler.SolveError):
        run(single(noisy, 3))
    assert abs(run(single(noisy, 3), back={"tolerance": "1e-5 EUR/kg"})["buyer_price"].item()) < 0.01


@pytest.mark.parametrize("end", ["forward", "back"])
def test_an_absolute_tolerance_can_be_tighter_on_either_link(end):
    market, loose = single(lambda price: 50 + 0.5 * price), {"method": "plain", "tolerance": 1}
    assert abs(run(market, **loose)["seller_asked"].item() - 100) > 0.1
    assert abs(run(market, **{end: {"tolerance": 1e-6}}, **loose)["seller_asked"].item() - 100) < 3e-6


def test_an_absolute_tolerance_does_not_admit_a_drift():
    with pytest.raises(coupler.SolveError, match="no equilibrium"):
        run(single(lambda price: price + 1), back={"tolerance": 5})


def test_a_first_guess_on_the_wrong_link_is_noted():
    notes = run(single(lambda price: 50 + 0.5 * price), forward={"initial": 3}).attrs["notes"]
    assert "its 'initial' is not used. Give it to 'price to price'" in notes


def test_a_standard_link_takes_a_tolerance_by_name(toy_plugin, tmp_path):
    study = write_study(tmp_path, scenarios={"dry": {"hydro.inflow": "300000 m3"}})
    usual = coupler.run(study)
    loose = coupler.run(study, {"coupling.link_tolerances": {"water supply": "1 hm3"}})
    assert loose["outer_iterations"].max() == 1 < usual["outer_iterations"].max()
    with pytest.raises(coupler.InputError, match="Did you mean 'water supply'"):
        coupler.run(study, {"coupling.link_tolerances": {"water suply": 1}})
