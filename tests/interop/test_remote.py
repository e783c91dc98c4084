"""Models behind grpc4bmi servers on loopback: in a study, and a study as one."""

import os
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
import pytest

import coupler
from coupler import CoupledBmi, InputError, SolveError
from coupler.embedding.server import serving
from coupler.external.remote import RemoteModel
from interop import plain_models
from interop.studies import MARKET, TOYS, links, plain, write, years

grpc = pytest.importorskip("grpc")
pytest.importorskip("grpc4bmi")

from grpc4bmi.bmi_grpc_client import BmiClient  # noqa: E402
from grpc4bmi.bmi_grpc_server import BmiServer  # noqa: E402
from grpc4bmi.bmi_pb2_grpc import add_BmiServiceServicer_to_server  # noqa: E402


@contextmanager
def served(bmi):
    """As grpc4bmi's run-bmi-server would, but on loopback only."""
    server = grpc.server(ThreadPoolExecutor(2))
    add_BmiServiceServicer_to_server(BmiServer(bmi), server)
    port = server.add_insecure_port("127.0.0.1:0")
    server.start()
    try:
        yield f"127.0.0.1:{port}"
    finally:
        plain_models.RELEASE.set()
        server.stop(None).wait()


@pytest.fixture
def remote():
    plain_models.RELEASE.clear()
    with ExitStack() as stack:
        yield lambda bmi, **options: {"grpc": stack.enter_context(served(bmi)), **options}


class ResettingStore(plain_models.Store):
    def initialize(self, config_file):
        self.held = 8.0
        super().initialize(config_file)


CYCLE = links(("store.outflow", "pump.source"), ("pump.returned", "store.inflow"))


def test_a_remote_model_is_iterated_and_replayed(tmp_path, remote):
    write(tmp_path, "store.yaml", held=11.0)
    models = {"store": remote(ResettingStore(), config="store.yaml"), "pump": plain("Pump")}
    results = coupler.run(write(tmp_path, models=models, links=CYCLE, coupling=years(3)))
    # Each year, held = (held + 1) / 1.5.
    np.testing.assert_allclose(results["store_outflow"][0], [8, 6, 14 / 3], rtol=1e-7)


def test_a_model_that_initialize_does_not_reset_is_refused_even_in_one_year(tmp_path, remote):
    models = {"store": remote(plain_models.Store()), "pump": plain("Pump")}
    with pytest.raises(SolveError, match=r"'store'.*Make initialize reset all its state"):
        coupler.run(write(tmp_path, models=models, links=CYCLE))


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (1, "model 'demand': it crashed: .*update failed on the server: .*no water"),
        (2, "model 'demand': no answer within 2 s"),
        (3, "model 'demand': the output 'price' is nan"),
    ],
)
def test_a_remote_failure_is_named(tmp_path, remote, fault, message):
    study = write(
        tmp_path,
        models={"supply": plain("Supply"), "demand": remote(plain_models.Failing())},
        links=MARKET,
        coupling=years(2, time_limit=2),
        scenarios={"bad": {"demand.fault": fault}},
    )
    with pytest.raises(SolveError, match=rf"scenario 'bad', year 1, pass \d: {message}") as raised:
        coupler.run(study)
    np.testing.assert_allclose(raised.value.results["demand_price"], [[100, 100], [100, np.nan]])


DYING = """
import os, sys
from interop.test_remote import plain_models, served

class Dying(plain_models.Supply):
    def update(self):
        if self.data["price"][0]:
            os._exit(11)
        super().update()

with served(Dying()) as address:
    print(address, flush=True)
    sys.stdin.read()
"""


def test_a_server_whose_process_dies_is_named(tmp_path):
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[1])}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", DYING], env=environment, **pipes) as server:
        models = {"x": {"grpc": server.stdout.readline().strip()}}
        study = write(tmp_path, models=models, scenarios={"dear": {"x.price": 1}})
        with pytest.raises(SolveError, match=r"'dear', year 0, pass 1: model 'x'.*has gone away") as raised:
            coupler.run(study)
    assert raised.value.results["x_quantity"][0] == 10


