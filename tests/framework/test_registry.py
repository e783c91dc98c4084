import os
import subprocess
import sys

import pytest

from coupler.registry import Registry

PLUGIN = """
from coupler import hookimpl

@hookimpl
def coupler_models():
    return {{{name!r}: "x:Y", "river": {name!r}}}
"""


@pytest.fixture
def install(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)

    def write(name, entry):
        (folder := tmp_path / f"{name}-1.0.dist-info").mkdir()
        (folder / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 1.0\n")
        (folder / "entry_points.txt").write_text(f"[coupler]\n{entry}\n")
        (tmp_path / f"{name}.py").write_text(PLUGIN.format(name=name))

    return write


def test_a_malformed_package_is_named_and_stops_no_other(install):
    install("malformed", "no_equals_sign")
    found = Registry()
    assert "malformed" in found.failures and "pmp" in found.offers["model"]


def test_two_packages_may_give_their_entry_points_one_name(install):
    for name in ("river_a", "river_b"):
        install(name, f"plugin = {name}")
    found = Registry()
    assert not found.failures and {"river_a", "river_b"} <= found.offers["model"].keys()
    assert found.find("model", "river_b.plugin/river") == "river_b"


@pytest.mark.long
def test_a_malformed_package_does_not_stop_the_command(install, tmp_path):
    """Other libraries read its entry points too, which only a new process shows."""
    install("malformed", "no_equals_sign")
    path = os.pathsep.join([str(tmp_path), os.environ.get("PYTHONPATH", "")])
    line = [sys.executable, "-m", "coupler", "run", "minimal", "--out", "out"]
    done = subprocess.run(
        line, cwd=tmp_path, env=os.environ | {"PYTHONPATH": path}, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert "The package 'malformed'" in done.stderr
