"""Newton's method over a dual active-set solver of quadratic programmes, one farm after another.

A farm's constraints are numbered with its bounds first and its rows after them. `side` is +1 or -1
for one held at its upper or lower limit, else 0. At an optimum the gradient equals the sum of the
constraints' normals times their `dual`, and each dual has the sign of its side.

All kernels share this file because numba's cache does not notice changes in a callee's file.
"""

from typing import Any

import numpy as np
from numba import njit

from coupler_micro.solver.workspace import Floats, Integers, Workspace

SOLVED, INFEASIBLE, STALLED = 0, 1, 2
RISK = 1  # the attribute from which the variance is subtracted
LOG_FLOOR = 0.05

_VIOLATION = 1e-12
_WRONG_SIGN = 1e-14
_DEPENDENT = 1e-20  # squared sine of the angle between a normal and those already held
_BLOCKING = 1e-10
_SETTLED = 1e-7  # convergence is quadratic, so a step this small leaves an error near 1e-14
_SMALL_SHARE = 1e-3  # against less, rounding would pass for a change
_NEWTON_STEPS = 200

# A first run waits for the compiler. No kernel allocates or has array expressions, so skip that support.
_SETTINGS: dict[str, Any] = {
    "error_model": "numpy",
    "fastmath": {"contract"},
    "nogil": True,
    "_nrt": False,
    "no_rewrites": True,
    "no_cfunc_wrapper": True,
}
_INNER_SETTINGS: dict[str, Any] = {**_SETTINGS, "no_cpython_wrapper": True}
_inner = njit(**_INNER_SETTINGS)


@_inner
def _zero() -> int:
    """Not a literal, for which numba would compile each callee a second time."""
    return int(np.int64(0))


@_inner
def _forward(cholesky: Floats, vector: Floats, size: int, dense: int) -> float:
    """Solves with the lower factor in place, and returns the squared length."""
    length = 0.0
    for i in range(size):
        total = vector[i]
        for j in range(i * dense):
            total -= cholesky[i, j] * vector[j]
        vector[i] = total * cholesky[i, i]
        length += vector[i] ** 2
    return length


@_inner
def _project(w: Workspace, free: int, held: int) -> float:
    """Moves `reduced` onto the held rows' `target`, by the moves `along`. Returns its squared length."""
    for k in range(held):
        w.along[k] = 0.0
    for _ in range(2):  # the second sweep removes the first one's rounding
        for k in range(held):
            excess = -w.target[k]
            for i in range(free):
                excess += w.basis[k, i] * w.reduced[i]
            for i in range(free):
                w.reduced[i] -= excess * w.basis[k, i]
            w.along[k] += excess
    length = 0.0
    for i in range(free):
        length += w.reduced[i] ** 2
    return length


@_inner
def _factorise(w: Workspace, n: int, m: int) -> tuple[int, int]:
    """Returns the numbers of free variables and held rows. Releases rows that depend on others."""
    free = _zero()
    for i in range(n):
        if w.side[i] == 0:
            w.free[free] = i
            free += 1
    for i in range(free):
        for j in range(0 if w.dense[0] else i, i + 1):
            total = w.hessian[w.free[i], w.free[j]]
            for k in range(j * w.dense[0]):
                total -= w.cholesky[i, k] * w.cholesky[j, k]
            w.cholesky[i, j] = 1 / np.sqrt(total) if i == j else total * w.cholesky[j, j]
    held = _zero()
    for row in range(m):
        w.target[row] = 0.0
        if w.side[n + row] == 0:
            continue
        for i in range(free):
            w.reduced[i] = w.normals[row, w.free[i]]
        whole = _forward(w.cholesky, w.reduced, free, w.dense[0])
        left = _project(w, free, held)
        if left <= _DEPENDENT * whole:
            w.side[n + row] = 0
            continue
        for k in range(held):
            w.triangle[held, k] = w.along[k]
        w.triangle[held, held] = 1 / np.sqrt(left)
        for i in range(free):
            w.basis[held, i] = w.reduced[i] * w.triangle[held, held]
        w.held[held] = row
        held += 1
    return free, held


