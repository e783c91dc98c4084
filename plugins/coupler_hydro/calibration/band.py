"""A band of uncertainty around a simulated series, from its errors in the fitting years."""

import numpy as np

from coupler_hydro.arrays import Floats

from .scores import OFFSET

CONFIDENCE = 0.9
LEAST_PAIRS = 20  # fewer have no value outside such a band
PAIRS_IN_A_CLASS, MOST_CLASSES = 100, 5


def band(observed: Floats, fitted: Floats, simulated: Floats) -> tuple[Floats, Floats]:
    """The lower and upper limits around `simulated`, from the pairs of `observed` and `fitted`.

    Relative errors differ between droughts and floods, so they are ranked within classes of like values.
    """
    offset = OFFSET * observed.mean()
    known, wanted = (np.log(np.maximum(each, 0) + offset) for each in (fitted, simulated))
    errors = np.log(observed + offset) - known
    count = np.clip(len(known) // PAIRS_IN_A_CLASS, 1, MOST_CLASSES)
    # Equal values, as of a dry river or a full dam, must fall into one class.
    edges = np.quantile(known, np.arange(1, count) / count)
    ranks = np.searchsorted(edges, known)
    classes = [ranks == rank for rank in np.unique(ranks)]
    tails = ((1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2)
    centres = [np.median(known[each]) for each in classes]
    limits = np.array([np.quantile(errors[each], tails, method="weibull") for each in classes])
    lower, upper = (np.exp(wanted + np.interp(wanted, centres, limit)) - offset for limit in limits.T)
    return np.maximum(lower, 0), np.maximum(upper, 0)
