import shutil
from pathlib import Path

import pytest
import yaml


@pytest.fixture
def write_ensemble(tmp_path):
    """Writes a study of the model in analytic.py, with its data, and returns its path."""

    def write(ensemble, options=None, **sections):
        folder = tmp_path / "study"
        (folder / "data").mkdir(parents=True, exist_ok=True)
        (folder / "data" / "slope.csv").write_text("slope\n2\n")
        shutil.copy(Path(__file__).with_name("analytic.py"), folder)
        entry = {"bmi": "analytic:Line", "data": "data"} | (options or {})
        content = {"models": {"m": entry}, "ensemble": ensemble} | sections
        (folder / "study.yaml").write_text(yaml.safe_dump(content, sort_keys=False))
        return folder / "study.yaml"

    return write
