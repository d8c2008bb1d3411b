"""Compiling only when that will pay, for a process that makes a few runs and ends."""

import math
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from cliklab.core.files.locating import cache_root

_LOADING = 0.7  # s, to load Numba and cached code
_COMPILING = 12.0  # s

_spent: ContextVar[list[float] | None] = ContextVar("spent", default=None)  # by each run as Python so far


@contextmanager
def short_lived() -> Iterator[None]:
    """Inside this block short runs may be left uncompiled. Outside it they never are."""
    token = _spent.set([])
    try:
        yield
    finally:
        _spent.reset(token)


def is_cheaper_uncompiled(seconds: float) -> bool:
    """Whether to do as Python what would take about this long."""
    spent = _spent.get()
    if spent is None or "numba" in sys.modules or seconds > _COMPILING:
        return False
    spent.append(seconds)
    return sum(spent) <= _LOADING or _can_put_off(seconds)


def _can_put_off(seconds: float) -> bool:
    """While the cache has no loop, until all runs together have taken as long as compiling would. A tally is kept there."""
    try:
        tally = cache_root() / "uncompiled"
        if any(tally.parent.glob("track_*")) or (
            tally.exists() and tally.stat().st_size / 10 + seconds > _COMPILING
        ):
            return False
        tally.parent.mkdir(parents=True, exist_ok=True)
        with tally.open("a", encoding="ascii") as file:
            file.write("." * math.ceil(10 * seconds))
    except (OSError, RuntimeError):  # then no machine code could be kept either
        pass
    return True
