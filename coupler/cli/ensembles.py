"""The command `ensemble`."""

from collections.abc import Callable

COMMANDS: tuple[Callable[..., None], ...] = ()
