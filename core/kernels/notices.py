"""Telling the user that they are waiting for the compiler."""

import multiprocessing
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from cliklab.core.errors import warn_aloud

_PAUSE = 5.0  # s, between the lines of a log


class _Tally:
    """Of this process."""

    pieces, seconds, told = 0, 0.0, 0.0
    said: frozenset[str] = frozenset()
    is_muted = False


def mute() -> None:
    """For a worker process, when another tells of the wait."""
    _Tally.is_muted = True


def _say(message: str) -> None:
    if not _Tally.is_muted:
        warn_aloud(message)


def say_once(topic: str, message: str) -> None:
    if topic not in _Tally.said:
        _Tally.said |= {topic}
        _say(message)


@contextmanager
def compiling(what: str) -> Iterator[None]:
    """A terminal shows one line that counts the seconds and then goes. A log or a notebook gets a line now and then."""
    began, done = time.monotonic() - _Tally.seconds, threading.Event()
    is_terminal = bool(sys.stderr and sys.stderr.isatty()) and not multiprocessing.parent_process()
    _Tally.pieces += 1

    def line() -> str:
        return f"Compiling piece {_Tally.pieces}, {what}: {time.monotonic() - began:.0f} s so far."

    def show() -> None:
        shown = ""
        while is_terminal and not done.is_set():
            print(f"\r{(shown := line()[:79])}", end="", file=sys.stderr, flush=True)
            done.wait(0.5)
        if shown:
            print(f"\r{' ' * len(shown)}\r", end="", file=sys.stderr, flush=True)
        while not done.wait(max(began + _Tally.told + _PAUSE - time.monotonic(), 0.0)):
            _Tally.told = time.monotonic() - began
            _say(line())

    thread = threading.Thread(target=show, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
        _Tally.seconds = time.monotonic() - began
