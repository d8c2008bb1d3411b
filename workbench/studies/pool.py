"""Local worker processes that survive each other's deaths."""

import itertools
import logging
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Generator, Iterable
from contextlib import suppress
from multiprocessing.connection import wait
from pathlib import Path
from types import ModuleType
from typing import Any, Generic, TypeVar

from cliklab.core.errors import InputError, log, quietly
from cliklab.core.kernels import notices
from cliklab.scenario import plugins

Item = TypeVar("Item")
Answer = TypeVar("Answer")

DIED = "the process that ran it died, twice"
_MOST_WORKERS = 60 if sys.platform == "win32" else 256  # Windows cannot wait for more pipes at once
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _end_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)


def _serve(pipe: Any, files: list[Path], speaks: bool) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    threading.Thread(target=_end_with_parent, daemon=True).start()
    if not speaks:
        notices.mute()
    for file in files:
        plugins.load_file(file)
    with quietly(), suppress(EOFError, ConnectionError):
        work = pipe.recv()
        while True:
            item = pipe.recv()
            try:
                pipe.send(work(item))
            except InputError as error:
                pipe.send(InputError(str(error)))


class _Worker(Generic[Item]):
    def __init__(self, work: Callable[[Item], Any], is_first: bool = False) -> None:
        """The first one says if it has to compile, as then they all do."""
        speaks = is_first and log.isEnabledFor(logging.WARNING)
        context = multiprocessing.get_context("spawn")
        self.pipe, theirs = context.Pipe()
        self.process = context.Process(
            target=_serve, args=(theirs, plugins.loaded_files, speaks), daemon=True
        )
        added = {name: value for name, value in _ONE_THREAD.items() if name not in os.environ}
        os.environ.update(added)
        # A new process would run the user's program again, as far as that does not guard against it. It needs none of it.
        program, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
        try:
            self.process.start()
        finally:
            sys.modules["__main__"] = program
        for name in added:
            del os.environ[name]
        theirs.close()
        self._send(work)

    def _send(self, message: object) -> None:
        with suppress(OSError):  # its death shows when it is next read from
            self.pipe.send(message)

    def give(self, item: Item, again: bool = False) -> "_Worker[Item]":
        self.item, self.again = item, again
        self._send(item)
        return self

    def stop(self) -> None:
        self.process.kill()
        self.process.join()
        self.pipe.close()


def answers(
    work: Callable[[Item], Answer], items: Iterable[Item], workers: int | None
) -> Generator[tuple[Item, Answer | None], None, None]:
    """Each item with its answer, as they finish. One whose process dies is tried once more, and then has None."""
    if plugins.has_own_laws() or multiprocessing.current_process().daemon:  # no worker could do it
        for each in items:
            with quietly():
                done = work(each)
            yield each, done
        return
    waiting = iter(items)
    firsts = itertools.islice(waiting, min(workers or cores(), _MOST_WORKERS))
    busy = [_Worker(work, is_first=i == 0).give(item) for i, item in enumerate(firsts)]
    try:
        while busy:
            ready = wait([worker.pipe for worker in busy])[0]
            i, worker = next((i, each) for i, each in enumerate(busy) if each.pipe is ready)
            item = worker.item
            try:
                answer = worker.pipe.recv()
            except (EOFError, OSError):
                worker.stop()
                busy[i], answer = _Worker(work), None
                if not worker.again:
                    busy[i].give(item, again=True)
                    continue
            if isinstance(answer, InputError):
                raise answer
            if following := list(itertools.islice(waiting, 1)):
                busy[i].give(following[0])
            else:
                busy.pop(i).stop()
            yield item, answer
    finally:
        for worker in busy:
            worker.stop()
