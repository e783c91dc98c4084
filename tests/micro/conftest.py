from pathlib import Path

import pytest
import yaml

from coupler_micro.ces.model import Ces
from coupler_micro.lp.model import Lp
from coupler_micro.pmaup.model import Pmaup
from coupler_micro.pmp.model import Pmp

DOURO = Path(__file__).resolve().parents[2] / "configs" / "douro" / "farms"
MODELS = {"ces": Ces, "pmaup": Pmaup, "pmp": Pmp, "lp": Lp}

# Margins of 900, 200, 300 and 1,500 EUR/ha; 230,000 m3 of water.
ACTIVITIES = """\
agent,crop,area,price,yield,cost,water,labour
ana,maize,40,200,12,1500,5000,30
ana,barley,30,170,3,310,0,8
ana,wheat,20,200,3.5,400,0,10
ana,almond,10,1500,2,1500,3000,70
"""
CROPS = "crop,permanent\nmaize,no\nbarley,no\nwheat,no\nalmond,yes\n"


@pytest.fixture(params=MODELS)
def model_type(request):
    return MODELS[request.param]


@pytest.fixture
def folder(tmp_path):
    """Writes the small farm, with tables added or replaced, and returns its folder."""

    def write(**tables):
        for name, text in {"activities": ACTIVITIES, "crops": CROPS, **tables}.items():
            if text is not None:
                (tmp_path / f"{name}.csv").write_text(text, encoding="utf-8")
        return tmp_path

    return write


@pytest.fixture(scope="session")
def douro_folder():
    return DOURO


@pytest.fixture(scope="session")
def douro():
    """Gives a Douro model by name, calibrated once, with its inputs and outputs at the benchmark."""
    made = {}

    def model(name):
        if name not in made:
            created = MODELS[name].create(data=DOURO)
            made[name] = created, {key: value.copy() for key, value in created.values.items()}
        created, benchmark = made[name]
        for key, value in benchmark.items():
            created.values[key][...] = value
        created.cold_start()
        return created

    return model


@pytest.fixture(scope="session")
def delta(reference_data):
    """The options under which the California Delta file is read as it is, taken from its page."""
    page = (DOURO.parents[2] / "docs" / "delta.md").read_text(encoding="utf-8")
    study = yaml.safe_load(page.partition('```yaml title="study.yaml"')[2].partition("\n```")[0])
    activities = study["models"]["micro"]["tables"]["activities"]
    activities["file"] = str(reference_data / "farms" / "openag_california_delta" / "DAP_input.csv")
    return {"currency": study["currency"], "tables": {"activities": activities}}
