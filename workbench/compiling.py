"""Compiling all that is built in, on every core: into the package as it is built, or into the user's cache."""

import gc
import os
import shutil
import sys
import time

from cliklab.core.errors import InputError
from cliklab.core.kernels import ahead, notices, processors, store
from cliklab.core.kernels.dispatch import is_numba_off
from cliklab.studies.pool import answers, cores

PACKAGES = (
    "cliklab",
    *(f"cliklab.{each}" for each in ("core", "robots", "ik", "planning", "sim", "analysis")),
)

_MOST_WORKERS = 16  # each takes half a gigabyte, and by then the longest piece alone sets the time


def _make(title: str) -> ahead.Made:
    gc.set_threshold(200_000)  # the compiler makes millions of objects, and few of them are garbage
    notices.mute()
    try:
        return ahead.pieces_of(PACKAGES)[title].make()
    except InputError:
        raise
    except Exception as error:  # Numba's errors have no one base, and the other pieces may still do
        return ahead.Made(fault=f"{type(error).__name__}: {next(iter(str(error).splitlines()), '')}")


def compile_all() -> list[ahead.Made]:
    """Prints a line for each piece that was not there already."""
    pieces, began, results = ahead.pieces_of(PACKAGES), time.monotonic(), []
    longest_first = sorted(pieces, key=lambda title: (-len(pieces[title].reached), title))
    workers = min(cores(), _MOST_WORKERS)
    print(f"Compiling what is missing of cliklab's {len(pieces)} pieces, {workers} at a time.", flush=True)
    for title, answer in answers(_make, longest_first, workers):
        results.append(made := answer or ahead.Made(fault="Its process died."))
        line = f"[{len(results)}/{len(pieces)}, {time.monotonic() - began:.0f} s] {title}"
        if made.fault or made.is_new:
            print(f"{line} failed. {made.fault}" if made.fault else line, flush=True)
    return results


def fill_cache() -> int:
    """`cliklab compile`. Returns the exit status."""
    if is_numba_off():
        raise InputError("NUMBA_DISABLE_JIT is set, so nothing can be compiled.")
    results = compile_all()
    if failed := sum(bool(each.fault) for each in results):
        print(f"{failed} of them failed, and will be compiled when they are first used.")
    elif any(each.is_new for each in results):
        print(f"All are compiled. The new ones are in {store.cache_folder()}.")
    else:
        print("Nothing was missing.")
    return int(bool(failed))


def build() -> None:
    """For `setup.py`, which runs it in the copy of the package that becomes the wheel."""
    kind = processors.suitable()[0]
    os.environ.update(processors.environment_for(kind), **{store.BUILDING: kind})
    results = compile_all()
    for folder in store.PREBUILT.glob("*"):  # what an earlier build left
        if folder != store.prebuilt_folder(kind):
            shutil.rmtree(folder)
    for file in store.PREBUILT.glob("*/*"):
        if not any(file.name in each.files for each in results):
            file.unlink()
    sys.exit(any(each.fault for each in results))
