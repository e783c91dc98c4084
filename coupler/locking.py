"""One writer at a time in a folder. The system drops the lock of a process that dies."""

from __future__ import annotations

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

LOCK = ".lock"


def _take(descriptor: int, path: Path) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        # The last holder removes the file, and a lock on a removed one keeps nobody out.
        return os.path.samestat(os.fstat(descriptor), path.stat())
    except OSError as error:
        # Some network file systems have no locks, and must still be usable.
        return error.errno not in (errno.EACCES, errno.EAGAIN, errno.EDEADLK, errno.ENOENT)


@contextmanager
def locked(folder: Path) -> Iterator[bool]:
    """Yields whether the lock was free. Folders that were made for it are removed if they stay empty."""
    made = [each for each in (folder, *folder.parents) if not each.exists()]
    path = folder / LOCK
    folder.mkdir(parents=True, exist_ok=True)
    descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
    is_ours = False
    try:
        yield (is_ours := _take(descriptor, path))
    finally:
        # Windows removes no open file; elsewhere it must go while the lock still holds.
        if is_ours and sys.platform != "win32":
            with suppress(OSError):
                path.unlink()
        os.close(descriptor)
        with suppress(OSError):
            if is_ours and sys.platform == "win32":
                path.unlink()
            for each in made if is_ours else ():
                each.rmdir()
