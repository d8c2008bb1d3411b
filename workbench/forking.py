"""Writing a result's figures and report on two cores, since that is most of a short run."""

import os
import sys
import threading
import warnings
from collections.abc import Callable, Iterable, Sequence

Job = Callable[[], object]


def _each(jobs: Iterable[Job]) -> None:
    for job in jobs:
        job()


def share(jobs: Sequence[Job]) -> None:
    """Do jobs that only write files. Where a fork is safe, a second process takes every other one."""
    if len(jobs) < 2 or sys.platform != "linux" or threading.active_count() > 1:
        return _each(jobs)
    try:
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # of BLAS's idle threads
            helper = os.fork()
    except OSError:
        return _each(jobs)
    if not helper:
        try:
            _each(jobs[1::2])
            os._exit(0)
        finally:
            os._exit(1)
    try:
        _each(jobs[::2])
    finally:
        failed = os.waitpid(helper, 0)[1]
    return _each(jobs[1::2] if failed else ())  # again, for its error to be seen
