import numpy as np
import pytest

from coupler_macro import io
from coupler_macro.iotables import aggregate, from_pymrio, pymrio_account

pymrio = pytest.importorskip("pymrio")
pytestmark = pytest.mark.filterwarnings("ignore")

STRESSOR = ("emission_type2", "water")


def test_results_agree():
    system = pymrio.load_test()
    table = from_pymrio(system)
    water = pymrio_account(system.emissions, STRESSOR)
    system.calc_all(include_ghosh=True)
    ours, direct = io.multipliers(table, water), system.emissions.S.loc[STRESSOR]
    pairs = [
        (table.output, system.x.iloc[:, 0]),
        (io.technical_coefficients(table), system.A),
        (io.allocation_coefficients(table), system.B),
        (io.leontief_inverse(table), system.L),
        (io.ghosh_inverse(table), system.G),
        (ours["output_backward"], system.L.sum()),
        (ours["output_forward"], system.G.sum(axis=1)),
        (io.direct_water_use(table, water), direct),
        (io.virtual_water(table, water), system.emissions.M.loc[STRESSOR]),
        (ours["water_backward"], system.emissions.M.loc[STRESSOR] / direct),
        (ours["water_forward"], 1 + system.emissions.M_down.loc[STRESSOR] / direct),
    ]
    for own, theirs in pairs:
        np.testing.assert_allclose(own, theirs, rtol=1e-10, atol=1e-15)


def test_aggregation_agrees():
    system = pymrio.load_test()
    groups = dict(zip(system.get_regions(), "aabbcc", strict=True))
    ours = aggregate(from_pymrio(system), regions=groups)
    system.calc_all().aggregate(region_agg=list(groups.values()))
    np.testing.assert_allclose(ours.flows, system.Z, rtol=1e-12)
