"""All that a worker needs to run any member, as plain data that travels without a shared disk."""

from __future__ import annotations

import copy
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from coupler.study.ensemble import Ensemble

OPTION_PREFIX = "models."


@dataclass(frozen=True)
class Structure:
    """One choice of models. `study` is resolved; `parameters` are those that these models have."""

    choices: dict[str, str]
    study: dict[str, Any]
    parameters: frozenset[str]


@dataclass(frozen=True)
class Job:
    """`files` holds every input by its absolute path. `kept` names the variables that a member returns.

    `code` has the hash of each package that holds a model.
    """

    fingerprint: str
    folder: str
    ensemble: Ensemble
    structures: tuple[Structure, ...]
    samples: NDArray[np.float64]
    kept: tuple[str, ...]
    files: dict[str, bytes]
    versions: dict[str, str]
    code: dict[str, str]

    @property
    def climates(self) -> list[str | None]:
        return climates_of(self.ensemble)

    @property
    def shape(self) -> tuple[int, int, int]:
        """Members are numbered through structures, then climates, then samples."""
        return len(self.structures), len(self.climates), len(self.samples)

    def member_study(self, member: int) -> dict[str, Any]:
        structure, climate, sample = np.unravel_index(member, self.shape)
        return vary(self.structures[structure], self.ensemble, self.climates[climate], self.samples[sample])


def climates_of(ensemble: Ensemble) -> list[str | None]:
    return [*ensemble.climates] or [None]


def vary(
    structure: Structure, ensemble: Ensemble, climate: str | None, values: NDArray[np.float64]
) -> dict[str, Any]:
    """The study of one member: the climate, then the sampled values, on top of the study's own inputs."""
    study = copy.deepcopy(structure.study)
    settings = [
        (name, each) for name, listed in ensemble.climates.get(climate or "", {}).items() for each in listed
    ]
    for (name, parameter), value in zip(ensemble.parameters.items(), values.tolist(), strict=True):
        if name not in structure.parameters:
            continue
        if name.startswith(OPTION_PREFIX):
            _, model, option = name.split(".", 2)
            study["models"][model][option] = value
        else:
            settings.append((name, parameter.setting(value)))
    for name, setting in settings:
        study["inputs"].setdefault(name, []).append(setting.model_dump(mode="json", exclude_none=True))
    return study
