"""Labels stay text: in HTML, SVG, CSV and Excel, and in file names."""

import csv
import io
import json
import re
from html.parser import HTMLParser
from xml.etree import ElementTree

import openpyxl
import pandas as pd
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from coupler import plots
from coupler.cli import main
from coupler.report.export import file_stems
from coupler.results.summary import to_csv

MARKUP = "</svg><b id=X>\"&'"
AGENTS = [MARKUP, "=1+1", "@SUM(1)", "$x^{$ León 水"]
CROPS = ["+maize", "a;=1+1", "<!--"]
SCENARIOS = ["../../up", "=2*3", "<i id=X>"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A comparison over years, whose charts are named after scenarios, with awkward labels throughout."""
    base = tmp_path_factory.mktemp("labels")
    (base / "farms").mkdir()
    rows = [
        (agent, crop, 100 + 10 * number, 200, 5 + number, 500, 2000 * number)
        for agent in AGENTS
        for number, crop in enumerate(CROPS)
    ]
    columns = ["agent", "crop", "area", "price", "yield", "cost", "water"]
    pd.DataFrame(rows, columns=columns).to_csv(base / "farms" / "activities.csv", index=False)
    origins = pd.DataFrame({"table": ["activities"], "input": "=3+3", "status": "Assumed", "source": MARKUP})
    origins.to_csv(base / "farms" / "origins.csv", index=False)
    squares = [
        {
            "properties": {"name": agent},
            "geometry": {"type": "Polygon", "coordinates": [[[x, 0], [x + 1, 0], [x + 1, 1], [x, 1]]]},
        }
        for x, agent in enumerate(AGENTS)
    ]
    (base / "agents.json").write_text(json.dumps({"features": squares}))
    study = {
        "title": "</title>" + MARKUP,
        "description": MARKUP,
        "models": {"micro": {"plugin": "pmp", "data": "farms"}},
        "coupling": {"years": 2},
        "scenarios": {name: {"micro.water_charge": 0.01 * n} for n, name in enumerate(SCENARIOS, 1)},
        "report": {"maps": {"agent": {"file": "agents.json", "caption": MARKUP}}},
    }
    (base / "study.yaml").write_text(yaml.safe_dump(study))
    out = base / "deep" / "out"
    with pytest.raises(SystemExit) as ended:
        main(["compare", str(base), "--out", str(out)])
    assert ended.value.code == 0
    plots.export(out, out, ["svg", "csv", "xlsx"])
    return out


def test_labels_are_text_in_the_page(folder):
    ids, words = [], []
    parser = HTMLParser()
    parser.handle_starttag = lambda tag, attributes: ids.append(dict(attributes).get("id"))
    parser.handle_data = words.append
    parser.feed((folder / "report.html").read_text(encoding="utf-8"))
    assert "X" not in ids
    assert "inputs" in ids
    assert {"</title>" + MARKUP, MARKUP, "=1+1", "$x^{$ León 水", "<!--"} <= {each.strip() for each in words}


def test_labels_are_text_in_a_browser(visit, folder):
    with visit(folder / "report.html") as page:
        assert page.locator("#X, script").count() == 0
        assert page.title() == "</title>" + MARKUP
        assert MARKUP in page.locator("svg text").all_text_contents()


def test_labels_are_text_in_figures(folder):
    texts = {
        text for path in folder.glob("figures/*") for text in ElementTree.parse(path).getroot().itertext()
    }
    assert {MARKUP, "$x^{$ León 水"} <= texts


def formulas(content, separator):
    rows = csv.reader(io.StringIO(content.decode("utf-8-sig"), newline=""), delimiter=separator)
    cells = [cell for row in rows for cell in row]
    return [cell for cell in cells if re.match("[-+=@]", cell) and not re.fullmatch(r"-[\d.e+-]+", cell)]


@pytest.mark.parametrize("separator", [",", ";"])
def test_no_csv_cell_is_a_formula(folder, separator):
    contents = b"".join(path.read_bytes().removeprefix(b"\xef\xbb\xbf") for path in folder.rglob("*.csv"))
    assert b"'=1+1" in contents
    assert b"'=2*3" in (folder / "summary.csv").read_bytes()
    assert formulas(contents, separator) == []


@given(st.lists(st.text("=+-@;,\"' \t\r\nA"), min_size=1))
def test_no_text_becomes_a_formula(labels):
    content = to_csv(pd.DataFrame({labels[0]: labels}))
    assert formulas(content, ",") == formulas(content, ";") == []


def test_no_excel_cell_is_a_formula(folder):
    cells = [
        cell for sheet in openpyxl.load_workbook(folder / "tables.xlsx") for row in sheet for cell in row
    ]
    assert "f" not in {cell.data_type for cell in cells}
    assert {"=1+1", "=2*3", "=3+3"} <= {cell.value for cell in cells}


def test_files_stay_in_their_folder_under_plain_names(folder):
    files = [path for path in folder.parent.rglob("*") if path.is_file() and path.name != ".exports.json"]
    assert {path.parent for path in files} == {folder, folder / "figures", folder / "tables"}
    odd = [path.name for path in files if not re.fullmatch(r"[a-z0-9_]+\.[a-z]+", path.name)]
    assert set(odd) <= {".exports.json"}
    assert len(list(folder.glob("figures/designs_water_use_*"))) == len(SCENARIOS) + 1


@given(st.lists(st.text() | st.sampled_from(["CON", "con", "a b", "a_b", "A" * 40, "A" * 41]), unique=True))
def test_every_name_gets_a_safe_file_name_of_its_own(names):
    stems = list(file_stems(names, 31).values())
    assert len(set(stems)) == len(names)
    assert all(re.fullmatch("[a-z0-9_]{1,31}", stem) and stem != "con" for stem in stems)
