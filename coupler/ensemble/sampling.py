"""Parameter values for the members, from a seed alone."""

from __future__ import annotations

from importlib import import_module
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.stats import qmc, triang

from coupler.errors import InputError
from coupler.study.ensemble import Ensemble, Parameter

MORRIS_LEVELS = 4


def salib(module: str) -> Any:
    try:
        return import_module(f"SALib.{module}")
    except ImportError:
        raise InputError(
            "Sobol and Morris sampling need SALib. Install coupler with its extra 'ensemble'."
        ) from None


def unit_problem(count: int) -> dict[str, Any]:
    """SALib's description of the unit cube, in which all sampling and analysis is done."""
    return {
        "num_vars": count,
        "names": [f"x{index}" for index in range(count)],
        "bounds": [[0.0, 1.0]] * count,
    }


def unit_samples(ensemble: Ensemble) -> NDArray[np.float64]:
    """Quantiles over (sample, parameter)."""
    count, sampling = len(ensemble.parameters), ensemble.sampling
    if count == 0:
        return np.empty((1, 0))
    if sampling.method == "latin_hypercube":
        return np.asarray(qmc.LatinHypercube(count, seed=sampling.seed).random(sampling.size))
    # SALib takes a seed of 0 for none.
    common = {"problem": unit_problem(count), "N": sampling.size, "seed": sampling.seed + 1}
    if sampling.method == "sobol":
        return np.asarray(salib("sample.sobol").sample(**common, calc_second_order=False))
    return np.asarray(salib("sample.morris").sample(**common, num_levels=MORRIS_LEVELS))


def _at_quantiles(parameter: Parameter, quantiles: NDArray[np.float64]) -> NDArray[np.float64]:
    low, high = parameter.between
    if parameter.mode is not None:
        quantiles = triang.ppf(quantiles, (parameter.mode - low) / (high - low))
    return np.clip(low + quantiles * (high - low), low, high)


def parameter_values(ensemble: Ensemble, quantiles: NDArray[np.float64]) -> NDArray[np.float64]:
    values = np.empty_like(quantiles)
    for column, parameter in enumerate(ensemble.parameters.values()):
        values[:, column] = _at_quantiles(parameter, quantiles[:, column])
    return values
