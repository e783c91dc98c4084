import shutil
from pathlib import Path

import pytest

from coupler_macro.economy.exporting import Loader

DOURO = Path(__file__).resolve().parents[2] / "configs" / "douro"


@pytest.fixture(scope="session")
def douro():
    return DOURO


@pytest.fixture(scope="session")
def economy():
    return Loader.create(data=DOURO / "economy").economy


@pytest.fixture
def folder(tmp_path):
    """An editable copy of the Douro economy."""
    return shutil.copytree(DOURO / "economy", tmp_path / "economy")
