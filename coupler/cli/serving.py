"""The command `serve`."""

from collections.abc import Callable

COMMANDS: tuple[Callable[..., None], ...] = ()
