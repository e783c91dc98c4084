import pytest

from hydro.small_basin import MODELS, write


@pytest.fixture(scope="session")
def basin_folder(tmp_path_factory):
    return write(tmp_path_factory.mktemp("basin"))


@pytest.fixture(params=MODELS)
def create(request, basin_folder):
    """Makes each model in turn, on the small basin unless `data` says otherwise."""
    return lambda **options: MODELS[request.param].create(**{"data": basin_folder} | options)
