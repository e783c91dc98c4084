"""The search for parameters: a seeded screening of the whole range, then descents from the best points."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress

import numpy as np
from scipy.optimize import minimize

from coupler import SolveError
from coupler_hydro.arrays import Floats
from coupler_hydro.parameters import Parameter

SCREENED_SHARE = 0.05
DESCENT_STEPS = 45
# The cost of moving a parameter across its whole range. It leaves a parameter that the flow says nothing
# about, such as snowmelt in the tropics, at its starting value.
RESTRAINT = 0.005


class _Space:
    """The parameters' ranges as a unit cube."""

    def __init__(self, parameters: Sequence[Parameter]) -> None:
        self.names = [parameter.name for parameter in parameters]
        self._by_ratio = np.array([parameter.logarithmic for parameter in parameters])
        self._bounds = np.array([(parameter.low, parameter.high) for parameter in parameters], float).T
        self._low, self._high = (self._stretched(bound) for bound in self._bounds)

    def _stretched(self, values: Floats) -> Floats:
        return np.log(values, out=values.copy(), where=self._by_ratio)

    def point(self, values: Mapping[str, float]) -> Floats:
        stretched = self._stretched(np.array([values[name] for name in self.names], float))
        return (stretched - self._low) / (self._high - self._low)

    def values(self, point: Floats) -> dict[str, float]:
        stretched = self._low + point * (self._high - self._low)
        values = np.exp(stretched, out=stretched, where=self._by_ratio).clip(*self._bounds)
        return dict(zip(self.names, values.tolist(), strict=True))


class _OutOfRunsError(Exception):
    pass


def maximise(
    skill: Callable[[dict[str, float]], float],
    parameters: Sequence[Parameter],
    start: Mapping[str, float],
    runs: int,
    seed: int,
) -> dict[str, float]:
    """The best values found in `runs` calls of `skill`. They never score below `start`."""
    space = _Space(parameters)
    origin = space.point(start)
    tried: list[tuple[float, Floats]] = []

    def cost(point: Floats) -> float:
        if len(tried) == runs:
            raise _OutOfRunsError
        value = 1 - skill(space.values(point)) + RESTRAINT * float(((point - origin) ** 2).sum())
        tried.append((value if np.isfinite(value) else np.inf, point.copy()))
        # Hopeless fits would otherwise have gradients so steep that the first step lands in a corner.
        return float(np.log1p(min(tried[-1][0], 1e6)))

    with suppress(_OutOfRunsError):
        cost(origin)
        for point in np.random.default_rng(seed).random((int(SCREENED_SHARE * runs), len(origin))):
            cost(point)
        screened = [point for _, point in sorted(tried[1:], key=lambda trial: trial[0])]
        for point in (origin, *screened):
            options = {"maxiter": DESCENT_STEPS, "ftol": 1e-6, "eps": 1e-5}
            minimize(cost, point, method="SLSQP", bounds=[(0, 1)] * len(origin), options=options)
    least, best = min(tried, key=lambda trial: trial[0])
    if not np.isfinite(least):
        raise SolveError("no parameters gave a flow that could be scored. Check the weather and the flow.")
    return space.values(best)
