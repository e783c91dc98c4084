"""Serving one study through grpc4bmi, to this machine alone."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from coupler.embedding.coupled import CoupledBmi
from coupler.errors import InputError
from coupler.external.remote import MESSAGE_LIMITS, require_grpc
from coupler.study.bundled import find_study

# grpc4bmi has no authentication.
HOST = "127.0.0.1"


class _Served:
    """The model as clients see it. They cannot choose the study, because a study file can run code."""

    def __init__(self, model: CoupledBmi) -> None:
        self._model = model
        self._first_state = model.save_state()
        self._first_values = {name: values.copy() for name, values in model.values.items()}

    def __getattr__(self, name: str) -> Any:
        return getattr(self._model, name)

    def initialize(self, config_file: str | None) -> None:
        model = self._model
        study = find_study(model.options.study).resolve()
        if config_file and config_file != model.system.file.name and not _names(config_file, study):
            raise InputError(f"this server holds the study {study}. Initialise with that, or with ''.")
        if any(driver.crashed for driver in model.system.models.values()):
            model.start(model.options)
        model.restore_state(self._first_state)
        for name, values in self._first_values.items():
            model.values[name][...] = values

    def finalize(self) -> None:
        """The models stay calibrated for the next client."""


def _names(config_file: str, study: Path) -> bool:
    return study in (Path(config_file).resolve(), Path(config_file, "study.yaml").resolve())


@contextmanager
def serving(model: CoupledBmi, port: int = 0) -> Iterator[str]:
    """Serves an initialised model while the block runs. Yields the address; port 0 takes a free one."""
    require_grpc()
    import grpc
    from grpc4bmi import bmi_pb2_grpc
    from grpc4bmi.bmi_grpc_server import BmiServer

    # The client gets each error. The server would log it again, with a traceback.
    logging.getLogger(BmiServer.__module__).setLevel(logging.CRITICAL)
    # One worker, as a model takes one call at a time. A shared port would split the calls between servers.
    server = grpc.server(ThreadPoolExecutor(1), options=[*MESSAGE_LIMITS, ("grpc.so_reuseport", 0)])
    served: Any = _Served(model)
    bmi_pb2_grpc.add_BmiServiceServicer_to_server(BmiServer(served), server)
    try:
        bound = server.add_insecure_port(f"{HOST}:{port}")
    except RuntimeError:
        raise InputError(f"--port: {port} is taken or not allowed. Choose another, or 0 for any.") from None
    server.start()
    try:
        yield f"{HOST}:{bound}"
    finally:
        server.stop(grace=None).wait()
