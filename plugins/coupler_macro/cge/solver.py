"""Finding the equilibrium: Broyden's method on a factorised Jacobian that outlives each solution.

If that stalls, the Jacobian is renewed for a damped Newton step. If that fails too, the shocks are
applied little by little from the benchmark.
"""

from functools import cache

import numpy as np
from scipy.linalg import lapack
from threadpoolctl import ThreadpoolController

from coupler import SolveError
from coupler_macro.cge.calibration import Calibration
from coupler_macro.cge.equations import Equations, Point
from coupler_macro.cge.shocks import Shocks
from coupler_macro.cge.trade import Trade
from coupler_macro.gtap.database import Array

TOLERANCE = 1e-11

_LONGEST_STEP = 1.0  # in logs
_MOST_UPDATES = 96
_MOST_BROYDEN_STEPS = 60
_MOST_STEPS_WITHOUT_GAIN = 5
_MOST_JACOBIANS = 8
_SMALLEST_DAMPING = 1e-3
_SMALLEST_FRACTION = 1 / 128
# Shorter steps say more about rounding than about the Jacobian.
_SHORTEST_SECANT = 1e-10
# Benchmark Jacobians are kept, as the members of an ensemble come back to the same elasticities.
_LEAST_KEPT, _BYTES_KEPT = 3, 32 * 2**20
_NEARLY_CLOSED = 0.05  # of benchmark output
# With fewer unknowns, BLAS's threads gain next to nothing, and wait long for a core that is busy.
_SIZE_WORTH_THREADS = 1500


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


class _Factors:
    """The LU factors of a Jacobian."""

    def __init__(self, jacobian: Array) -> None:
        self._lu, self._pivots, _ = lapack.dgetrf(jacobian, overwrite_a=True)

    def solve(self, residual: Array) -> Array:
        """Not finite if the Jacobian is singular."""
        return lapack.dgetrs(self._lu, self._pivots, residual)[0]


class _Inverse:
    """An inverse Jacobian as (I + left' right) LU^-1, where the first term gathers Broyden's updates."""

    def __init__(self, factors: _Factors, size: int) -> None:
        self._factors = factors
        self._left, self._right = np.empty((2, _MOST_UPDATES, size))
        self._count = 0

    def step(self, residual: Array) -> Array:
        if self._count == _MOST_UPDATES:
            self._count = 0
        plain = self._factors.solve(-residual)
        return plain + (self._right[: self._count] @ plain) @ self._left[: self._count]

    def learn(self, move: Array, step_before: Array, residual: Array) -> Array:
        """Takes in what `move` did to the residual, and gives the next step."""
        forgets = self._count == _MOST_UPDATES
        step = self.step(residual)
        response = step_before - step
        overlap = move @ response
        if forgets or np.abs(move).max() < _SHORTEST_SECANT or not overlap > 0.05 * (move @ move):
            return step
        left, right = self._left[: self._count], self._right[: self._count]
        correction = (move - response) / overlap
        self._left[self._count], self._right[self._count] = correction, move + (left @ move) @ right
        self._count += 1
        return step + correction * (move @ step)


