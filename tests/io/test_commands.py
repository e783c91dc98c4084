from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from coupler.cli import main
from coupler_macro.iotables import read_io_table

FILES = {
    "table.csv": "Unit: million EUR\nsector,farms,mills,final demand\nfarms,10,40,50\nmills,20,50,130\n",
    "water.csv": "sector,blue [hm3],green [hm3]\nmills,2,0\nfarms,50,450\n",
    "changes.csv": "sector,change [%]\nfarms,-30\n",
    "sizes.csv": "sector,regional,national\nfarms,40,200\nmills,60,800\n",
    "subsectors.csv": "sector,subsector,share\nfarms,crops,3\nfarms,herds,1\n",
    "weights.csv": "subsector,side,partner,weight\nherds,purchases,mills,1\n",
    "groups.csv": "sector,group\ncrops,farms\nherds,farms\n",
    "outputs.csv": "sector,output\nfarms,120\n",
}
INVERSE = np.array([[0.75, 0.2], [0.2, 0.9]]) / 0.635


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        Path(name).write_text(text)

    def run(line, code=0):
        with pytest.raises(SystemExit) as stop:
            main(["io", *line.split()])
        printed = capsys.readouterr()
        assert stop.value.code == code, printed.err
        return printed.out + printed.err

    return run


def written():
    return pd.read_csv("out.csv", index_col=0)


def test_multipliers_have_the_documented_columns(run):
    assert "Final demand (columns): 'final demand'" in run("multipliers table.csv --out out.csv")
    assert Path("out.csv").read_text().startswith("sector,output_backward,output_forward\n")
    for flag, direct in (("", [0.5, 0.01]), ("--kind both", [5, 0.01])):
        run(f"multipliers table.csv --water water.csv --out out.csv {flag}")
        assert list(written()) == ["output_backward", "output_forward", "water_backward", "water_forward"]
        np.testing.assert_allclose(written()["water_backward"], direct @ INVERSE / direct)


def test_inverse_impact_and_charge(run):
    run("inverse table.csv --out out.csv")
    np.testing.assert_allclose(written(), INVERSE)
    run("impact table.csv --changes changes.csv --water water.csv --hold --out out.csv")
    np.testing.assert_allclose(written()[["output_total", "water_total"]], [[-30, -15e6], [-24, -0.24e6]])
    run("charge table.csv --water water.csv --rate 0.1 --on farms --out out.csv")
    np.testing.assert_allclose(written()["price_effect [%]"], 100 * 0.1 * 0.5 * INVERSE[0])


def test_tables_are_split_merged_and_balanced(run):
    run("split table.csv --subsectors subsectors.csv --weights weights.csv --out split.csv")
    assert read_io_table("split.csv").flows.loc["mills"].tolist() == [0, 20, 50]
    run("convert split.csv --sectors groups.csv --out out.csv")
    np.testing.assert_allclose(read_io_table("out.csv").flows, [[10, 40], [20, 50]])
    run("balance table.csv --outputs outputs.csv --out out.csv")
    np.testing.assert_allclose(read_io_table("out.csv").costs, [120, 200])


def test_the_search_recovers_a_regionalisation(run):
    run("regionalise table.csv --sizes sizes.csv --delta 0.3 --out region.csv")
    run("multipliers region.csv --out known.csv")
    run("search-delta table.csv --sizes sizes.csv --surveyed known.csv --out out.csv")
    assert (written().index[0], written()["delta"].iloc[0]) == ("flq", 0.3)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("show absent.csv", "no such file"),
        ("show table.csv --row farms=farm", "--row 'farm'"),
        ("show table.csv --row farm=ignore", "Did you mean 'farms'"),
        ("show table.csv --where geo", "NAME=VALUE"),
        ("show table.csv --by product", "no pair of supply and use"),
        ("multipliers table.csv --out table.csv", "one of the input files"),
        ("multipliers table.csv --out out.xlsx", "is a CSV file"),
        ("charge table.csv --water water.csv --rate nan --out out.csv", "the charge is nan"),
        ("multipliers table.csv --water changes.csv --out out.csv", "no column 'blue'"),
        ("regionalise table.csv --sizes outputs.csv --out out.csv", "'mills' has no size"),
    ],
)
def test_bad_input_exits_with_2(run, line, message):
    assert message in run(line, code=2)
    assert not Path("out.csv").exists()
