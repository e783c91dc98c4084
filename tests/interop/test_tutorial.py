"""The plugin of docs/plugins.md, installed by pip into a folder of its own."""

import re
import runpy
import subprocess
import sys

import numpy as np
import pytest

import coupler
from coupler.registry import registry
from interop.pages import examples, save, text_of

PAGE, MODULE = "plugins.md", "coupler-aquifer/coupler_aquifer.py"


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tutorial")
    save(PAGE, folder, MODULE, "coupler-aquifer/pyproject.toml")
    offline = ("--no-index", "--no-deps", "--no-build-isolation", "--no-cache-dir")
    arguments = [sys.executable, "-m", "pip", "install", *offline, "--target", "site", "./coupler-aquifer"]
    subprocess.run(arguments, cwd=folder, check=True)
    return folder / "site"


@pytest.fixture
def installed(site, tmp_path, monkeypatch, command):
    assert command("plugins", "aquifer")[0] == 2
    command("init", tmp_path / "wells", "--from", "minimal")
    save(PAGE, tmp_path, "wells/study.yaml", "test_aquifer.py")
    monkeypatch.syspath_prepend(site)
    monkeypatch.chdir(tmp_path)
    registry.cache_clear()
    yield
    sys.modules.pop("coupler_aquifer", None)
    registry.cache_clear()


def test_the_plugin_and_its_packaging_have_under_50_lines():
    files = [content for name, content in examples(PAGE).items() if name.startswith("coupler-aquifer/")]
    assert len(files) == 2
    assert sum(len(content.splitlines()) for content in files) < 50


def test_the_plugin_is_discovered_and_conforms(installed, command):
    code, printed = command("plugins")
    assert code == 0
    assert "aquifer (no role): One well field" in printed
    runpy.run_path("test_aquifer.py")["test_the_aquifer_conforms"]()


def test_its_study_keeps_the_aquifer_s_balance(installed):
    results = coupler.run("wells").isel(scenario=0)
    pumped = results["water_use"].sum("agent").values / 1e6
    np.testing.assert_allclose(results["aquifer_drawdown"], np.cumsum(pumped - 5) / 0.5, rtol=1e-9)
    np.testing.assert_allclose(results["water_charge"], 0.0005 * results["aquifer_drawdown"], rtol=1e-6)
    assert (np.diff(pumped) < 0).all()
    assert pumped[-1] > 5


def test_its_protocol_and_its_command_work(installed, command):
    by_hand = coupler.run("wells")
    exec(examples(PAGE)["more_hooks.py"], vars(sys.modules["coupler_aquifer"]))
    registry.cache_clear()
    by_protocol = coupler.run("wells", {"links": [], "coupling.protocols": ["wells"]})
    np.testing.assert_allclose(by_protocol["water_use"], by_hand["water_use"], rtol=1e-6)
    assert command("aquifer", "lift", 40) == (0, "0.109\n")


def test_the_manual_lists_the_public_names():
    rows = re.findall(r"^\| (`.*?) \|", text_of(PAGE).partition("## Public names")[2], re.MULTILINE)
    assert sorted(re.findall(r"`(\w+)`", " ".join(rows))) == sorted(coupler.__all__)
