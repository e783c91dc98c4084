"""Release 1's studies, as its `init` wrote them, and its surface. The folder `1` is never rewritten.

The other Douro studies share the data of `douro`, so their files lie beside its own. Where release 1 was
wrong, `1-corrected` holds the columns that changed, and its README says why.
"""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from coupler_micro.farms.activities import IDLE
from coupler_micro.pmaup import model as pmaup
from releases.surface import surface

RELEASE = Path(__file__).parent / "1"
CORRECTED = RELEASE.with_name("1-corrected")
# These tell of the way to the answer, or are a solver's rounding.
NOT_ANSWERS = ("iterations", "outer_iterations", "residual", "walras_error")


def assert_same_numbers(name, folder, *, corrected=True):
    stored, found = (
        pd.read_csv(path) for path in (RELEASE / "summaries" / f"{name}.csv", folder / "summary.csv")
    )
    assert set(stored) <= set(found)
    if corrected and (path := CORRECTED / f"{name}.csv").exists():
        stored = stored.assign(**pd.read_csv(path, dtype=float))
    for column, values in stored.items():
        if column.partition(" [")[0] in NOT_ANSWERS:
            continue
        if values.dtype.kind == "f":
            # A volume of under a cubic metre is rounding too.
            floor = 1 if column.endswith("[m3]") else 1e-9
            atol = max(1e-6 * np.nan_to_num(values.abs().max()), floor)
            np.testing.assert_allclose(found[column], values, rtol=0, atol=atol, err_msg=column)
        else:
            assert list(found[column]) == list(values), column


@pytest.fixture(autouse=True)
def without_drawing(monkeypatch):
    monkeypatch.setattr("coupler.report.render_report", lambda results: "")


@pytest.mark.parametrize(
    "name",
    [
        "minimal",
        "murcia",
        "drought-allocation",
        "douro",
        *(
            pytest.param(f"douro-{name}", marks=pytest.mark.long)
            for name in ("drought", "modernisation", "dynamic")
        ),
    ],
)
def test_a_study_keeps_its_numbers(name, command, tmp_path):
    study = f"douro/{name.removeprefix('douro-')}.yaml" if name.startswith("douro-") else name
    code, printed = command("run", RELEASE / "studies" / study, "--out", tmp_path)
    assert code == 0, printed
    assert_same_numbers(name, tmp_path)


@pytest.mark.long
def test_nothing_but_the_correction_of_pmaup_moves_the_douro(command, tmp_path, monkeypatch):
    measure = pmaup.measure_attributes

    def as_in_release_1(problem, domain):
        attributes = measure(problem, domain)
        attributes.linear[:, 1:, IDLE] = 0.0
        return attributes

    monkeypatch.setattr(pmaup, "measure_attributes", as_in_release_1)
    code, printed = command("run", RELEASE / "studies/douro", "--out", tmp_path)
    assert code == 0, printed
    assert_same_numbers("douro", tmp_path, corrected=False)


@pytest.mark.long
def test_the_ensemble_keeps_its_numbers(command, tmp_path):
    smaller = (
        "ensemble.sampling.size=1",
        "ensemble.models={micro: [pmp, lp], macro: [cge, io], hydro: [bucket]}",
        "ensemble.least_policy=null",
    )
    changes = [word for change in smaller for word in ("--set", change)]
    study = RELEASE / "studies/douro/ensemble.yaml"
    code, printed = command("ensemble", study, "--out", tmp_path, "--workers", 1, *changes)
    assert code == 0, printed
    assert_same_numbers("douro-ensemble", tmp_path)


@pytest.mark.long
def test_the_douro_keeps_its_numbers_on_real_files(command, tmp_path, reference_data):
    crops, economy = reference_data / "farms/spain_crops", reference_data / "economy"
    real = {
        "hydro.weather": reference_data / "water/aemet_duero",
        "micro.faostat_prices": crops / "faostat_spain_production_value_2010_2022.csv",
        "micro.provincial_yields": f"[{crops / 'yield_wheat_ES.csv'}, {crops / 'yield_maize_ES.csv'}]",
        "macro.national_table": economy / "spain_ine/cne_tod_16_en.xlsx",
        "macro.regional_shares": economy / "spain_nuts2/labour_shares_2016.csv",
    }
    changes = [word for key, value in real.items() for word in ("--set", f"models.{key}={value}")]
    code, printed = command("run", RELEASE / "studies/douro", "--out", tmp_path, *changes)
    assert code == 0, printed
    assert_same_numbers("douro-real", tmp_path)


def test_its_flags_names_keys_and_variables_remain():
    assert sorted(set(json.loads((RELEASE / "surface.json").read_text())) - set(surface())) == []
