"""Knowing which files a scenario reads, and reading copies of them on another machine."""

import ntpath
import os
import posixpath
import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import NamedTuple


class RemoteFiles(NamedTuple):
    root: Path  # the copies lie below it as the files do below the root of their own machine
    working_folder: str  # on that machine

    def copy_of(self, path: str | Path) -> Path:
        """That machine may be of another system than this one."""
        system = ntpath if ntpath.splitdrive(self.working_folder)[0] else posixpath
        whole = system.normpath(system.join(self.working_folder, str(path).replace("\\", "/")))
        return self.root.joinpath(
            *filter(None, re.split(r"[\\/]", whole.replace(":", "") if system is ntpath else whole))
        )


_used: ContextVar[set[str] | None] = ContextVar("used", default=None)
_remote: ContextVar[RemoteFiles | None] = ContextVar("remote", default=None)


def record_use(file: str | Path) -> None:
    if (used := _used.get()) is not None:
        used.add(os.path.abspath(file))


@contextmanager
def recording_use() -> Iterator[set[str]]:
    """Yields the files that are used inside."""
    files: set[str] = set()
    token = _used.set(files)
    try:
        yield files
    finally:
        _used.reset(token)


def is_remote() -> bool:
    return _remote.get() is not None


def local_copy(path: Path) -> Path:
    """The copy, where there is one."""
    remote = _remote.get()
    return copy if remote and os.path.exists(copy := remote.copy_of(path)) else path


@contextmanager
def reading_from(remote: RemoteFiles | None) -> Iterator[None]:
    token = _remote.set(remote)
    try:
        yield
    finally:
        _remote.reset(token)
