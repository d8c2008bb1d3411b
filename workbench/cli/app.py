"""The command line as a process: its streams, notes, signals and exit status."""

import atexit
import gc
import io
import logging
import signal
import sys

from cliklab.cli.commands import app
from cliklab.core.errors import InputError, log


class _Once(logging.Filter):
    """Variants repeat each other's notes."""

    def __init__(self) -> None:
        self.seen: set[str] = set()

    def filter(self, record: logging.LogRecord) -> bool:
        is_new = record.getMessage() not in self.seen
        self.seen.add(record.getMessage())
        return is_new


def launch() -> None:
    """As a program. Collecting garbage among the libraries' million objects would take a quarter of a short run."""
    gc.set_threshold(1_000_000)
    atexit.register(gc.freeze)
    if hasattr(signal, "SIGCHLD"):  # a parent that ignores it would hide how our own workers end
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    main()


def main(arguments: list[str] | None = None) -> None:
    for name in ("stdout", "stderr"):
        if (stream := getattr(sys, name)) is None:  # as in a program with no console
            setattr(sys, name, io.StringIO())
        elif isinstance(stream, io.TextIOWrapper):  # a name may have letters that the terminal lacks
            stream.reconfigure(errors="backslashreplace")
    handler, level = logging.StreamHandler(), log.level
    log.setLevel(logging.INFO)
    handler.addFilter(_Once())
    log.addHandler(handler)
    # A kill ends it as an exception does, so that drafts are removed.
    on_kill = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        app(arguments, prog_name="cliklab")
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
    finally:
        signal.signal(signal.SIGTERM, on_kill)
        log.removeHandler(handler)
        log.setLevel(level)