@_inner
def _stationary(
    w: Workspace, n: int, free: int, held: int, force: Floats, reach: float, step: Floats, dual: Floats
) -> float:
    """The optimum for the gradient `force`, with held constraints at `reach` (1 or 0) times their limits.

    Returns how much of the force's squared length the held constraints leave.
    """
    for i in range(free):
        w.reduced[i] = force[w.free[i]]
    for k in range(held):
        row = n + w.held[k]
        w.target[k] = reach * (w.high[row] if w.side[row] > 0 else w.low[row])
    for j in range(n):
        step[j] = 0.0 if w.side[j] == 0 else reach * (w.high[j] if w.side[j] > 0 else w.low[j])
        if step[j] != 0.0:
            for i in range(free * w.dense[0]):
                w.reduced[i] -= w.hessian[j, w.free[i]] * step[j]
            for k in range(held):
                w.target[k] -= w.normals[w.held[k], j] * step[j]
    _forward(w.triangle, w.target, held, _zero() + 1)
    whole = _forward(w.cholesky, w.reduced, free, w.dense[0])
    left = _project(w, free, held)
    for i in range(free - 1, -1, -1):
        value = w.reduced[i] * w.cholesky[i, i]
        step[w.free[i]] = value
        for j in range(i * w.dense[0]):
            w.reduced[j] -= w.cholesky[i, j] * value
    for j in range(len(dual)):
        dual[j] = 0.0
    for k in range(held - 1, -1, -1):
        value = w.along[k] * w.triangle[k, k]
        dual[n + w.held[k]] = value
        for j in range(k):
            w.along[j] -= w.triangle[k, j] * value
    for j in range(n):
        if w.side[j] != 0:
            total = force[j]
            for i in range(0 if w.dense[0] else j, n if w.dense[0] else j + 1):
                total -= w.hessian[j, i] * step[i]
            for k in range(held):
                total -= w.normals[w.held[k], j] * dual[n + w.held[k]]
            dual[j] = total
    return left / whole if whole > 0.0 else 0.0


@_inner
def _level(w: Workspace, n: int, constraint: int, step: Floats) -> float:
    if constraint < n:
        return step[constraint]
    total = 0.0
    for i in range(n):
        total += w.normals[constraint - n, i] * step[i]
    return total


# Each level of calls compiles all below it once more, so this level is merged into its caller.
@njit(inline="always", **_SETTINGS)
def _solve_quadratic(w: Workspace, n: int, m: int) -> int:
    """The dual method of Goldfarb and Idnani, from any active set and with fresh factors at each change."""
    entering, direction = _zero() - 1, 0.0
    leeway = 1.0
    for turn in range(1, 50 * (n + m)):
        # So many turns mean a cycle among ties that rounding cannot tell apart.
        if turn % (10 * (n + m)) == 0:
            leeway *= 10
        free, held = _factorise(w, n, m)
        _stationary(w, n, free, held, w.gradient, 1.0, w.step, w.dual)
        if entering < 0:
            released = False
            for j in range(n + m):
                if w.side[j] * w.dual[j] < -_WRONG_SIGN * leeway and w.low[j] < w.high[j]:
                    w.side[j] = 0
                    released = True
            if released:
                continue
            worst = _VIOLATION * leeway
            for j in range(n + m):
                if w.side[j] == 0:
                    level = _level(w, n, j, w.step)
                    if level - w.high[j] > worst:
                        worst, entering, direction = level - w.high[j], j, 1.0
                    if w.low[j] - level > worst:
                        worst, entering, direction = w.low[j] - level, j, -1.0
            if entering < 0:
                return SOLVED
        for i in range(n):
            w.entering[i] = direction * (
                w.normals[entering - n, i] if entering >= n else 1.0 * (i == entering)
            )
        needed = np.inf
        if _stationary(w, n, free, held, w.entering, 0.0, w.step_change, w.dual_change) > _DEPENDENT:
            limit = w.high[entering] if direction > 0 else w.low[entering]
            needed = (
                (_level(w, n, entering, w.step) - limit)
                / abs(_level(w, n, entering, w.step_change))
                * direction
            )
        leaving = -1
        for j in range(n + m):
            if (
                w.side[j] * w.dual_change[j] > _BLOCKING
                and w.low[j] < w.high[j]
                and w.dual[j] / w.dual_change[j] < needed
            ):
                needed, leaving = w.dual[j] / w.dual_change[j], j
        if leaving >= 0:
            w.side[leaving] = 0
        elif needed < np.inf:
            w.side[entering] = int(direction)
            entering = _zero() - 1
        else:
            return INFEASIBLE
    return STALLED


