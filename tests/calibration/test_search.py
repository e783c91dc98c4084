import numpy as np
import pytest

from coupler import SolveError
from coupler_hydro.calibration.search import maximise
from coupler_hydro.parameters import Parameter

PARAMETERS = [
    Parameter("x", 1, 0, 10, "1", ""),
    Parameter("y", 1, 0.01, 100, "1", "", logarithmic=True),
    Parameter("idle", 3, 0, 10, "1", ""),
]
START = {"x": 1.0, "y": 1.0, "idle": 3.0}


def two_peaks(values):
    """The start lies on the lower peak. The higher one is at x = 8 and y = 20."""
    x, y = values["x"], np.log(values["y"] / 20)
    return 0.6 * np.exp(-((x - 1) ** 2)) + np.exp(-((x - 8) ** 2) / 4) * np.exp(-(y**2) / 9)


def test_the_higher_peak_is_found_and_an_idle_parameter_stays_put():
    found = maximise(two_peaks, PARAMETERS, START, 1000, 0)
    assert found == pytest.approx({"x": 8, "y": 20, "idle": 3}, rel=0.03)


def test_the_runs_are_counted_kept_in_bounds_and_seeded():
    def trials(seed):
        seen = []
        maximise(lambda values: seen.append(values) or values["x"] / 10, PARAMETERS, START, 100, seed)
        return seen

    seen = trials(1)
    assert 10 < len(seen) <= 100
    assert all(each.low <= values[each.name] <= each.high for values in seen for each in PARAMETERS)
    assert seen == trials(1) != trials(2)


def test_runs_that_cannot_be_scored_are_passed_over():
    found = maximise(
        lambda values: np.nan if values["x"] < 4 else two_peaks(values), PARAMETERS, START, 600, 0
    )
    assert found["x"] == pytest.approx(8, rel=0.03)
    with pytest.raises(SolveError, match="no parameters gave a flow"):
        maximise(lambda values: np.nan, PARAMETERS, START, 100, 0)
