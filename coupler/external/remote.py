"""A model that runs elsewhere, behind a grpc4bmi server."""

from __future__ import annotations

import hashlib
import re
import sqlite3
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pydantic import Field, ValidationInfo, field_validator

from coupler.errors import InputError
from coupler.external.calls import Floats
from coupler.external.foreign import ForeignModel
from coupler.external.options import ForeignOptions
from coupler.files import read_file
from coupler.paths import PathContext

MESSAGE_LIMITS = (("grpc.max_send_message_length", -1), ("grpc.max_receive_message_length", 2**30))

_TYPES_SENT = ("int16", "int32", "int64", "float16", "float32", "float64")
_ADDRESS = re.compile(r"(\[[0-9a-fA-F:]+\]|[\w.-]+):(\d{1,5})")
_LOOPBACK = re.compile(r"localhost|127(\.\d+){3}|\[::1\]")


def require_grpc() -> None:
    try:
        import grpc4bmi  # noqa: F401
    except ImportError:
        raise InputError("grpc4bmi is not installed. Run: pip install 'hydroecon-coupler[grpc]'") from None


def _is_local(address: str) -> bool:
    return _LOOPBACK.fullmatch(address.rpartition(":")[0]) is not None


def _claim(address: str) -> sqlite3.Connection:
    """Keeps others off a server, where they would overwrite each other's inputs unnoticed.

    SQLite's lock works on every system, within and between processes, and ends with its process.
    """
    key = hashlib.sha256(f"{Path.home()} {address.replace('localhost', '127.0.0.1')}".encode()).hexdigest()
    lock = sqlite3.connect(
        Path(tempfile.gettempdir(), f"coupler-{key[:16]}.lock"), 0, check_same_thread=False
    )
    try:
        lock.execute("BEGIN EXCLUSIVE")
    except sqlite3.OperationalError:
        lock.close()
        raise InputError(
            f"another model or run already uses the server at {address}. Start one for each, and give an "
            "ensemble --workers 1."
        ) from None
    return lock


class RemoteOptions(ForeignOptions):
    grpc: str = Field(description="The server, as host:port")
    config: str = Field("", description="The file that the model initialises from, as the server sees it")
    connect_timeout: float = Field(10, gt=0, le=3600, description="The seconds to wait for the server")

    @field_validator("grpc")
    @classmethod
    def _is_an_address(cls, address: str) -> str:
        match = _ADDRESS.fullmatch(address)
        if match is None or not 0 < int(match[2]) < 2**16:
            raise ValueError(f"'{address}' is not an address. Write it like '127.0.0.1:50051'")
        return address

    @field_validator("config")
    @classmethod
    def _beside_the_study(cls, config: str, info: ValidationInfo) -> str:
        """A server on this machine has a working folder of its own, so it needs the whole path."""
        if config and isinstance(info.context, PathContext) and _is_local(info.data.get("grpc", "")):
            path = info.context.resolve(Path(config))
            return str(path) if path.is_file() else config
        return config


class _Client:
    """Turns gRPC's errors into a line each."""

    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        self.busy = False

    def _get_value(self, name: str, dest: Floats) -> Floats:
        """grpc4bmi's own asks for over 4 MiB by indices, which few models answer."""
        from grpc4bmi.bmi_pb2 import GetVarRequest  # type: ignore[attr-defined]

        dest[:] = self._client.make_array(self._client.stub.getValue(GetVarRequest(name=name)))
        return dest

    def finalize(self) -> None:
        # A server that was interrupted in a long step would not answer.
        if not self.busy:
            self.__getattr__("finalize")()

    def __getattr__(self, method: str) -> Callable[..., Any]:
        import grpc

        call: Any = self._get_value if method == "get_value" else getattr(self._client, method)

        def forward(*arguments: object) -> Any:
            self.busy = True
            try:
                answer = call(*arguments)
            except grpc.RpcError as error:
                self.busy = False
                failure: Any = error
                if not hasattr(failure, "code"):
                    raise RuntimeError(f"{method} failed on the server: {error}") from None
                if failure.code() == grpc.StatusCode.UNAVAILABLE:
                    raise ConnectionError(f"the server at {self._address} has gone away.") from None
                raise RuntimeError(f"{method} failed on the server: {failure.details()}") from None
            except Exception:
                self.busy = False
                raise
            self.busy = False
            return answer

        return forward


@dataclass
class _Server:
    address: str
    config: str
    connect_timeout: float
    opened: list[Any] = field(default_factory=list)
    client: _Client | None = None

    def _connect(self) -> _Client:
        import grpc
        from grpc4bmi.bmi_grpc_client import BmiClient

        address, seconds = self.address, self.connect_timeout
        self.opened.append(_claim(address))
        direct = [("grpc.enable_http_proxy", 0)] if _is_local(address) else []
        self.opened.append(channel := grpc.insecure_channel(address, options=[*MESSAGE_LIMITS, *direct]))
        try:
            return _Client(BmiClient(channel, timeout=seconds), address)
        except grpc.FutureTimeoutError:
            raise InputError(
                f"no server answered at {address} within {seconds:g} s. Start it, or correct the address."
            ) from None

    def open(self) -> _Client:
        self.client = self.client or self._connect()
        self.client.initialize(self.config)
        return self.client

    def close(self) -> None:
        while self.opened:
            self.opened.pop().close()


class RemoteModel(ForeignModel[RemoteOptions]):
    """A server holds one model, which is finalised and initialised again to roll it back."""

    options_type = RemoteOptions

    def setup(self) -> None:
        require_grpc()
        options = self.options
        if _is_local(options.grpc) and (config := Path(options.config)).is_absolute() and config.is_file():
            read_file(config)
        server = _Server(options.grpc, options.config, options.connect_timeout)
        self.adopt(self.instance_of(server, options.seed), options)
        for each in (*self.member.outputs, *(each for each in self.member.inputs if each.listed)):
            if each.buffer.dtype.name not in _TYPES_SENT:
                raise InputError(
                    f"'{each.buffer.name}' holds {each.buffer.dtype.name}, which grpc4bmi cannot send. Have "
                    "the model give it as int32 or float64, or leave it out with only_listed."
                )
