import numpy as np
import pytest

from coupler_hydro.calibration.band import band


def test_the_band_holds_nine_tenths_of_new_flows_both_low_and_high():
    generator = np.random.default_rng(0)
    simulated = generator.lognormal(0, 1, 20_000)
    observed = simulated * generator.lognormal(0.1, 0.1 + 0.4 / (1 + simulated))
    lower, upper = band(observed[:5000], simulated[:5000], simulated[5000:])
    within, low = (lower <= observed[5000:]) & (observed[5000:] <= upper), simulated[5000:] < 1
    assert [within[low].mean(), within[~low].mean()] == pytest.approx([0.9, 0.9], abs=0.02)


def test_a_river_that_is_mostly_dry_has_a_band():
    simulated = np.concatenate([np.zeros(700), np.linspace(1, 5, 300)])
    lower, upper = band(simulated, simulated, simulated)
    np.testing.assert_allclose([lower, upper], [simulated, simulated], atol=1e-12)
