"""Locks between processes and threads, which the system lifts however their holder ends."""

import os
import sys
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


@contextmanager
def exclusive(folder: Path) -> Iterator[None]:
    """Wait for a folder's lock, which leaves nothing in it. Where the file system has no locks, go on without."""
    descriptor = None
    try:
        with suppress(OSError):
            if sys.platform == "win32":  # which cannot open a folder
                import msvcrt

                name = f"cliklab-{zlib.crc32(os.fsencode(os.path.normcase(folder.resolve()))):08x}.lock"
                descriptor = os.open(Path(tempfile.gettempdir(), name), os.O_RDWR | os.O_CREAT)
                msvcrt.locking(descriptor, msvcrt.LK_LOCK, 1)
            else:
                import fcntl

                descriptor = os.open(folder, os.O_RDONLY)
                fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield
    finally:
        if descriptor is not None:
            os.close(descriptor)
