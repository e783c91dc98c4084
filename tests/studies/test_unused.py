import json
import re

import pytest
import xarray as xr

import coupler
from coupler.report import render_report
from coupler.study.bundled import bundled_studies
from studies.books import write_book
from studies.two_farms import HEADER, ROWS, TABLES, WATER, outcome, write_csv, write_farms

CAP = "scenarios: {s: {micro.allotment: {times: 0.8}}}"
RIGHTS = [["upstream", 3.9], ["downstream", 6.5]]


@pytest.mark.parametrize(
    "heading",
    ["allotment_hm3", "allotment, hm3", "allotment [hm3]*", "Allotment hm3", "allotment [Hm3/year]"],
)
def test_a_unit_is_found_however_the_heading_gives_it(tmp_path, heading):
    water, _, notes = outcome(write_farms(tmp_path, CAP, agents=[["agent", heading], *RIGHTS]))
    assert (water, notes) == ([WATER, 8_320_000], [])


@pytest.mark.parametrize("heading", ["water allotment [hm3]", "alotment [hm3]", "allotments [hm3]"])
def test_a_column_that_is_nearly_ours_is_refused(tmp_path, heading):
    with pytest.raises(coupler.InputError, match="no column 'allotment', but there is"):
        outcome(write_farms(tmp_path, CAP, agents=[["agent", heading], *RIGHTS]))


def test_a_doubt_about_the_data_is_the_first_note(tmp_path):
    text = "scenarios: {s: {micro.water_charge: {path: {1: 0, 2: 0.1}}, micro.cost_ratio: 1}}"
    notes = outcome(write_farms(tmp_path, text, agents=[["agent", "dotación"], *RIGHTS]))[2]
    assert [
        words in note for words, note in zip(("dotación", "changes nothing", "its path"), notes, strict=True)
    ] == [True] * 3


@pytest.mark.parametrize("name", ["agent.csv", "agents.csv.csv", "agents (1).csv", "agents.numbers"])
def test_a_file_that_is_nearly_ours_is_refused(tmp_path, name):
    write_csv(write_farms(tmp_path, agents=None) / "farms" / name, TABLES["agents"])
    with pytest.raises(coupler.InputError, match=r"there is no agents\.csv, but there is"):
        outcome(tmp_path)


def test_a_sheet_that_is_nearly_ours_is_refused(tmp_path):
    write_farms(tmp_path, **dict.fromkeys(TABLES))
    write_book(tmp_path / "farms" / "tables.ods", activities=TABLES["activities"], agent=TABLES["agents"])
    with pytest.raises(coupler.InputError, match="no sheet is called 'agents', but one is 'agent'"):
        outcome(tmp_path)


def test_check_and_the_report_name_all_that_is_not_used(tmp_path, command):
    text = f"{CAP}\ncoupling: {{method: aitken, land_coverage: 0.5, design: static, years: 3}}"
    farms = (
        write_farms(
            tmp_path, text, activities=None, crops=[*TABLES["crops"], ["rice", "no"]], rainfall=[["a"], [1]]
        )
        / "farms"
    )
    rows = [["Our survey"], [*HEADER, "comment"], *([*row, "ok"] for row in ROWS), ["Total", "", 3100]]
    write_book(farms / "activities.xlsx", activities=rows, workings=[[1]])
    (farms / "old").mkdir()
    for name in ("old/crops.csv", ".DS_Store", "~$activities.xlsx"):
        (farms / name).touch()
    code, printed = command("check", tmp_path)
    results = coupler.run(tmp_path)
    unused = json.loads(results.attrs["unused"])
    assert unused == [
        "micro: in the folder farms, old/, rainfall.csv",
        "activities.xlsx: sheet 'workings'",
        "activities.xlsx, sheet 'activities': row 1 (above the header)",
        "activities.xlsx, sheet 'activities': row 11 (totals)",
        "activities.xlsx, sheet 'activities': column 'comment'",
        "crops.csv: the rows of rice (no activity names them)",
        "coupling.years (the static design has one; `coupler compare` uses them)",
        "coupling.method (nothing is iterated)",
        "coupling.land_coverage (no protocol that it steers is running)",
    ]
    assert (code, all(each in printed for each in unused), results.attrs["notes"]) == (0, True, "[]")
    assert "rainfall.csv" in render_report(results)


def test_check_ends_with_totals_in_the_users_units(tmp_path, command):
    header = [*HEADER[:2], "area [km2]", *HEADER[3:6], "water [ML/ha]"]
    rows = [[*row[:2], row[2] / 100, *row[3:6], row[6] / 1000] for row in ROWS]
    printed = command("check", write_farms(tmp_path, activities=[header, *rows], agents=None))[1]
    profit = sum(area * (price * harvest - cost) for _, _, area, price, harvest, cost, _ in ROWS)
    assert printed.startswith(
        "Understood:\n  Land: 31 km2 (3,100 ha), 50% of it irrigated; 2 agents and 6 crops"
    )
    assert f"Water: {WATER // 1000:,} ML ({WATER:,} m3) a year" in printed
    assert f"Profit: {profit:,.0f} EUR a year" in printed


@pytest.mark.long
def test_the_douro_leaves_nothing_unused_and_check_gives_its_rain(command):
    printed = command("check", "douro")[1]
    weather = xr.load_dataset(bundled_studies()["douro"].parent / "basin" / "weather.nc")
    stations = float(weather["precipitation"].mean()) * 365.25
    assert (printed.count("Note:"), "Not used" in printed) == (1, False)
    assert float(re.search(r"Rain: (\S+) mm a year", printed)[1]) == pytest.approx(stations, rel=0.15)


@pytest.mark.parametrize(
    ("before", "after"), [([["Areas in acres"]], []), ([], [["Note: in thousands"]]), ([["Water (mm)"]], [])]
)
def test_a_unit_in_a_title_or_footnote_is_noted(tmp_path, before, after):
    rows = [*before, [name.partition(" ")[0] for name in HEADER], *ROWS, *after]
    assert "no unit is taken from" in outcome(write_farms(tmp_path, activities=rows))[2][0]


def test_a_sheet_that_a_workbook_of_another_table_would_hide_is_refused(tmp_path):
    write_farms(tmp_path, activities=None, agents=None)
    write_book(tmp_path / "farms" / "activities.xlsx", activities=[HEADER, *ROWS], Agents=TABLES["agents"])
    with pytest.raises(coupler.InputError, match="the sheet 'Agents' is not read"):
        outcome(tmp_path)
