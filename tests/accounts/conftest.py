import pytest

import coupler
from accounts.vale import write_study


@pytest.fixture
def run(tmp_path):
    """Runs the vale's study. `changes` are overrides, and the rest goes to `write_study`."""
    return lambda changes=None, **study: coupler.run(write_study(tmp_path, **study), changes)
