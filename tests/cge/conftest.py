import pytest

from benchmarks.synthetic_economy import synthetic_economy
from coupler_macro.cge.model import Cge
from coupler_macro.gtap.writing import write_database


@pytest.fixture(scope="module")
def economy():
    return synthetic_economy(3, 5, seed=3, zeros=0.2)


@pytest.fixture(scope="module")
def create(economy, tmp_path_factory):
    """Makes a model of the synthetic economy, rounded as GTAP's files are."""
    folder = tmp_path_factory.mktemp("economy")
    write_database(economy, folder, digits=7)
    return lambda **options: Cge.create(**{"gtap": folder, "categories": ["s0", "s1"], **options})
