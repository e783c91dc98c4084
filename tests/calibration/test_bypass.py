import pytest

from hydro.small_basin import plot
from hydro.test_land import EVERGREEN, run_from


@pytest.mark.parametrize("wetness", [0, 0.5, 0.8])
def test_rain_bypasses_the_soil_by_the_square_of_its_wetness(wetness):
    # The soil holds 150 mm, so nothing drains through it.
    simulation = plot("swat_like", 1, cover=EVERGREEN, precipitation=25)
    totals, *_ = run_from(simulation, {"bypass_share": 0.6}, soil=150 * wetness)
    assert totals["percolation"] == pytest.approx(0.6 * wetness**2 * (25 - totals["surface_runoff"]))
    assert totals["balance_error"] == pytest.approx(0, abs=1e-9)
