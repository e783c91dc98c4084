"""The commands `report` and `compare`."""

from collections.abc import Callable

COMMANDS: tuple[Callable[..., None], ...] = ()
