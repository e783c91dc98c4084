"""Random markets whose equilibrium is known by construction, as maps from prices to the next prices."""

from typing import NamedTuple

import numpy as np

SOLVABLE = ("linear", "clipped", "isoelastic", "fixed_stock", "exponential", "groping", "slow")
UNSOLVABLE = ("shortage", "fading_shortage", "plateau", "inflation")


class Market(NamedTuple):
    respond: object
    answer: np.ndarray
    start: np.ndarray


def random_market(kind, seed, size=1):
    """With several goods, supply also answers to the other prices, and only the first lacks a solution."""
    random = np.random.default_rng(seed)
    answer = 10 ** (random.uniform(-6, 6) + random.uniform(-1.5, 1.5, size))
    supply, demand = 10 ** random.uniform(-1, 0.5, size), 10 ** random.uniform(-1.3, 0.5, size)
    gain = 10 ** random.uniform(-6, -2) if kind == "slow" else 10 ** random.uniform(-1.5, 1)
    cross = random.uniform(0, 0.4 / size, (size, size)) * (1 - np.eye(size))
    own = np.eye(size) - cross

    def linear(price):
        return 1 - supply * (own @ (price - 1)) / demand

    def excess(price):
        return demand * (1 - np.tanh(price - 1) - price) / 2 - supply * (own @ (price - 1))

    def without_solution(first):
        return lambda price: np.r_[first(abs(price[0])) + price[0], linear(np.r_[1, price[1:]])[1:]]

    forms = {
        "linear": linear,
        "clipped": lambda price: np.maximum(
            1 + (1 - np.maximum(1 + supply * (own @ (price - 1)), 0)) / demand, 0
        ),
        "isoelastic": lambda price: np.exp(-supply * (own @ np.log(price)) / demand),
        "fixed_stock": lambda price: (0.5 + 0.5 * np.exp(supply * np.log(price))) ** (-1 / demand),
        "exponential": lambda price: np.exp(-supply * (own @ (price - 1)) / demand),
        "groping": lambda price: price + gain * excess(price),
        "slow": lambda price: price + gain * excess(price),
        "shortage": without_solution(lambda price: gain * (1 + 7 / (1 + price))),
        "fading_shortage": without_solution(lambda price: gain / (1 + price)),
        "plateau": without_solution(lambda price: gain * (1 + 1e9 * np.exp(-price))),
        "inflation": without_solution(lambda price: gain * (1 + price)),
    }
    start = answer * random.choice([0, 0, 1e-9, 1e-3, 0.5, 2, 1e3, 1e9])
    if kind == "fading_shortage":
        # Any higher, and rounding swallows the shortage: the start would be an exact fixed point.
        start = np.minimum(start, 1e5 * answer)
    return Market(lambda price: answer * forms[kind](price / answer), answer, start)
