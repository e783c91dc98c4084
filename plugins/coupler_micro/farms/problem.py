"""The domain of each agent's choice, and the proof that it is never empty."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from coupler import InputError
from coupler_micro.farms.activities import Activities, list_activities, list_variants
from coupler_micro.farms.constraints import Constraint
from coupler_micro.farms.data import Farms
from coupler_micro.farms.options import FarmOptions
from coupler_micro.solver.programme import Domain, Solver
from coupler_micro.solver.workspace import Flags, Floats

LAND, IRRIGABLE, WATER = range(3)  # the first rows of every agent
# A limit that the plan meets exactly by chance, or a supply of zero, would have no unique shadow price.
_WATER_SLACK = 1e-10
_MOST_AGENTS_NAMED = 5


@dataclass(frozen=True)
class Problem:
    """`domain` holds the benchmark's allotment. Its water row counts in `water_unit`, m3 by agent."""

    farms: Farms
    variants: pd.DataFrame
    activities: Activities
    domain: Domain
    row_names: list[list[str]]
    water_unit: Floats

    def water_limit(self, volume: Floats) -> Floats:
        """The upper limit of the water row, for m3 at the benchmark's needs per hectare."""
        return volume / self.water_unit + _WATER_SLACK

    def watered_domain(self) -> Domain:
        """The domain in which no crop goes unwatered."""
        domain = self.domain.copy()
        domain.upper[:, : domain.width][self.activities.unwatered] = 0.0
        return domain

    def infeasible(self, domain: Domain) -> Flags:
        observed = self.activities.observed
        solver = Solver(domain, observed)
        solver.maximise(
            np.zeros_like(observed), np.tile(np.eye(domain.width), (len(observed), 1, 1)), observed
        )
        return solver.failed


def build_problem(farms: Farms, constraints: list[list[Constraint]], options: FarmOptions) -> Problem:
    """Raises InputError for a farm with no plan at the benchmark. All others have one at any supply."""
    may_go_dry = np.tile(farms.crops["permanent"].to_numpy(bool), (len(farms.agents), 1))
    problem = _assemble(farms, constraints, may_go_dry, options)
    _check_benchmark(problem)
    drought = problem.domain.copy()
    drought.upper[:, drought.width + WATER] = 0.0
    obliged = problem.infeasible(drought)
    if not obliged.any():
        return problem
    # Some constraint makes these agents sow irrigated crops, whether or not water comes.
    for agent in np.flatnonzero(obliged):
        for each in constraints[agent]:
            may_go_dry[agent] |= (each.coefficients != 0) & np.isfinite(
                np.where(each.coefficients > 0, each.lower, each.upper)
            )
    return _assemble(farms, constraints, may_go_dry, options)


def _area_limits(farms: Farms, options: FarmOptions) -> tuple[Floats, Floats]:
    """The least and greatest share of each crop, its variants included."""
    permanent = farms.crops["permanent"].to_numpy(bool)
    growth = np.where(permanent, options.permanent_change, farms.crops["max_expansion"].to_numpy(float))
    greatest = np.where(np.isnan(farms.max_area), farms.area * (1 + growth), farms.max_area)
    least = farms.area * permanent * (1 - options.permanent_change)
    return least / farms.land[:, None], np.where(np.isnan(greatest), np.inf, greatest) / farms.land[:, None]


