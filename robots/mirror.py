"""Knowing which files a scenario reads, and reading copies of them on another machine."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import NamedTuple


class Mirror(NamedTuple):
    root: Path  # the copies lie below it as the files do below the root of their own machine
    working_folder: str  # on that machine

    def copy_of(self, path: str | Path) -> Path:
        return self.root.joinpath(*Path(os.path.normpath(Path(self.working_folder, path))).parts[1:])


_noted: ContextVar[set[str] | None] = ContextVar("noted", default=None)
_mirror: ContextVar[Mirror | None] = ContextVar("mirror", default=None)


def note(file: str | Path) -> None:
    if (noted := _noted.get()) is not None:
        noted.add(os.path.abspath(file))


@contextmanager
def noting() -> Iterator[set[str]]:
    """Yields the files that are used inside."""
    files: set[str] = set()
    token = _noted.set(files)
    try:
        yield files
    finally:
        _noted.reset(token)


def is_mirroring() -> bool:
    return _mirror.get() is not None


def mirrored(path: Path) -> Path:
    """The copy, where there is one."""
    mirror = _mirror.get()
    return copy if mirror and os.path.exists(copy := mirror.copy_of(path)) else path


@contextmanager
def reading_from(mirror: Mirror | None) -> Iterator[None]:
    token = _mirror.set(mirror)
    try:
        yield
    finally:
        _mirror.reset(token)
