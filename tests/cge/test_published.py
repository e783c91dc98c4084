"""The model on real GTAP data, against a solution by GEMPACK."""

import numpy as np
import pytest

from coupler_macro.cge.model import Cge
from coupler_macro.gtap.long_csv import VALUES, LongTable


def test_a_tariff_rise_matches_gempack(reference_data):
    folder = reference_data / "economy" / "gtap_nus333"
    model = Cge.create(gtap=folder, categories=["AGR"], currency="USD")
    before = {name: values.copy() for name, values in model.values.items()}
    model.values["tariff_ratio"][...] = 1.1
    model.values["saving_ratio"][model.labels["region"].index("USA")] = 1.1617923
    model.update()
    gempack = LongTable(folder / "gempack_solution_tm10.csv", VALUES)
    # Percentage points. GEMPACK integrates a Divisia index of real GDP, where ours is Tornqvist's.
    comparisons = {
        "sector_output": ("qo", 1e-4),
        "sector_price": ("pds", 1e-4),
        "consumer_price": ("ppriv", 1e-4),
        "investment": ("qinv", 1e-4),
        "nominal_gdp": ("vgdp", 1e-4),
        "gdp": ("qgdp", 0.003),
    }
    for name, (theirs, tolerance) in comparisons.items():
        expected = gempack.array(theirs, [model.labels[dim] for dim in model.variable(name).dims[::-1]]).T
        assert np.abs(expected).max() > 0.5
        np.testing.assert_allclose(
            100 * (model.values[name] / before[name] - 1), expected, rtol=0, atol=tolerance
        )
    expected = gempack.array("ev", [model.labels["region"]])
    missed = model.values["equivalent_variation"] / 1e6 - expected
    assert (np.abs(missed) < 1e-5 * model.calibration.data.income).all()
    assert (np.abs(expected) > 1e-3 * model.calibration.data.income).all()


def test_a_land_shock_on_gtap_9(reference_data):
    model = Cge.create(
        gtap=reference_data / "economy" / "gtap9_sample_7x6", categories=["crops"], currency="USD"
    )
    europe, before = model.labels["region"].index("eu"), model.values["sector_output"][:, 0].copy()
    model.values["land_fixed"][europe], model.values["land_ratio"][europe] = 1, 0.9
    model.update()
    output_ratio = model.values["sector_output"][:, 0] / before
    assert model.values["land_use_ratio"][europe, 0] == pytest.approx(0.9, rel=1e-10)
    assert 0.9 < output_ratio[europe] < 1 < np.delete(output_ratio, europe).min()
    assert model.values["price_ratio"].argmax() == europe
    assert model.values["price_ratio"].min() > 1
    assert abs(model.values["walras_error"]) < 1e-12
