"""Writes a file whole or not at all."""

import errno
import io
import os
import stat
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO, Any

from .variable import BLOCK

# Syncing so many blocks takes a moment, and so does freeing a file of so many.
_SYNCED_BLOCKS = 4
_QUICKLY_FREED_BLOCKS = 16


class _SyncedFile(io.FileIO):
    """A file that reaches the disk a little at a time: Ctrl-C cannot stop one long ``fsync``."""

    _unsynced = 0

    def write(self, data: Any) -> int:
        count = super().write(memoryview(data).cast("B")[:BLOCK])
        self._unsynced += count
        if self._unsynced >= _SYNCED_BLOCKS * BLOCK:
            os.fsync(self.fileno())
            self._unsynced = 0
        return count


@contextmanager
def replacing(path: str) -> Iterator[IO[bytes]]:
    """Open a new file, which takes the place of ``path`` only once all of it is on disk."""
    # Replace the file that a link points to, not the link.
    target = os.path.realpath(path)
    mode = os.stat(path).st_mode if os.path.exists(path) else None
    if mode is not None and not stat.S_ISREG(mode):
        raise ValueError(f"path is {path!r}; it exists and is not a regular file")
    if mode is not None and not os.access(path, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), path)
    draft = os.path.join(os.path.dirname(target), f".csicodebook-{os.urandom(8).hex()}.tmp")
    try:
        with io.BufferedWriter(_SyncedFile(draft, "x")) as file:
            if mode is not None:
                os.chmod(draft, stat.S_IMODE(mode))
            yield file
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, target)
    except OSError as error:
        if error.errno is None:
            raise
        # Name the user's file, not the draft.
        raise OSError(error.errno, error.strerror, path) from None
    finally:
        with suppress(OSError):
            _discard(draft)


def _discard(draft: str) -> None:
    """Remove an unfinished file, without keeping Ctrl-C waiting while a large one is freed.

    POSIX frees a file at its last close, which is left to another thread.
    """
    is_slow = os.name == "posix" and os.path.getsize(draft) > _QUICKLY_FREED_BLOCKS * BLOCK
    held = os.open(draft, os.O_RDONLY) if is_slow and os.access(draft, os.R_OK) else None
    try:
        os.remove(draft)
    finally:
        if held is not None:
            threading.Thread(target=os.close, args=(held,)).start()
