"""Fits a farm model's response, by having each agent's years predict one another."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import least_squares
from scipy.special import expit, logit

from coupler import InputError
from coupler_micro.farms.model import FarmModel
from coupler_micro.farms.options import FarmOptions
from coupler_micro.farms.reading import Tables
from coupler_micro.farms.response import Parameter, Response
from coupler_micro.panel.data import Conditions, Panel, cases, spans
from coupler_micro.panel.predicting import error, predict
from coupler_micro.solver.workspace import Floats

FEWEST_YEARS = 3
DRAWS = 200
_MOST_CASES = 1500
_AMONG_CROPS = 0.7  # the prior's standard deviation of a crop about the common value, in logits
_STEP = 1e-3  # in logits; wide enough to see past a solver's tolerance
_ROUNDS = 25
_LEAST_CHANGE = 0.02  # of the water or its price, for two years to tell of a response


@dataclass(frozen=True)
class Fit:
    """The errors are in area and water, in %, on the pairs of years that were fitted."""

    response: Response
    draws: list[Response]
    errors: tuple[float, float]
    errors_of_no_change: tuple[float, float]


class _Unknowns:
    """Each parameter's common value and each crop's departure from it, as standard normal numbers."""

    def __init__(self, parameters: Sequence[Parameter], crops: Sequence[str]) -> None:
        self.entries = [
            (each, crop) for each in parameters for crop in ("", *(crops if each.by_crop else ()))
        ]

    def response(self, numbers: Floats) -> Response:
        found, common = {}, 0.0
        for (each, crop), number in zip(self.entries, numbers, strict=True):
            if not crop:
                common = logit((each.usual - each.low) / (each.high - each.low)) + each.doubt * number
            place = expit(common + (_AMONG_CROPS * number if crop else 0.0))
            found[each.name, crop] = float(each.low + (each.high - each.low) * place)
        return found


def _pairs(panel: Panel, years: Sequence[int]) -> pd.DataFrame:
    """Each pair of an agent's years, from the one with more or cheaper water: models are asked about cuts."""
    known, rows = panel.conditions, []
    for base, target in combinations(panel.positions(years), 2):
        both = np.flatnonzero((panel.choices.water[:, [base, target]].sum(axis=2) > 0).all(axis=1))
        for given_water, scarcity in ((True, -known.water_use), (False, known.water_price)):
            first, second = scarcity[both, base], scarcity[both, target]
            tells = np.abs(second - first) > _LEAST_CHANGE * np.maximum(np.abs(first), np.abs(second))
            rows += [
                (agent, *((base, target) if is_cut else (target, base)), given_water)
                for agent, is_cut in zip(both[tells], (second > first)[tells], strict=True)
            ]
    pairs = pd.DataFrame(rows, columns=["agent", "base", "target", "given_water"])
    if len(np.union1d(pairs["base"], pairs["target"])) < FEWEST_YEARS:
        raise InputError(
            f"--fit {spans(years)}: the panel is too short to fit. It needs at least {FEWEST_YEARS} years of "
            f"the same agents, in which their water or its price differs by {_LEAST_CHANGE:.0%} or more. "
            "Give more years, with a dry one among them."
        )
    return pairs.sample(_MOST_CASES, random_state=0) if len(pairs) > _MOST_CASES else pairs


