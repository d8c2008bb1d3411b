"""Compiling all that is built in, on every core: into the package as it is built, or into the user's cache."""

import gc
import os
import shutil
import sys
import tempfile
import time

from cliklab.core.errors import InputError
from cliklab.core.kernels import ahead, processors, store
from cliklab.core.kernels.dispatch import is_numba_off
from cliklab.studies.pool import answers, cores

PACKAGES = (
    "cliklab",
    *(f"cliklab.{each}" for each in ("core", "robots", "ik", "planning", "sim", "analysis")),
)

_MOST_WORKERS = 16  # each takes half a gigabyte, and by then the longest piece alone sets the time


def _make(title: str) -> tuple[set[str], str]:
    """The files in use, and what went wrong."""
    gc.set_threshold(200_000)  # the compiler makes millions of objects, and few of them are garbage
    try:
        return ahead.pieces_of(PACKAGES)[title].make(), ""
    except Exception as error:  # Numba's errors have no one base, and the other pieces may still do
        return set(), f"{type(error).__name__}: {next(iter(str(error).splitlines()), '')}"


def compile_all() -> tuple[set[str], int]:
    """Prints a line for each piece. Returns the names of the files that hold them, and the number that failed."""
    pieces, began = ahead.pieces_of(PACKAGES), time.monotonic()
    longest_first = sorted(pieces, key=lambda title: (-len(pieces[title].reached), title))
    workers, files, failed = min(cores(), _MOST_WORKERS), set[str](), 0
    print(f"Compiling {len(pieces)} pieces of cliklab on {workers} cores.", flush=True)
    for done, (title, answer) in enumerate(answers(_make, longest_first, workers), 1):
        used, fault = answer or (set(), "its process died")
        files, failed = files | used, failed + bool(fault)
        line = f"[{done}/{len(pieces)}, {time.monotonic() - began:.0f} s] {title}"
        print(f"{line} failed. {fault}" if fault else line, flush=True)
    return files, failed


def fill_cache() -> int:
    """`cliklab compile`. Returns the exit status."""
    if is_numba_off():
        raise InputError("NUMBA_DISABLE_JIT is set, so nothing can be compiled.")
    try:
        (folder := store.cache_folder()).mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except (OSError, RuntimeError) as error:
        raise InputError(
            f"the cache cannot be written ({error}). Set NUMBA_CACHE_DIR to a folder that can."
        ) from error
    if failed := compile_all()[1]:
        print(f"{failed} of them failed, and will be compiled when they are first used.")
    else:
        print(f"Everything that is built in is now machine code, in the package or in {folder}.")
    return int(bool(failed))


def build() -> None:
    """For `setup.py`, which runs it in the copy of the package that becomes the wheel."""
    kind = processors.suitable()[0]
    os.environ.update(processors.environment_for(kind), **{store.BUILDING: kind})
    files, failed = compile_all()
    for folder in store.PREBUILT.glob("*"):  # what an earlier build left
        if folder != store.prebuilt_folder(kind):
            shutil.rmtree(folder)
    for file in store.PREBUILT.glob("*/*"):
        if file.name not in files:
            file.unlink()
    sys.exit(bool(failed))