class Solver:
    """Solves one economy under one set of shocks after another, each from the last solution."""

    def __init__(self, calibration: Calibration) -> None:
        self._base = calibration
        self._benchmark_factors: dict[tuple[object, ...], _Factors] = {}
        self._trade = 1.0, Trade(calibration, 1.0)
        self.evaluations = self.jacobians = 0
        self.forget()

    def forget(self) -> None:
        """Starts the next solution from the benchmark, just as a new solver would."""
        self._start = np.zeros(self._base.size)
        self._form: tuple[object, ...] | None = None

    def equations(self, shocks: Shocks) -> Equations:
        if self._trade[0] != shocks.trade_scale:
            self._trade = shocks.trade_scale, Trade(self._base, shocks.trade_scale)
        return Equations(self._base, shocks, self._trade[1])

    def solve(self, equations: Equations) -> Point:
        threads = 1 if self._base.size < _SIZE_WORTH_THREADS else None
        # A trial point may overflow; it is then rejected for not being finite.
        with np.errstate(all="ignore"), _blas().limit(limits=threads):
            point = self._newton(equations, self._start) or self._continuation(equations.shocks)
        self._start = point.unknowns
        return point

    def _evaluate(self, equations: Equations, unknowns: Array) -> Point:
        self.evaluations += 1
        return equations.at(unknowns)

    def _factorise(self, equations: Equations, unknowns: Array) -> _Factors:
        self.jacobians += 1
        return _Factors(equations.jacobian(unknowns))

    def _use_benchmark_jacobian(self, shocks: Shocks) -> None:
        kept, form = self._benchmark_factors, shocks.form
        if form not in kept:
            if len(kept) == max(_LEAST_KEPT, _BYTES_KEPT // (8 * self._base.size**2)):
                del kept[next(iter(kept))]
            kept[form] = self._factorise(self.equations(shocks.scaled(0.0)), np.zeros(self._base.size))
        self._form, self._inverse = form, _Inverse(kept[form], self._base.size)

    def _newton(self, equations: Equations, start: Array) -> Point | None:
        point = self._evaluate(equations, start)
        if _size(point.residual) < 1e-3 * TOLERANCE:
            return point
        if self._form != equations.shocks.form:
            self._use_benchmark_jacobian(equations.shocks)
        for _ in range(_MOST_JACOBIANS):
            if not np.isfinite(point.residual).all():
                return None
            point, solved = self._broyden(equations, point)
            if solved:
                return point
            self._inverse = _Inverse(self._factorise(equations, point.unknowns), self._base.size)
            damped = self._damped_step(equations, point)
            if damped is None:
                return None
            point = damped
        return None

    def _broyden(self, equations: Equations, point: Point) -> tuple[Point, bool]:
        """The best point reached, and whether it is the solution."""
        best, steps_without_gain = point, 0
        step = self._inverse.step(point.residual)
        for _ in range(_MOST_BROYDEN_STEPS):
            if _size(step) < TOLERANCE and _size(point.residual) < TOLERANCE:
                return point, True
            move = step * min(1.0, _LONGEST_STEP / _size(step))
            point = self._evaluate(equations, point.unknowns + move)
            gain = np.linalg.norm(point.residual) / np.linalg.norm(best.residual)
            steps_without_gain = 0 if gain < 0.95 else steps_without_gain + 1
            best = point if gain < 1 else best
            if not np.isfinite(gain) or steps_without_gain == _MOST_STEPS_WITHOUT_GAIN:
                break
            step = self._inverse.learn(move, step, point.residual)
        return best, False

    def _damped_step(self, equations: Equations, point: Point) -> Point | None:
        """Shortens Newton's step until the next one would be shorter, a test that no scaling can skew."""
        step = self._inverse.step(point.residual)
        damping = min(1.0, _LONGEST_STEP / _size(step))
        while np.isfinite(step).all() and damping > _SMALLEST_DAMPING:
            trial = self._evaluate(equations, point.unknowns + damping * step)
            if np.linalg.norm(self._inverse.step(trial.residual)) < (1 - damping / 4) * np.linalg.norm(step):
                return trial
            damping /= 2
        return None

    def _continuation(self, shocks: Shocks) -> Point:
        self.forget()
        point = self._evaluate(self.equations(shocks.scaled(0.0)), self._start)
        reached, stride, slope = 0.0, 0.25, np.zeros(self._base.size)
        while reached < 1:
            stride = min(stride, 1 - reached)
            trial = self._newton(
                self.equations(shocks.scaled(reached + stride)), point.unknowns + stride * slope
            )
            if trial is not None:
                slope = (trial.unknowns - point.unknowns) / stride
                point, reached, stride = trial, reached + stride, 2 * stride
                continue
            self._form = None
            stride /= 4
            if stride < _SMALLEST_FRACTION:
                strained = self._most_strained(point)
                raise SolveError(
                    f"the economy has no equilibrium that could be found beyond {reached:.0%} of these shocks"
                    f"{strained}. Make the shocks smaller{self._remedy(point, strained)}."
                )
        return point

    def _remedy(self, point: Point, strained: str) -> str:
        data = self._base.data
        if data.make is not None:
            dwindling = data.make.joint & self._base.operating & (point.own.output < np.log(_NEARLY_CLOSED))
            for index in np.argwhere(dwindling):
                place = data.place(("sectors", "regions"), index)
                return f", or raise ESBQ, so that other makers of its products cannot close {place}"
        if data.rdlt and strained.startswith(", where investment in"):
            return ", or investment less mobile with a higher 'rflx' or with 'rdlt: 0'"
        return " or the elasticities larger"

    def _most_strained(self, point: Point) -> str:
        data, own = self._base.data, point.own
        level = own.price[self._base.produced].mean()
        factors = [f"the price of {data.factors[factor]}" for factor in self._base.slot_cells[0]]
        names = [
            *(f"the {what} of {sector}" for what in ("price", "output") for sector in data.sectors),
            *factors,
            "investment",
        ]
        changes = np.vstack([own.price - level, own.output, own.factor_price - level, own.investment])
        changes *= np.delete(self._base.active, [-4, -3, -1], axis=0)
        row, region = np.unravel_index(np.argmax(np.abs(changes)), changes.shape)
        if not changes[row, region]:
            return ""
        ratio = np.exp(changes[row, region])
        return f", where {names[row]} in {data.regions[region]} is {ratio:.3g} times its benchmark"


def _size(vector: Array) -> np.float64:
    return np.abs(vector).max()