@_inner
def _soft_log(value: float) -> float:
    knee = max(value, LOG_FLOOR)
    below = value / knee - 1
    return np.log(knee) + below - below**2 / 2


@_inner
def _log_integral(value: float) -> float:
    """Of `_soft_log`, from 1."""
    knee = max(value, LOG_FLOOR)
    below = value / knee - 1
    return knee * (np.log(knee) * (1 + below) + below**2 / 2 - below**3 / 6 - 1) + 1


@_inner
def _expand_costs(w: Workspace, x: Floats, slope: Floats, usual: Floats) -> None:
    """Takes off the costs whose margins rise with the logarithm of each variable."""
    for i in range(len(slope)):
        w.pull[i] = 0.0
        if slope[i] > 0.0:
            knee = max(x[i] / usual[i], LOG_FLOOR)
            w.pull[i] = slope[i] * _soft_log(x[i] / usual[i])
            w.gradient[i] -= w.pull[i]
            w.hessian[i, i] += slope[i] * (2 * knee - x[i] / usual[i]) / (knee**2 * usual[i])


@_inner
def _expand(w: Workspace, n: int, x: Floats, attributes: Floats, variance: Floats, weights: Floats) -> None:
    """Adds the weighted logarithms of the attributes to the gradient and the Hessian."""
    for k in range(len(weights)):
        if weights[k] == 0.0:
            continue
        level = 0.0
        for i in range(n):
            spread = 0.0
            if k == RISK:
                for j in range(n):
                    spread += variance[i, j] * x[j]
            w.slopes[k, i] = attributes[k, i] - 2 * spread
            level += (attributes[k, i] - spread) * x[i]
        w.levels[k] = level
        knee = max(level, LOG_FLOOR)
        second = weights[k] / knee**2
        first = second * (2 * knee - level)
        for i in range(n):
            w.gradient[i] += first * w.slopes[k, i]
            scaled = second * w.slopes[k, i]
            for j in range(n):
                w.hessian[i, j] += scaled * w.slopes[k, j]
            if k == RISK:
                for j in range(n):
                    w.hessian[i, j] += 2 * first * variance[i, j]


@_inner
def _quadratic_form(matrix: Floats, vector: Floats, n: int) -> float:
    total = 0.0
    for i in range(n):
        if vector[i] != 0.0:
            for j in range(n):
                total += vector[i] * matrix[i, j] * vector[j]
    return total


