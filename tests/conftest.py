import os
from pathlib import Path

import pytest
from hypothesis import settings

import toys
from coupler.cli import main
from coupler.registry import registry

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def reference_data():
    folder = os.environ.get("COUPLER_REFERENCE_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("COUPLER_REFERENCE_DATA does not name the folder of reference data")
    return Path(folder).resolve()


@pytest.fixture
def toy_plugin(tmp_path_factory, monkeypatch):
    """Installs the models of toys.py, for this process and those it starts. Returns the folder used."""
    folder = tmp_path_factory.mktemp("site")
    toys.install(folder)
    monkeypatch.syspath_prepend(folder)
    paths = [str(folder), str(Path(__file__).parent), *filter(None, [os.environ.get("PYTHONPATH")])]
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join(paths))
    registry.cache_clear()
    yield folder
    registry.cache_clear()


@pytest.fixture
def command(capsys):
    """Runs the command line in this process. Returns the exit code and all that it printed."""

    def invoke(*arguments):
        with pytest.raises(SystemExit) as ended:
            main([str(argument) for argument in arguments])
        printed = capsys.readouterr()
        return ended.value.code, printed.out + printed.err

    return invoke
