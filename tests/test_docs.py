"""Runs each page's `sh` blocks in an empty folder, then its `python` blocks. Links must lead somewhere.

A block with a title is a file that the reader saves at that point.
"""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

import coupler
from coupler import Column, Schema
from scripts.reference.columns import column_table
from scripts.reference.pages import FOLDER, pages

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def blocks(page, language):
    saved = r'^```\w+ title="(\S+)"\n(.*?)^```$'
    text = re.sub(saved, r"```sh\ncat > \1 <<'END'\n\2END\n```", page.read_text("utf-8"), flags=re.M | re.S)
    return re.findall(rf"^```{language}\n(.*?)^```$", text, re.M | re.S)


def prose(page):
    return re.sub(r"^```.*?^```$", "", page.read_text(encoding="utf-8"), flags=re.M | re.S)


def run_blocks(page, tmp_path, request):
    shell, python = "\n".join(blocks(page, "sh")), "\n".join(blocks(page, "python"))
    environment = os.environ | {
        "PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    }
    if "COUPLER_REFERENCE_DATA" in shell + python:
        environment["COUPLER_REFERENCE_DATA"] = str(request.getfixturevalue("reference_data"))
    if shell and shutil.which("bash") is None:
        pytest.skip("bash is not on PATH")
    (tmp_path / "page.py").write_text(python, encoding="utf-8")
    for text, line in ((shell, ["bash", "-e", "-c", shell]), (python, [sys.executable, "page.py"])):
        if text:
            done = subprocess.run(line, cwd=tmp_path, env=environment, capture_output=True, text=True)
            assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.long
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "(?:sh|python)")], ids=name_of)
def test_the_documented_commands_run(page, tmp_path, request):
    run_blocks(page, tmp_path, request)


@pytest.mark.long
def test_the_delta_saves_what_its_page_says(tmp_path, request):
    page = ROOT / "docs" / "delta.md"
    run_blocks(page, tmp_path, request)
    rows = re.findall(r"^\| (.*) \| (\d+)% \|$", prose(page), re.M)
    assert len(rows) > 1
    for settings, saved in rows:
        overrides = {key: yaml.safe_load(value) for key, value in re.findall(r"`(.*?)=(.*?)`", settings)}
        results = coupler.run(tmp_path / "delta", overrides)
        assert results["water_saved_share"][-1].item() == pytest.approx(int(saved), abs=0.5), settings


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    for name, _, anchor in (
        link.partition("#") for link in re.findall(r"\]\((?!http)([^)]+)\)", prose(page))
    ):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", prose(target), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings]


def test_the_readme_lists_every_page():
    assert [name for name in map(name_of, PAGES[1:]) if f"({name})" not in prose(PAGES[0])] == []


def test_the_reference_is_current():
    assert {page.name: page.read_text("utf-8") for page in FOLDER.glob("*.md")} == pages(), "run: make schema"


def test_the_reference_refuses_the_meaning_of_a_column_that_is_gone():
    wells = Schema("wells", (Column("depth", unit="m", default=30.0, minimum=1),))
    assert "| `depth` | m | 30 | ≥1 | To the water |" in column_table(wells, {"depth": "To the water"})
    with pytest.raises(ValueError, match="`lift`"):
        column_table(wells, {"lift": "To the water"})
