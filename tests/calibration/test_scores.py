import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from coupler_hydro.calibration.scores import kge, kge_inverse, kge_sqrt, nse, pbias, q95_ratio, score_table

flows = st.integers(0, 10**6).map(lambda seed: np.random.default_rng(seed).lognormal(size=50))


def test_a_case_worked_by_hand():
    observed, simulated = np.array([1.0, 2, 3, 4, 5]), np.array([2.0, 1, 4, 3, 10])
    # Sums of squares: 10 observed, 50 simulated, 18 across and 29 of the errors.
    assert nse(observed, simulated) == pytest.approx(1 - 29 / 10)
    assert pbias(observed, simulated) == pytest.approx(100 / 3)
    distance = np.linalg.norm([18 / np.sqrt(500) - 1, np.sqrt(5) - 1, 1 / 3])
    assert kge(observed, simulated) == pytest.approx(1 - distance)


@given(flows)
def test_the_observed_mean_scores_the_known_benchmarks(observed):
    mean = np.full(len(observed), observed.mean())
    assert nse(observed, mean) == pytest.approx(0, abs=1e-12)
    assert kge(observed, mean) == pytest.approx(1 - np.sqrt(2))
    assert pbias(observed, mean) == pytest.approx(0, abs=1e-10)


@given(flows, st.floats(0.1, 3))
def test_a_scaled_flow_scores_in_closed_form(observed, factor):
    assert kge(observed, factor * observed) == pytest.approx(1 - np.sqrt(2) * abs(factor - 1), abs=1e-9)
    assert kge_sqrt(observed, factor**2 * observed) == pytest.approx(
        kge(observed, factor * observed), abs=1e-9
    )
    assert pbias(observed, factor * observed) == pytest.approx(100 * (factor - 1), abs=1e-9)


@given(flows, st.floats(0.5, 1))
def test_low_flow_scores_in_closed_form(observed, factor):
    offset = observed.mean() / 100
    inversely_scaled = (observed + offset) / factor - offset
    assert kge_inverse(observed, inversely_scaled) == pytest.approx(1 - np.sqrt(2) * (1 - factor), abs=1e-9)
    floods_doubled = np.where(observed > np.median(observed), 2, factor) * observed
    assert q95_ratio(observed, floods_doubled) == pytest.approx(factor)


@given(flows, flows)
def test_nse_follows_from_correlation_spread_and_bias(observed, simulated):
    spread, correlation = simulated.std() / observed.std(), np.corrcoef(observed, simulated)[0, 1]
    bias = (simulated.mean() - observed.mean()) / observed.std()
    assert nse(observed, simulated) == pytest.approx(2 * spread * correlation - spread**2 - bias**2)


def test_periods_are_scored_apart_on_observed_days_and_full_enough_months():
    dates = pd.date_range("2001-01-01", "2002-12-31")
    flow = pd.DataFrame({"observed": dates.month.astype(float)}, dates)
    flow["simulated"] = flow["observed"] * np.where(dates.year == 2001, 1, 1.5)
    flow.loc["2001-03-01":"2001-03-12"] = [np.nan, 1e6]
    flow.loc["2001-05-01":"2001-05-11"] = [np.nan, 1e6]
    table = score_table(flow, {"fit": range(2001, 2002), "check": range(2002, 2003)})
    assert table["count"].tolist() == [365 - 23, 11, 365, 12]
    assert table["pbias"].tolist() == pytest.approx([0, 0, 50, 50])
    # The squares of 1 to 12 add up to 650, and those of their distances from the mean to 143.
    assert table["nse"].iloc[[0, 1, 3]].tolist() == pytest.approx([1, 1, 1 - 0.25 * 650 / 143])