def fit(
    model_class: type[FarmModel[Any]],
    options: FarmOptions,
    panel: Panel,
    years: Sequence[int],
    note: Callable[[str], None],
) -> Fit:
    """Reads nothing of the panel's other years."""
    tables: Tables = panel.without(panel.years.difference(years))
    pairs = _pairs(panel, years)
    pairs.index = pd.Index(
        [
            f"{panel.agents[row.agent]} in {panel.years[row.base]}, case {row.Index}"
            for row in pairs.itertuples()
        ]
    )
    bases = pd.DataFrame(
        {"case": pairs.index, "agent": panel.agents[pairs["agent"]], "year": panel.years[pairs["base"]]}
    )
    model = model_class.on_tables(options, cases(tables, bases))
    pairs = pairs.loc[list(model.labels["agent"])]
    agent, base, target, given_water = (pairs[name].to_numpy() for name in pairs)
    year = Conditions(*(each[agent, target] for each in panel.conditions))
    before, observed = (np.array(panel.choices)[:, agent, each] for each in (base, target))

    # As in a Poisson regression, a miss counts against the root of the crop's usual size.
    usual = np.array(panel.choices)[:, :, panel.positions(years)].mean(axis=2)[:, agent]
    weight = 1 / np.sqrt(np.where(usual > 0, usual, np.inf))
    weight *= before > 0  # No response brings in a crop that the base lacks.
    noise = np.sqrt((((before - observed) * weight) ** 2).sum(axis=(1, 2)) / (weight > 0).sum(axis=(1, 2)))
    # Each observation serves in many pairs, but is evidence once.
    reuse = 2 * len(pairs) / len({*zip(agent, base, strict=True), *zip(agent, target, strict=True)})
    weight /= np.maximum(noise, 1e-9)[:, None, None] * np.sqrt(reuse)
    counts = weight > 0

    has_rain = np.nan_to_num(np.abs(year.rain - panel.conditions.rain[agent, base])).any()
    unknowns = _Unknowns(
        [each for each in model_class.response if has_rain or not each.of_rain],
        list(panel.crops[counts[0].any(axis=0)]),
    )
    calibrating = np.array([each.calibrates for each, _ in unknowns.entries])
    calibrated_at = np.full(calibrating.sum(), np.nan)

    def predicted(numbers: Floats) -> Floats:
        model.adopt(unknowns.response(numbers))
        if not np.array_equal(calibrated_at, numbers[calibrating]):
            model.calibrate()
            calibrated_at[:] = numbers[calibrating]
        return np.array(predict(model, panel.crops, year, given_water))

    def misses(numbers: Floats) -> Floats:
        return np.concatenate([((predicted(numbers) - observed) * weight)[counts], numbers])

    def slopes(numbers: Floats) -> Floats:
        at, steps = misses(numbers), _STEP * np.eye(len(numbers))
        found = {i: misses(numbers + steps[i]) - at for i in np.argsort(calibrating, kind="stable")}
        return np.column_stack([found[i] for i in range(len(numbers))]) / _STEP

    best = least_squares(misses, np.zeros(len(calibrating)), slopes, ftol=1e-3, xtol=1e-3, max_nfev=_ROUNDS)
    if best.status == 0:
        note(f"The fit was still improving after {_ROUNDS} rounds, so its parameters may not be the best.")
    pair_of_miss = np.nonzero(counts)[1]
    spread = _uncertainty(best.jac, best.fun, base[pair_of_miss], target[pair_of_miss])
    numbers = np.random.default_rng(0).multivariate_normal(best.x, spread, DRAWS, method="eigh")

    def errors(guess: Floats) -> tuple[float, float]:
        area, water = error(guess, observed, (1, 2))
        return float(area), float(water)

    return Fit(
        unknowns.response(best.x),
        [unknowns.response(each) for each in numbers],
        errors(predicted(best.x)),
        errors(before),
    )


def _uncertainty(slopes: Floats, misses: Floats, base: np.ndarray, target: np.ndarray) -> Floats:
    """The jackknife's covariance over years, whose weather agents share, plus what is left of the prior's."""
    moves, prior = [], np.ones(slopes.shape[1], bool)
    for year in np.union1d(base, target):
        kept = np.concatenate([(base != year) & (target != year), prior])
        moves.append(np.linalg.lstsq(slopes[kept], -misses[kept], rcond=None)[0])
    moved = np.array(moves) - np.mean(moves, axis=0)
    inverse = np.linalg.inv(slopes.T @ slopes)
    return (len(moved) - 1) / len(moved) * moved.T @ moved + inverse @ inverse
