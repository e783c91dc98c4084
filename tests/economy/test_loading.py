import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from typer.testing import CliRunner

from coupler import InputError
from coupler_macro.economy.cli import app
from coupler_macro.economy.exporting import Loader
from coupler_macro.gtap.database import DIMENSIONS

SMALL_COUNTRY = {
    "national_table": "Unit: thousand EUR\ncode,01,02,households,government,investment,inventories,exports\n"
    "01,10,40,40,0,5,-8,13\n02,20,100,200,80,60,0,40\nimports,10,30,20,0,10,0,0\n"
    "compensation of employees,70,200\noperating surplus,-10,130\noutput,100,500\n",
    "mapping": "industry,sector\n1,farms\n2,rest\n",
    "sectors": "sector,crop,to_land\nfarms,yes,0.3\nrest,no,0\n",
    "regions": "region,foreign,gdp\nworld,yes,1e8\nnorth,no,3\nsouth,no,1\n",
}


def edit(folder, name, old, new):
    path = folder / f"{name}.csv"
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new, 1), encoding="utf-8")


def assert_same(first, second):
    for name in DIMENSIONS:
        np.testing.assert_allclose(getattr(first.database, name), getattr(second.database, name), rtol=1e-9)
    assert (first.categories, first.water_groups) == (second.categories, second.water_groups)
    for name in ("land_area", "blue_water", "green_water", "employment"):
        np.testing.assert_allclose(getattr(first, name), getattr(second, name), rtol=1e-12)


def test_four_small_tables_are_enough_and_every_change_is_told(tmp_path):
    for name, text in SMALL_COUNTRY.items():
        (tmp_path / f"{name}.csv").write_text(text)
    loader = Loader.create(data=tmp_path)
    data, notes = loader.economy.database, " ".join(loader.notes)
    assert data.regions == ("north", "south", "world")
    assert data.makb[:, :2] == approx(np.outer([0.103, 0.5], [0.75, 0.25]))
    assert loader.economy.blue_water is None and not loader.economy.land_area.any()
    for told in ("imports by product", "Negative uses of farms", "surplus of farms", "loss of farms"):
        assert told in notes


def test_a_foreign_region_of_the_wrong_size_does_not_pass_unseen(folder):
    assert Loader.create(data=folder).notes == []
    edit(folder, "regions", "13800000", "13800")
    assert "The trade balance of rest_of_eu" in Loader.create(data=folder).notes[0]
    edit(folder, "regions", "53000000", "53000")
    with pytest.raises(InputError, match="is too small"):
        Loader.create(data=folder)


def test_the_written_database_reads_back(economy, douro, tmp_path):
    done = CliRunner().invoke(app, ["build", str(douro / "economy"), "--out", str(tmp_path)])
    assert done.exit_code == 0 and "19 regions and 15 sectors" in done.output
    assert_same(Loader.create(data=tmp_path).economy, economy)


def test_the_builder_s_own_folder_is_not_overwritten(folder):
    done = CliRunner().invoke(app, ["build", str(folder), "--out", str(folder)])
    assert isinstance(done.exception, InputError) and not (folder / "basedata.csv").exists()


def test_the_order_of_rows_changes_nothing(economy, folder):
    for name in ("mapping", "split_weights", "regional_shares", "land", "water"):
        pd.read_csv(folder / f"{name}.csv")[::-1].to_csv(folder / f"{name}.csv", index=False)
    assert_same(Loader.create(data=folder).economy, economy)


def test_aggregation_merges_land_and_water_too(economy, folder):
    rows = [
        "sector,wheat,cereals",
        "sector,other_cereals,cereals",
        "sector,rice,food",
        "region,madrid,aragon",
    ]
    (folder / "merge.csv").write_text("\n".join(["set,label,aggregate", *rows]))
    merged = Loader.create(data=folder, aggregation=folder / "merge.csv").economy
    assert merged.categories[0] == "cereals" and "food" not in merged.categories
    assert merged.land_area[merged.database.regions.index("aragon"), 0] == economy.land_area[6:8, 1:3].sum()
    assert merged.blue_water.sum() == approx(economy.blue_water.sum())
    assert merged.water_groups[:2] == ("", "agriculture")