def _assemble(
    farms: Farms, constraints: list[list[Constraint]], may_go_dry: Flags, options: FarmOptions
) -> Problem:
    variants = list_variants(farms, options)
    activities = list_activities(farms, variants, may_go_dry, options.shrinkage)
    least, greatest = _area_limits(farms, options)
    agents, width = activities.observed.shape
    irrigated = farms.crops["irrigated"].to_numpy(float)
    irrigable = farms.irrigable_area / farms.land
    thirstiest = np.maximum(activities.water.max(axis=1), 1.0)
    bounds = np.zeros((2, agents, width))
    crop_names = list(farms.crops.index)
    limits: list[list[Constraint]] = []
    for agent, size in enumerate(activities.sizes):
        parent, planted = activities.parent[agent], activities.planted[agent]
        rows = [
            Constraint("land", 1.0 * (np.arange(width) < size), 1.0, 1.0),
            Constraint("irrigable_area", irrigated[parent] * planted, -np.inf, irrigable[agent]),
            Constraint("allotment", activities.water[agent] / thirstiest[agent], -np.inf, np.inf),
        ]
        alone = planted & (np.bincount(parent, planted)[parent] == 1)
        bounds[0, agent, alone] = least[agent, parent[alone]]
        bounds[1, agent, :size] = np.where(alone, greatest[agent, parent], np.inf)[:size]
        for crop in np.unique(parent[planted & ~alone]):
            if least[agent, crop] > 0 or greatest[agent, crop] < np.inf:
                members = 1.0 * (planted & (parent == crop))
                lower = least[agent, crop] or -np.inf
                rows.append(Constraint(f"area of {crop_names[crop]}", members, lower, greatest[agent, crop]))
        for constraint in constraints[agent]:
            coefficients = constraint.coefficients[parent] * planted
            scale = np.abs(coefficients).max() or 1.0
            rows.append(
                Constraint(
                    constraint.name, coefficients / scale, constraint.lower / scale, constraint.upper / scale
                )
            )
        limits.append(rows)
    names = [[row.name for row in rows] for rows in limits]
    problem = Problem(
        farms, variants, activities, _pack(farms, activities, bounds, limits), names, thirstiest * farms.land
    )
    problem.domain.upper[:, width + WATER] = problem.water_limit(farms.allotment)
    return problem


def _pack(farms: Farms, activities: Activities, bounds: Floats, limits: list[list[Constraint]]) -> Domain:
    counts = np.array([len(rows) for rows in limits], np.int64)
    matrix = np.zeros((len(limits), counts.max(), bounds.shape[2]))
    lower, upper = np.full(matrix.shape[:2], -np.inf), np.full(matrix.shape[:2], np.inf)
    for agent, rows in enumerate(limits):
        for number, row in enumerate(rows):
            matrix[agent, number], lower[agent, number], upper[agent, number] = (
                row.coefficients,
                row.lower,
                row.upper,
            )
    return Domain(
        tuple(farms.agents.index),
        activities.sizes,
        counts,
        matrix,
        np.hstack([bounds[0], lower]),
        np.hstack([bounds[1], upper]),
    )


def _check_benchmark(problem: Problem) -> None:
    domain = problem.watered_domain()
    failing = np.flatnonzero(problem.infeasible(domain))
    if not len(failing):
        return
    # Lift the rows one by one, restoring those whose loss would end the conflict: they are its cause.
    needed = np.zeros(domain.rows.shape[:2], bool)
    for row in reversed(range(LAND + 1, domain.rows.shape[1])):
        lifted, column = domain.copy(), domain.width + row
        lifted.lower[:, column], lifted.upper[:, column] = -np.inf, np.inf
        needed[:, row] = ~problem.infeasible(lifted)
        still = ~needed[:, row]
        domain.lower[still, column], domain.upper[still, column] = -np.inf, np.inf
    messages = []
    for agent in failing[:_MOST_AGENTS_NAMED]:
        causes = [
            f"'{name}'" for name, cause in zip(problem.row_names[agent], needed[agent], strict=False) if cause
        ]
        messages.append(
            f"the farm of agent '{problem.farms.agents.index[agent]}' is infeasible: no plan meets "
            f"{' and '.join(causes)} on its land, with the crops it knows and their limits. Relax the "
            "limit in the agents or constraints table, or give the agent a constraint of its own with the "
            "same name."
        )
    if len(failing) > _MOST_AGENTS_NAMED:
        messages.append(f"{len(failing) - _MOST_AGENTS_NAMED} more farms are infeasible.")
    raise InputError(*messages)
