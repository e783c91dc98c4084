"""An ensemble's outcomes, targets and objective, checked against what its members give."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from coupler.coupling.amounts import amount_in
from coupler.ensemble.variables import Labels
from coupler.errors import InputError, Problems, suggest
from coupler.model.variables import Output
from coupler.roles.headlines import ENSEMBLE_OUTCOMES
from coupler.study.ensemble import Ensemble
from coupler.study.loading import StudyFile
from coupler.units import conversion_factor, product_of, split_quantity


@dataclass(frozen=True)
class Criteria:
    """What the analysis judges by, with every number in its outcome's own unit."""

    outcomes: tuple[str, ...]
    targets: dict[str, tuple[float, float]]
    weights: dict[str, float]
    objective_unit: str


def resolve_criteria(
    file: StudyFile, ensemble: Ensemble, variables: dict[str, tuple[Output, Labels]]
) -> Criteria:
    units = {name: variable.unit for name, (variable, labels) in variables.items() if not labels}
    search, problems = ensemble.least_policy, Problems()
    asked = {
        "outcomes": ensemble.outcomes or (),
        "targets": ensemble.targets,
        "objective": ensemble.objective,
    }
    for section, names in (asked | {"least_policy": [search.outcome] if search else []}).items():
        for name in names:
            if name not in units:
                place = file.place(("ensemble", section))
                problems.add(
                    f"{place}: '{name}' is not one value that all members give. " + suggest(name, units)
                )
    problems.raise_if_any()
    targets, weights, objective_unit = {}, {}, ""
    for name, target in ensemble.targets.items():
        with problems.gather(f"{file.place(('ensemble', 'targets', name))}: "):
            limits = ((target.at_least, -np.inf), (target.at_most, np.inf))
            low, high = (
                absent if amount is None else amount_in(amount, units[name]) for amount, absent in limits
            )
            targets[name] = low, high
    for name, weight in ensemble.objective.items():
        with problems.gather(f"{file.place(('ensemble', 'objective', name))}: "):
            number, unit = split_quantity(str(weight))
            term = product_of(unit or "1", units[name])
            objective_unit = objective_unit or _tidy(term, units[name], file.study.currency)
            weights[name] = number * conversion_factor(term, objective_unit)
    if search:
        with problems.gather(f"{file.place(('ensemble', 'least_policy', 'at_least'))}: "):
            amount_in(search.at_least, units[search.outcome])
    problems.raise_if_any()
    default = [name for name in ENSEMBLE_OUTCOMES if name in units] or list(units)
    return Criteria(tuple(dict.fromkeys(ensemble.outcomes or default)), targets, weights, objective_unit)


def _tidy(unit: str, *candidates: str) -> str:
    for candidate in candidates:
        try:
            conversion_factor(unit, candidate)
        except InputError:
            continue
        return candidate
    return unit
