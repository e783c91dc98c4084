from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import coupler
from coupler import SolveError
from coupler.coupling.system import System
from interop import plain_models
from interop.studies import MARKET, plain, toy, write, years


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (1, "pass 2: model 'demand' crashed: ZeroDivisionError: no water"),
        (3, r"pass \d: model 'demand': the output 'price' is nan"),
    ],
)
def test_a_failing_model_is_named_and_finished_results_are_kept(tmp_path, monkeypatch, fault, message):
    (tmp_path / "own").mkdir()
    write(tmp_path / "own", "demand.yaml", end_time=10)
    study = write(
        tmp_path,
        models={
            "supply": plain("Supply"),
            "demand": plain("Failing", config="own/demand.yaml"),
            "idle": plain("SavingStore"),
        },
        links=MARKET,
        coupling=years(3, first_year=2020),
        scenarios={"bad": {"demand.fault": fault}},
    )
    monkeypatch.chdir(tmp_path)
    before_closing = []
    close = System.close

    def closing(system):
        before_closing.append(len(plain_models.FINALISED))
        close(system)

    monkeypatch.setattr(System, "close", closing)
    with pytest.raises(SolveError, match=f"scenario 'bad', year 2021, {message}"):
        coupler.run(study, out="out")
    assert sorted(plain_models.FINALISED[before_closing[0] :]) == ["Failing", "SavingStore", "Supply"]
    assert Path.cwd() == tmp_path
    with xr.open_dataset(tmp_path / "out" / "results.nc") as saved:
        np.testing.assert_allclose(saved["demand_price"], [[100, 100, 100], [100, np.nan, np.nan]])


@pytest.mark.parametrize(("fault", "goes_on"), [(3, False), (5, True)])
def test_a_failure_in_a_nested_study_names_both_models(tmp_path, command, fault, goes_on):
    write(tmp_path, "inner.yaml", models={"deep": toy("Faulty", data=".")})
    study = write(
        tmp_path,
        models={"basin": {"bmi": "coupler:CoupledBmi", "config": "inner.yaml"}},
        scenarios={"bad": {"basin.deep_fault": fault}, "later": {"basin.deep_fault": 0}},
    )
    code, printed = command("run", study, "--out", tmp_path / "out")
    assert code == 3, printed
    assert "scenario 'bad', year 0, pass 1: model 'basin': year 0, pass 1: model 'deep'" in printed
    assert (tmp_path / "finalised").exists()
    saved = xr.load_dataset(tmp_path / "out" / "results.nc")
    assert saved["converged"].values.ravel().tolist() == [True, False, goes_on]
