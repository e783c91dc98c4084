"""An aquifer with a stock, against the closed forms of a pumped linear store."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hydro.managed_basin import DAY, chain, operate
from hydro.small_basin import rows

HM3 = DAY / 1e6  # a day in 1 m3/s
DAYS = np.arange(1, 3001)


def pumped(pumping, recharge, residence, stock):
    """From the balance without pumping, in which the aquifer holds `residence` days of recharge."""
    tables = {
        "subbasins": chain("plain"),
        "demands": rows("user kind subbasin flow source", ("wells", "town", "plain", pumping, "aquifer")),
        "aquifers": rows("subbasin stock", ("plain", stock)),
    }
    start = recharge * residence * HM3
    days = operate(tables, len(DAYS), recharge={"plain": recharge}, aquifer=start, aquifer_days=residence)
    return (
        days.outflow["plain"].to_numpy(),
        days.groundwater["plain"].to_numpy(),
        days.delivery["wells"].to_numpy(),
    )


@settings(max_examples=12)
@given(share=st.floats(0, 1), recharge=st.floats(0.1, 20), residence=st.floats(5, 3000))
def test_baseflow_comes_to_lose_all_that_is_pumped(share, recharge, residence):
    baseflow = pumped(share * recharge, recharge, residence, 100)[0]
    lost = 1 - baseflow / recharge
    assert lost == pytest.approx(share * (1 - (1 + 1 / residence) ** -DAYS), abs=1e-10)
    # A daily step is within half a day of the continuous solution.
    assert lost == pytest.approx(share * (1 - np.exp(-DAYS / residence)), abs=0.5 / residence)


@settings(max_examples=12)
@given(
    times=st.floats(1.5, 4),
    recharge=st.floats(0.5, 5),
    residence=st.floats(20, 500),
    lasts=st.floats(10, 2000),
)
def test_an_overdraft_dries_the_river_then_uses_up_the_stock(times, recharge, residence, lasts):
    excess = (times - 1) * recharge
    stock = excess * HM3 * lasts
    baseflow, groundwater, delivery = pumped(times * recharge, recharge, residence, stock)
    dry = np.log(times / (times - 1)) / np.log(1 + 1 / residence)
    assert np.argmax(baseflow == 0) + 1 == pytest.approx(dry, abs=1 + 1e-6)
    after = dry + 1 < DAYS
    expected = np.maximum(-excess * HM3 * (DAYS - dry), -stock)
    assert groundwater[after] == pytest.approx(expected[after], abs=0.01 * excess * HM3)
    assert delivery[dry + lasts - 1 > DAYS] == pytest.approx(times * recharge)
    assert delivery[dry + lasts + 2 < DAYS] == pytest.approx(recharge)


def test_an_inherited_overdraft_is_made_good_before_the_river_flows_again():
    tables = {"subbasins": chain("plain"), "aquifers": rows("subbasin stock overdraft", ("plain", 50, 20))}
    baseflow = operate(tables, 200, recharge={"plain": 2}).outflow["plain"].to_numpy()
    assert np.argmax(baseflow > 0) == int(20 / (2 * HM3))
