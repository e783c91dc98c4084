"""Models in a process of their own, and compiled ones."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import coupler
from coupler import InputError, SolveError
from interop.studies import MARKET, TOYS, plain, short, write, years


def compiled(folder, compiler, source):
    if shutil.which(compiler) is None:
        pytest.skip(f"needs {compiler}")
    line = [compiler, "-shared", "-fPIC", "-o", "demand.so", Path(__file__).with_name(source)]
    subprocess.run(line, cwd=folder, check=True)


def test_a_c_model_that_crashes_or_hangs_ends_only_its_scenario(tmp_path):
    compiled(tmp_path, "cc", "demand.c")
    faults = {"crash": 1, "hang": 2, "failure": 3, "sound": 0}
    study = write(
        tmp_path,
        models={"supply": plain("Supply"), "demand": {"bmi": "demand.so:register_demand"}},
        links=MARKET,
        coupling={"time_limit": 2},
        scenarios={name: {"demand.fault": fault} for name, fault in faults.items()},
    )
    with pytest.raises(SolveError) as raised:
        coupler.run(study, out=tmp_path / "out")
    for line, words in zip(
        str(raised.value).splitlines(), ("SIGSEGV", "within 2 s", "status 1"), strict=True
    ):
        assert words in line and "model 'demand'" in line
    saved = xr.load_dataset(tmp_path / "out" / "results.nc")
    np.testing.assert_allclose(
        saved["demand_price"].values.ravel(), [100, np.nan, np.nan, np.nan, 100], rtol=1e-7
    )
    with pytest.raises(SolveError, match="SIGSEGV"):
        coupler.run(study, {"coupling.time_limit": None, "scenarios.hang": None})
    with pytest.raises(InputError, match="no function 'register_bmi'"):
        coupler.run(study, {"models.demand.bmi": "demand.so"})


def test_a_fortran_model_runs_in_a_cycle(tmp_path):
    compiled(tmp_path, "gfortran", "demand.f90")
    variables = {
        "quantity": {"direction": "input", "unit": "kg"},
        "price": {"direction": "output", "unit": "EUR/t"},
    }
    models = {"supply": plain("Supply"), "demand": {"bmi": "demand.so", "variables": variables}}
    assert coupler.run(write(tmp_path, models=models, links=MARKET))["demand_price"].item() == pytest.approx(
        100
    )


def test_models_with_static_memory_do_not_overwrite_each_other(tmp_path):
    models = {"small": short("Static", {"volume": 100}), "large": short("Static", {"volume": 5000})}
    results = coupler.run(write(tmp_path, models=models))
    assert (results["small_volume"].item(), results["large_volume"].item()) == (90, 4500)
    models["large"] = short("AlsoStatic", {"volume": 5000})
    with pytest.raises(InputError, match=r"'small'.*share memory.*own_process"):
        coupler.run(write(tmp_path, models=models))


def test_a_time_limit_keeps_a_model_on_one_thread(tmp_path):
    study = write(tmp_path, models={"x": short("Ledger")}, coupling=years(2, time_limit=60))
    assert coupler.run(study)["x_flow"].values.ravel().tolist() == [42, 42]


def test_a_plugin_gives_the_same_in_a_process_of_its_own(tmp_path):
    study = write(tmp_path, models=TOYS, coupling=years(2), scenarios={"dear": {"micro.water_charge": 0.05}})
    xr.testing.assert_equal(coupler.run(study, {"models.micro.own_process": True}), coupler.run(study))
