"""The plugin of docs/plugins.md, installed by pip into a folder of its own."""

import re
import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import coupler
from coupler import plots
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


def with_section(source):
    coupler.run("wells")
    exec(source, vars(sys.modules["coupler_aquifer"]))
    registry.cache_clear()
    results = coupler.run("wells", out="out")
    return results, Path("out/report.html").read_text(encoding="utf-8")


def test_it_adds_its_own_section_to_the_report(installed):
    results, page = with_section(examples(PAGE)["report_section.py"])
    sections = re.findall(r'<section id="(\w+)">', page)
    assert sections.index("water") < sections.index("aquifer") < sections.index("more")
    assert page.count("<h3>Fall of the water table") == 1
    drawn = plots.tables(results)["variable_aquifer_drawdown"]
    np.testing.assert_allclose(drawn.iloc[:, 1], results["aquifer_drawdown"][0])


def test_a_section_can_add_findings_tables_and_arrays(installed):
    more = """
        yield report.finding("The wells run deeper.")
        yield report.table("Wells", report.results["aquifer_drawdown"][0].to_series().to_frame())
        yield report.chart((100 * report.results["aquifer_drawdown"]).assign_attrs(units="cm"), "In cm")"""
    last = 'report.chart("aquifer_drawdown")'
    results, page = with_section(examples(PAGE)["report_section.py"].replace(last, last + more))
    assert page.index("The wells run deeper.") < page.index('<section id="scenarios"')
    assert list(plots.tables(results)["wells"]["year"]) == list(range(2025, 2035))
    assert plots.charts(results)["in_cm"] == "In cm"


def test_a_faulty_section_costs_no_other(installed):
    faulty = examples(PAGE)["report_section.py"].replace('chart("aquifer_drawdown")', 'chart("drawdown")')
    with pytest.warns(RuntimeWarning, match="section 'aquifer'.*Did you mean 'aquifer_drawdown'"):
        _, page = with_section(faulty)
    assert "This section could not be written" in page
    assert '<section id="water">' in page


def test_the_manual_lists_the_public_names():
    rows = re.findall(r"^\| (`.*?) \|", text_of(PAGE).partition("## Public names")[2], re.MULTILINE)
    assert sorted(re.findall(r"`(\w+)`", " ".join(rows))) == sorted(coupler.__all__)
