"""What a command changes in its own process, and leaves alone in a caller's."""

import gc
import subprocess
import sys

import pytest

_AFTER_A_RUN = """
import sys
from coupler.cli import main
try:
    main()
except SystemExit as stop:
    assert not stop.code
assert "dask.array" not in sys.modules

import dask.array, numpy, xarray
masked = dask.array.from_array(numpy.ma.masked_array([1.0, 2.0], [False, True]))
kept = xarray.DataArray(masked)
assert kept.chunks and numpy.isnan(kept.values[1])
"""


@pytest.mark.long
def test_a_run_imports_no_dask_arrays_yet_xarray_knows_them_afterwards(tmp_path):
    pytest.importorskip("dask")
    subprocess.run([sys.executable, "-c", _AFTER_A_RUN, "run", "minimal", "--out", tmp_path], check=True)


def test_a_callers_python_is_left_as_it_was(command):
    from xarray.core import variable

    def settings():
        return gc.get_threshold(), gc.get_freeze_count(), vars(variable).get("array_type")

    before = settings()
    assert command("check", "minimal")[0] == 0
    assert settings() == before
