import pandas as pd
import pytest

from coupler_macro.iotables import IOTable

SECTORS = ["farms", "factories", "shops"]


@pytest.fixture
def table():
    """Factories buy from farms, and shops from factories."""
    return IOTable.from_flows([[0, 40, 0], [0, 0, 100], [0, 0, 0]], [100, 200, 500], SECTORS)


@pytest.fixture
def water():
    return pd.DataFrame({"blue": [800, 150, 50], "green": [2000, 0, 0], "employment": [90, 5, 5]}, SECTORS)


@pytest.fixture
def files(tmp_path):
    """The same economy as a user's files."""
    contents = {
        "table.csv": "Unit: million EUR\nsector,farms,factories,shops,households,output\n"
        "farms,0,40,0,60,100\nfactories,0,0,100,100,200\nshops,0,0,0,500,500\n"
        "value added,100,160,400,,\noutput,100,200,500,,\n",
        "water.csv": "sector,blue,green,employment,group\nfarms,800,2000,90,agriculture\n"
        "factories,150,0,5,manufacture\nshops,50,0,5,services\n",
        "cuts.csv": "sector,blue_cut,green_cut\nfarms,0.2,0.1\nfactories,0.2,0\nshops,0.2,0\n",
    }
    for name, text in contents.items():
        (tmp_path / name).write_text(text)
    return tmp_path
