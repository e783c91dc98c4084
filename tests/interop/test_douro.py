"""The coupled Douro gives other frameworks the numbers that `coupler run` gives."""

import signal
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr

import coupler
from coupler import CoupledBmi
from coupler.cli import main
from interop.pages import save

pytestmark = pytest.mark.long

CHARGE, CHARGES = "micro_water_charge", (0.0, 0.05, 0.1)
# Ten times the threshold of convergence, as each side stops somewhere within it.
TOLERANCE = 1e-6


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    out = tmp_path_factory.mktemp("douro")
    sweep = f"sweep={{micro.water_charge: {{values: {list(CHARGES)}}}}}"
    with pytest.raises(SystemExit, match="0"):
        main(["run", "douro", "--set", sweep, "--out", str(out)])
    results = xr.load_dataset(out / "results.nc").isel(year=0)
    assert results["water_use"][2].sum() < results["water_use"][1].sum() < results["water_use"][0].sum()
    return results


def assert_gives(names, read, results):
    names = set(names) - {"iterations", "residual"}
    assert {"crop_area", "water_use", "price_ratio", "gdp", "streamflow"} <= names
    errors = {}
    for name in names:
        expected = results[name].values.ravel()
        errors[name] = np.abs(read(name) - expected).max() / max(np.abs(expected).max(), 1)
    print("The worst output:", *max((error, name) for name, error in errors.items()))
    assert {name: error for name, error in errors.items() if not error <= TOLERANCE} == {}


def test_over_grpc4bmi(saved):
    grpc = pytest.importorskip("grpc")
    client = pytest.importorskip("grpc4bmi.bmi_grpc_client")
    arguments = [sys.executable, "-m", "coupler", "serve", "douro"]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, text=True) as server:
        try:
            address = server.stdout.readline().split()[-1]
            assert address.startswith("127.0.0.1:")
            with grpc.insecure_channel(address, options=[("grpc.enable_http_proxy", 0)]) as channel:
                model = client.BmiClient(channel, timeout=60)
                model.initialize("")

                def read(name):
                    return model.get_value(name, np.empty(model.get_grid_size(model.get_var_grid(name))))

                for scenario, charge in enumerate(CHARGES):
                    model.set_value(CHARGE, np.full_like(read(CHARGE), charge))
                    model.update()
                    assert_gives(model.get_output_var_names(), read, saved.isel(scenario=scenario))
                assert model.get_var_location("crop_area") == "node"
                shape = model.get_grid_shape(model.get_var_grid("crop_area"), np.empty(2, dtype=np.int64))
                assert tuple(shape) == saved["crop_area"].shape[1:]
                model.finalize()
        finally:
            server.send_signal(signal.SIGTERM)
    assert server.returncode == 0 or sys.platform == "win32"


def test_by_pymt(saved, tmp_path):
    # Importing pymt changes how numpy prints.
    with np.printoptions():
        bridge = pytest.importorskip("pymt.framework.bmi_bridge", reason="CSDMS's pymt is not installed")
    save("embedding.md", tmp_path, "douro_bmi.yaml")
    model = bridge.bmi_factory(CoupledBmi)()
    model.initialize("douro_bmi.yaml", dir=str(tmp_path))
    for scenario, charge in enumerate(CHARGES):
        model.set_value(CHARGE, charge)
        model.update_until(scenario + 1)
        assert_gives(model.output_var_names, model.get_value, saved.isel(scenario=scenario))
    np.testing.assert_allclose(model.get_value("water_use", units="hm3"), model.get_value("water_use") / 1e6)
    assert model.time == 3
    model.finalize()


def test_with_the_calls_of_ngen_s_python_adapter(saved, tmp_path):
    save("embedding.md", tmp_path, "douro_bmi.yaml")
    model = coupler.CoupledBmi()
    model.initialize(str(tmp_path / "douro_bmi.yaml"))
    assert (model.get_start_time(), model.get_time_units(), model.get_time_step()) == (0, "year", 1)
    inputs, outputs = model.get_input_var_names(), model.get_output_var_names()
    assert (len(inputs), len(outputs)) == (model.get_input_item_count(), model.get_output_item_count())
    pointers = {name: model.get_value_ptr(name) for name in (*inputs, *outputs)}
    for name, pointer in pointers.items():
        assert (model.get_var_type(name), model.get_var_itemsize(name)) == ("float64", 8)
        assert (pointer.dtype, pointer.ndim, pointer.nbytes) == (np.float64, 1, model.get_var_nbytes(name))
        assert pointer.flags.c_contiguous
        assert "EUR" not in model.get_var_units(name)

    # ngen adds its hour, in UDUNITS' year, to whatever time the model shows.
    hour = 3600 / 31_556_925.9747
    for scenario, charge in enumerate(CHARGES):
        for _ in range(8766):
            now = model.get_current_time()
            assert now + hour <= model.get_end_time()
            model.set_value(CHARGE, np.full(pointers[CHARGE].size, charge))
            model.update_until(now + hour)
        assert model.get_current_time() == pytest.approx((scenario + 1) * 8766 * hour)
        assert_gives(outputs, pointers.get, saved.isel(scenario=scenario))
    last = np.array([pointers["water_use"].size - 1], dtype=np.int32)
    assert model.get_value_at_indices("water_use", np.zeros(1), last) == pointers["water_use"][-1]
    model.finalize()


def test_over_years():
    # A tighter threshold, as the irrigation shortfall is a small difference between large volumes.
    overrides = {"coupling.years": 3, "coupling.tolerance": 1e-7}
    overrides["scenarios"] = {"charged": {"micro.water_charge": 0.05}}
    results = coupler.run("douro-dynamic", overrides).sel(scenario="charged")
    model = CoupledBmi.create(study="douro-dynamic", overrides=overrides)
    model.set_value(CHARGE, np.array([0.05]))
    for year in range(3):
        model.update()
        assert_gives(model.get_output_var_names(), model.get_value_ptr, results.isel(year=year))
