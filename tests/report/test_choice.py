"""The reader's choice of scenario: the same as a report made for that scenario, on screen and on paper."""

import json
import math
import re
import subprocess
import sys
from contextlib import nullcontext

import pytest

import coupler
from coupler import plots
from coupler.report import render_report
from coupler.report.sections import Report, ReportSection
from toys import write_study

CHARGES = {"low": 0.05, "high": 0.2, "middle": 0.1}
SCENARIOS = {name: {"micro.water_charge": charge} for name, charge in CHARGES.items()}


def with_focus(results, scenario):
    study = json.loads(results.attrs["study"])
    study["report"]["focus"] = scenario
    return results.assign_attrs(study=json.dumps(study))


def words_of(page, shown, choice=None):
    """Less the style sheet, and the maps, whose scale of colours spans all the choices."""
    return shown(re.sub(r"<(head|svg)\b.*?</\1>", "", page, flags=re.DOTALL), choice).words


def assert_each_choice_is_its_own_report(results, shown, monkeypatch):
    page, names = render_report(results), results["scenario"].values[1:]
    # The peer remembers nothing, and writes every section afresh.
    monkeypatch.setattr("coupler.report.export.remembering", nullcontext)
    for choice, name in enumerate(map(str, names)):
        own = with_focus(results, name)
        assert words_of(page, shown, choice) == words_of(render_report(own), shown)
        tables = [table for key, table in plots.tables(own).items() if key != "summary"]
        held = [content.decode("utf-8-sig") for content in shown(page, choice).files.values()]
        assert sorted(held) == sorted(table.to_csv(index=False, lineterminator="\n") for table in tables)


def test_each_choice_of_stored_results_is_its_own_report(results, shown, monkeypatch):
    assert_each_choice_is_its_own_report(results, shown, monkeypatch)


def test_each_choice_over_years_is_its_own_report(tmp_path, toy_plugin, shown, monkeypatch):
    scenarios = {"idle": {"micro.water_charge": 0}, "high": SCENARIOS["high"]}
    study = write_study(tmp_path, scenarios=scenarios, coupling={"design": "dynamic", "years": 2})
    assert_each_choice_is_its_own_report(coupler.run(study), shown, monkeypatch)


def test_a_map_has_one_scale_for_all_choices(results):
    maps = re.findall(r'aria-label="Change in profit, by agent">(.*?)</svg>', render_report(results))
    lower, higher = (
        [int(shade[:2], 16) for shade in re.findall(r'<use [^>]*fill="#(\w+)"', each)] for each in maps
    )
    assert min(higher) < min(lower)


def test_a_long_sweep_offers_a_spread_that_has_the_focus(tmp_path, toy_plugin):
    sweep = {"micro.water_charge": {"from": 0, "to": 0.3, "step": 0.01}}
    results = coupler.run(
        write_study(tmp_path, ["micro"], sweep=sweep, report={"focus": "water_charge=0.02"})
    )
    page = render_report(results)
    options = re.findall(r"<option[^>]*>([^<]*)", page)
    assert len(options) == 12
    assert re.search(r"selected>Water charge 0.02", page)
    assert "0.30" in options[-1]
    assert "The tables hold 18 more" in page


def test_a_section_is_written_again_only_if_it_asks_for_the_focus(results, monkeypatch):
    calls = []

    def changing(report):
        values = report.results["profit"].sum("agent").assign_attrs(units="1")
        calls.append("general")
        yield report.chart(values, "Once")
        values *= 2
        yield report.chart(values, "Twice")

    offered = {"a": changing, "b": lambda report: [calls.append(report.focus) or f"Of {report.focus}."]}
    monkeypatch.setattr(
        "coupler.report.sections._offered",
        lambda: {name: ReportSection(name, f) for name, f in offered.items()},
    )
    render_report(results)
    assert sorted(calls) == sorted(["general", *Report(results).comparable])
    once, twice = (plots.tables(results)[name].iloc[:, 1] for name in ("once", "twice"))
    assert list(twice) == pytest.approx(list(2 * once))


@pytest.mark.long
def test_a_report_needs_no_matplotlib(saved):
    code = "import sys, xarray as x, coupler.report as r; r.render_report(x.load_dataset(sys.argv[1]))"
    check = f"{code}; assert 'matplotlib' not in sys.modules"
    subprocess.run([sys.executable, "-c", check, saved / "results.nc"], check=True)


@pytest.mark.long
def test_a_reader_chooses_in_a_browser_and_prints_that_choice(tmp_path, toy_plugin, visit):
    coupler.run(write_study(tmp_path, ["micro"], scenarios=SCENARIOS), out=tmp_path / "out")
    with visit(tmp_path / "out" / "report.html") as page:
        assert page.locator("script").count() == 0
        assert "“High”" in page.locator("#answer h2:visible").first.inner_text()
        for (name, charge), width in zip(CHARGES.items(), (1280, 360, 680), strict=True):
            page.set_viewport_size({"width": width, "height": 800})
            page.get_by_label("Scenario").first.select_option(label=name.title())
            for media in ("print", "screen"):
                page.emulate_media(media=media)
                assert page.locator("select").is_visible() == (media == "screen")
                assert page.locator("#answer figure:visible").count() == 1
                figures = page.locator(".figures:visible").inner_text()
                assert f"{100 * (1 - math.exp(-5 * charge)):.1f}%" in figures
                assert set(re.findall(r"Scenario “(\w+)”", page.locator("body").inner_text())) == {
                    name.title()
                }
        page.locator("footer").scroll_into_view_if_needed()
        assert 0 <= page.locator("select").bounding_box()["y"] < 50
