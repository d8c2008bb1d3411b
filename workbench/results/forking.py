"""Writing a result's figures and report on two cores, since that is most of a short run."""

import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterable, Sequence

Job = Callable[[], object]


def _each(jobs: Iterable[Job]) -> None:
    for job in jobs:
        job()


def _fork() -> int | None:
    """None where a fork is unsafe, or fails, or where the child could not be waited for."""
    if (
        sys.platform != "linux"
        or threading.active_count() > 1
        or signal.getsignal(signal.SIGCHLD) != signal.SIG_DFL
    ):
        return None
    try:
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # of BLAS's idle threads
            return os.fork()
    except OSError:
        return None


def share(jobs: Sequence[Job]) -> None:
    """Do jobs that only write files. Where it can, a second process takes every other one."""
    helper = _fork() if len(jobs) > 1 else None
    if helper is None:
        _each(jobs)
    elif helper == 0:
        try:
            _each(jobs[1::2])
            os._exit(0)
        finally:
            os._exit(1)
    else:
        try:
            _each(jobs[::2])
        finally:
            failed = os.waitpid(helper, 0)[1]
        if failed:
            _each(jobs[1::2])  # again, for its error to be seen