@_inner
def _search(
    w: Workspace, n: int, x: Floats, stiffness: Floats, variance: Floats, weights: Floats,
    log_slope: Floats, usual: Floats, feasible: bool,
) -> tuple[float, float]:  # fmt: skip
    """The share of Newton's step to take, and the largest relative change it would make under a logarithm."""
    change, bend, rise = 0.0, 0.0, 0.0
    for i in range(len(log_slope)):
        if log_slope[i] > 0.0:
            change = max(change, abs(w.step[i]) / max(x[i], LOG_FLOOR * usual[i], _SMALL_SHARE))
            rise -= w.pull[i] * w.step[i]
    for k in range(len(weights)):
        if weights[k] > 0.0:
            w.along[k] = 0.0
            for i in range(n):
                w.along[k] += w.slopes[k, i] * w.step[i]
            knee = max(w.levels[k], LOG_FLOOR)
            change = max(change, abs(w.along[k]) / knee)
            rise += weights[k] * (2 * knee - w.levels[k]) / knee**2 * w.along[k]
            if k == RISK:
                bend = _quadratic_form(variance, w.step, n)
                change = max(change, np.sqrt(abs(bend) / knee))
    # A short step is safe, and its gain would be lost in rounding.
    if not feasible or change < 0.01:
        return 1.0, change
    slope = 0.0
    for i in range(n):
        slope += w.gradient[i] * w.step[i]
    curvature = _quadratic_form(stiffness, w.step, n * w.dense[0])
    for i in range(0 if w.dense[0] else n):
        curvature += stiffness[0, i] * w.step[i] ** 2
    length = 1.0
    while length * change > 1e-3:
        gain = length * (slope - rise) - length**2 * curvature / 2
        for k in range(len(weights)):
            if weights[k] > 0.0:
                level = w.levels[k] + length * w.along[k] - (length**2 * bend if k == RISK else 0.0)
                gain += weights[k] * (_soft_log(level) - _soft_log(w.levels[k]))
        for i in range(len(log_slope)):
            if log_slope[i] > 0.0:
                after = _log_integral((x[i] + length * w.step[i]) / usual[i])
                gain -= log_slope[i] * usual[i] * (after - _log_integral(x[i] / usual[i]))
        if gain >= 0.1 * length * slope:
            break
        length /= 2
    return length, change


def kept_on_disk(function: Any) -> Any:
    try:
        return njit(cache=True, **_SETTINGS)(function)
    except RuntimeError:  # Neither the install nor the home folder can be written to.
        return njit(**_SETTINGS)(function)


@kept_on_disk
def maximise_each(
    w: Workspace,
    sizes: Integers, row_counts: Integers, rows: Floats, lower: Floats, upper: Floats,
    linear: Floats, stiffness: Floats, centre: Floats, attributes: Floats, variance: Floats, weights: Floats,
    log_slope: Floats, usual: Floats, farms: Integers,
    plans: Floats, sides: Integers, duals: Floats, outcomes: Integers,
) -> None:  # fmt: skip
    """`lower`, `upper`, `sides` and `duals` hold a farm's padded bounds, then its rows."""
    width = plans.shape[1]
    w.dense[0] = dense = 1 if stiffness.shape[1] == width else 0
    for place in range(len(farms)):
        farm = farms[place]
        n, m, x = sizes[farm], row_counts[farm], plans[farm]
        for j in range(n + m):
            w.side[j] = sides[farm, j if j < n else j - n + width]
        for row in range(m):
            for i in range(n):
                w.normals[row, i] = rows[farm, row, i]
        outcomes[farm] = STALLED
        for attempt in range(_NEWTON_STEPS):
            for i in range(n):
                pull = 0.0
                for j in range(0 if dense else i, n if dense else i + 1):
                    w.hessian[i, j] = stiffness[farm, i * dense, j]
                    pull += w.hessian[i, j] * (x[j] - centre[farm, j])
                w.gradient[i] = linear[farm, i] - pull
            for j in range(n + m):
                level, padded = _level(w, n, j, x), j if j < n else j - n + width
                w.low[j], w.high[j] = lower[farm, padded] - level, upper[farm, padded] - level
            _expand(w, n, x, attributes[farm], variance[farm], weights[farm])
            _expand_costs(w, x, log_slope[farm], usual[farm])
            outcome = _solve_quadratic(w, n, m)
            if outcome != SOLVED:
                outcomes[farm] = outcome
                break
            # The limits may have moved since the last solve, so the first step is taken whole.
            length, change = _search(
                w, n, x, stiffness[farm], variance[farm], weights[farm],
                log_slope[farm], usual[farm], attempt > 0,
            )  # fmt: skip
            for i in range(n):
                x[i] = min(max(x[i] + length * w.step[i], lower[farm, i]), upper[farm, i])
                if length == 1.0 and w.side[i] != 0:
                    x[i] = upper[farm, i] if w.side[i] > 0 else lower[farm, i]
            if change < _SETTLED:
                outcomes[farm] = SOLVED
                break
        for j in range(n + m):
            padded = j if j < n else j - n + width
            sides[farm, padded], duals[farm, padded] = w.side[j], w.dual[j]
