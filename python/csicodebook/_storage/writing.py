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


class _SyncedFile(io.FileIO):
    """Reaches the disk a little at a time: Ctrl-C cannot stop one long ``fsync``."""

    _unsynced = 0

    def write(self, data: Any) -> int:
        count = super().write(memoryview(data).cast("B")[:BLOCK])
        self._unsynced += count
        if self._unsynced >= 4 * BLOCK:
            os.fsync(self.fileno())
            self._unsynced = 0
        return count


@contextmanager
def replacing(path: str) -> Iterator[IO[bytes]]:
    """A new file, which takes the place of ``path`` only once all of it is on disk."""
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
    """Freeing a large file would keep Ctrl-C waiting. POSIX frees it at the last close."""
    is_slow = os.name == "posix" and os.path.getsize(draft) > 16 * BLOCK
    held = os.open(draft, os.O_RDONLY) if is_slow and os.access(draft, os.R_OK) else None
    try:
        os.remove(draft)
    finally:
        if held is not None:
            threading.Thread(target=os.close, args=(held,)).start()