def test_gtap_files_replace_the_folder_s_tables(reference_data, douro):
    loaded = Loader.create(
        data=douro / "economy", gtap=reference_data / "economy" / "gtap9_sample_7x6"
    ).economy
    assert loaded.categories == ("crops", "animals") and loaded.blue_water is None


def test_shares_given_as_an_option_take_precedence_region_by_region(economy, folder, tmp_path):
    (tmp_path / "own.csv").write_text("id,lf_pri,lf_sec,lf_ter\nES41,0,0.3,0.7\nPT11,0.1,0.3,0.6\n")
    loader = Loader.create(data=folder, regional_shares=tmp_path / "own.csv")
    livestock, before = loader.economy.database.makb[8], economy.database.makb[8]
    assert livestock[8] == 0 and livestock[0] / livestock[1] == approx(before[0] / before[1])
    assert any("PT11" in note for note in loader.notes)


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("mapping", "food,,food\n", "", "no row maps the national table's 'food'"),
        ("mapping", "food,,food", "food,industry,food", "already maps 'industry'"),
        ("mapping", "food,,food", "food,agriculture,food", "last industry of the run"),
        ("mapping", "food,,food", "food,,industry", "is mapped to 'food'"),
        ("sectors", "rice,agriculture", "rice,food", "this is a sector too"),
        ("sectors", "construction,,,no,no", "construction,,,no,yes", "second carrier"),
        ("sectors", "services,,,no,yes", "services,,,no,no", "no sector carries"),
        ("sectors", "0.35,0.3,0.0", "0.85,0.3,0.0", "more than the whole operating surplus"),
        ("regions", "42.8", "", "has no place"),
        ("regions", "ES12", "ES11", "another region has this code"),
        ("regions", "0.12,0.04", "0.03,0.04", "wears out"),
        ("regional_shares", "galicia", "galiza", "'galicia' has no row"),
        ("regional_shares", "galicia,0.", "galicia,7.", r"put \[%\]"),
        ("land", "galicia,wheat", "galicia,livestock", "'livestock' is not known"),
        ("land", "galicia,wheat,14000", "galicia,wheat,-14000", "is below 0"),
        ("split_weights", "food,livestock", "food,industry", "can change nothing"),
        ("water", "castilla_y_leon,wheat", "castilla_y_leon,rice", "no output"),
        ("water", "9700,agriculture", "9700,mining", "one group"),
        ("national_table", "million EUR", "million USD", "USD"),
        ("national_table", "agriculture,2500", "agriculture,12500", "agriculture"),
    ],
)
def test_a_fault_is_named_with_its_file(folder, name, old, new, message):
    edit(folder, name, old, new)
    with pytest.raises(InputError, match=message) as caught:
        Loader.create(data=folder)
    assert f"{name}.csv" in str(caught.value) or f"table of {name}" in str(caught.value)


def test_an_unbalanced_economy_gets_one_message_and_exit_2(command, folder, tmp_path):
    edit(folder, "national_table", "agriculture,2500", "agriculture,12500")
    code, printed = command("economy", "build", folder, "--out", tmp_path / "built")
    assert code == 2 and len(printed.splitlines()) == 1 and not (tmp_path / "built").exists()
    assert "'agriculture' makes 60000, not 50000" in printed


def test_a_folder_must_hold_exactly_one_economy(folder, tmp_path):
    with pytest.raises(InputError, match="neither"):
        Loader.create(data=tmp_path)
    (folder / "basedata.csv").touch()
    with pytest.raises(InputError, match="folder of its own"):
        Loader.create(data=folder)


def test_the_scripts_reproduce_the_bundled_tables(douro, tmp_path):
    script = (
        "import sys, pathlib; from scripts.douro import economy, economy_drought; "
        "economy.build(pathlib.Path(sys.argv[1])); economy_drought.build(pathlib.Path(sys.argv[2]))"
    )
    bundled = {tmp_path / "a": douro / "economy", tmp_path / "b": douro.parent / "drought-allocation"}
    subprocess.run([sys.executable, "-c", script, *bundled], cwd=douro.parents[1], check=True)
    for built, kept in bundled.items():
        texts = [
            {path.name: path.read_text("utf-8") for path in each.glob("*.csv")} for each in (built, kept)
        ]
        assert texts[0] == texts[1]
