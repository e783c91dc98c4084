import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def executable():
    if not os.environ.get("COUPLER_SWATPLUS"):
        pytest.skip("COUPLER_SWATPLUS does not name a SWAT+ executable")
    return Path(os.environ["COUPLER_SWATPLUS"]).resolve()
