import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from coupler import Correspondence, InputError


@st.composite
def overlaps(draw):
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    shape = draw(st.integers(1, 7)), draw(st.integers(1, 7))
    weights = random.uniform(0.1, 9, shape) * (random.random(shape) < 0.4)
    weights[:, 0] += ~weights.any(axis=1)
    weights[0] += ~weights.any(axis=0)
    return weights, random


def build(weights, source_order=None):
    sources = [f"s{row}" for row in (range(len(weights)) if source_order is None else source_order)]
    rows, columns = np.nonzero(weights)
    pairs = [f"s{row}" for row in rows], [f"t{column}" for column in columns]
    return Correspondence.from_pairs(
        sources, [f"t{n}" for n in range(weights.shape[1])], pairs, weights[rows, columns]
    )


@given(overlaps())
def test_totals_are_conserved_along_any_axis(drawn):
    weights, random = drawn
    amounts = random.uniform(0, 1e6, (3, len(weights)))
    np.testing.assert_allclose(
        build(weights).total(amounts, axis=1).sum(axis=1), amounts.sum(axis=1), rtol=1e-13
    )


@given(overlaps())
def test_averages_are_weighted_means(drawn):
    weights, random = drawn
    prices = random.uniform(0, 9, len(weights))
    expected = [np.average(prices, weights=column) for column in weights.T]
    np.testing.assert_allclose(build(weights).average(prices), expected, rtol=1e-13)


@given(overlaps())
def test_labels_align_whatever_their_order(drawn):
    weights, random = drawn
    amounts, order = random.uniform(0, 9, len(weights)), random.permutation(len(weights))
    np.testing.assert_allclose(build(weights, order).total(amounts[order]), build(weights).total(amounts))


def test_nothing_is_dropped_or_made_up():
    partial = Correspondence.from_pairs(["a", "b"], ["x", "y"], (["a"], ["x"]))
    with pytest.raises(InputError, match="b would be lost"):
        partial.total([1, 2])
    with pytest.raises(InputError, match="y would get no value"):
        partial.average([1, 2])
    with pytest.raises(InputError, match="Did you mean 'wheat'"):
        Correspondence.from_pairs(["wheat"], ["x"], (["weat"], ["x"]))
    with pytest.raises(InputError, match="negative"):
        Correspondence.from_pairs(["a"], ["x"], (["a"], ["x"]), -1)