def test_a_server_takes_one_model_at_a_time(tmp_path, remote):
    entry = remote(plain_models.Supply())
    first = RemoteModel.create(**entry)
    study = write(tmp_path, models={"x": entry})
    other = subprocess.run([sys.executable, "-m", "coupler", "check", study], capture_output=True, text=True)
    assert (other.returncode, "already uses the server" in other.stderr) == (2, True)
    first.finalize()
    with pytest.raises(InputError, match="already uses the server"):
        coupler.run(write(tmp_path, "twice.yaml", models={"x": entry, "y": dict(entry)}))
    assert coupler.run(study)["x_quantity"].item() == 10


def test_an_ensemble_gives_a_remote_model_one_worker(tmp_path, remote):
    climates = {"low": {"x.price": 0}, "high": {"x.price": 1}}
    study = write(tmp_path, models={"x": remote(plain_models.Supply())}, ensemble={"climates": climates})
    with pytest.raises(InputError, match="--workers 1"):
        coupler.run_ensemble(study, out=tmp_path / "out", workers=2)
    with coupler.run_ensemble(study, out=tmp_path / "out") as results:
        low, high = results["x_quantity"].values.ravel()
    assert low == 10 < high


def test_a_wrong_address_is_explained(tmp_path):
    with pytest.raises(InputError, match="not an address"):
        coupler.run(write(tmp_path, models={"x": {"grpc": "50051"}}))
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        entry = {"grpc": f"127.0.0.1:{silent.getsockname()[1]}", "connect_timeout": 0.2}
        with pytest.raises(InputError, match="no server answered"):
            coupler.run(write(tmp_path, models={"x": entry}))


def test_a_served_study_joins_another(tmp_path):
    charged = {"charged": {"micro.water_charge": 0.05}}
    inner = write(tmp_path, "inner.yaml", models=TOYS, coupling=years(2), scenarios=charged)
    with serving(CoupledBmi.create(study=inner)) as address:
        outer = {"models": {"x": {"grpc": address}}, "scenarios": {"charged": {"x.micro_water_charge": 0.05}}}
        results = coupler.run(write(tmp_path, coupling=years(2), **outer))
    expected = coupler.run(inner)
    for name in ("water_use", "taken"):
        np.testing.assert_allclose(results[f"x_{name}"], expected[name], rtol=1e-6)


def test_a_client_cannot_choose_the_study_or_share_the_port(tmp_path):
    model = CoupledBmi.create(study=write(tmp_path, models=TOYS))
    direct = [("grpc.enable_http_proxy", 0)]
    with serving(model) as address, grpc.insecure_channel(address, options=direct) as channel:
        client = BmiClient(channel, timeout=30)
        with pytest.raises(grpc.RpcError, match="this server holds the study"):
            client.initialize(str(write(tmp_path, "other.yaml", models=TOYS)))
        client.update()
        client.initialize(str(tmp_path / "study.yaml"))
        assert client.get_current_time() == 0
        with pytest.raises(InputError, match="is taken"), serving(model, int(address.rpartition(":")[2])):
            pass


class Wide(plain_models.Echo):
    """Its arrays are over the 4 MiB at which grpc4bmi's client asks by indices."""

    inputs, outputs = (("given", "m3", np.zeros(530_000)),), (("seen", "m3", np.ones(530_000)),)


@pytest.mark.long
def test_a_large_array_crosses(remote):
    model = RemoteModel.create(**remote(Wide()))
    assert model.values["seen"].sum() == 530_000
    model.finalize()


def test_a_type_that_cannot_cross_is_refused_at_the_start(tmp_path, remote):
    model = plain_models.Echo()
    model.outputs = (("seen", "1", [True, False]),)
    with pytest.raises(InputError, match="'seen' holds bool"):
        coupler.run(write(tmp_path, models={"x": remote(model)}))
