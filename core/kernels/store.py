"""Where machine code is kept: in the package, if it was compiled when that was built, or else in the user's cache.

Each piece is one file. It begins with a checksum of its key and contents, so a damaged or misplaced file is never loaded.
"""

import hashlib
import os
import shutil
import sys
import uuid
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numba
from llvmlite import binding

from cliklab.core.files.locating import cache_root
from cliklab.core.kernels import processors
from cliklab.core.kernels.origin import Origin, digest

PREBUILT = Path(__file__).parent / "prebuilt"
BUILDING = "CLIKLAB_BUILDING_FOR"  # a variable that holds the kind of processor, in the processes of a build

# Numba's settings that change the code it makes: those of the processor, and the others.
_OF_PROCESSOR = ("CPU_NAME", "CPU_FEATURES", "ENABLE_AVX")
_SETTINGS = ("BOUNDSCHECK", "DEBUGINFO_DEFAULT", "DEBUG_NRT", "OPT", "SLP_VECTORIZE")


class Place(NamedTuple):
    file: Path
    key: str

    def _checksum(self, contents: bytes) -> bytes:
        return hashlib.sha256(self.key.encode() + contents).digest()

    def read(self) -> bytes | None:
        with suppress(OSError):
            stored = self.file.read_bytes() if self.file.is_file() else b""
            if stored[:32] == self._checksum(stored[32:]):
                return stored[32:]
        return None

    def is_writable(self) -> bool:
        with suppress(OSError):
            self.file.parent.mkdir(parents=True, exist_ok=True)
        return self.file.parent.is_dir() and os.access(self.file.parent, os.W_OK)

    def write(self, contents: bytes) -> None:
        """Other processes see the old file or the new one, and never a part. Raises `OSError`."""
        draft = self.file.with_suffix(f".{uuid.uuid4().hex}")
        self.file.parent.mkdir(parents=True, exist_ok=True)
        if self.file.is_dir():
            shutil.rmtree(self.file)
        try:
            draft.write_bytes(self._checksum(contents) + contents)
            draft.replace(self.file)
        finally:
            draft.unlink(missing_ok=True)


class Places(NamedTuple):
    prebuilt: list[Place]
    writable: Place | None  # where the piece goes when it has been compiled


def prebuilt_folder(kind: str) -> Path:
    return PREBUILT / f"numba-{numba.__version__}-{kind}"


def cache_folder() -> Path:
    """Raises `RuntimeError` where there is no home folder."""
    return (Path(numba.config.CACHE_DIR, "cliklab") if numba.config.CACHE_DIR else cache_root()) / "code"


def places_of(name: str, origin: Origin, *particulars: object) -> Places:
    """`particulars` are what else the code depends on, such as its signature."""
    system = sys.implementation.cache_tag, getattr(sys, "abiflags", ""), sys.platform, _architecture()
    settings = [getattr(numba.config, each, None) for each in _SETTINGS]
    common = digest(numba.__version__, binding.llvm_version_info[0], system, settings, particulars)

    def place(folder: Path, *parts: Any) -> Place:
        key = digest(common, *parts)
        return Place(folder / f"{name}-{key[:16]}.bin", key)

    if origin.unknown:
        return Places([], None)
    if kind := os.environ.get(BUILDING):
        return Places([], place(prebuilt_folder(kind), kind, origin.by_source))
    kinds = [] if processors.is_chosen() else processors.suitable()
    prebuilt = [place(prebuilt_folder(kind), kind, origin.by_source) for kind in kinds]
    try:
        here = processors.this_processor(), getattr(numba.config, "USING_SVML", False)
        return Places(prebuilt, place(cache_folder(), here, origin.by_bytecode))
    except RuntimeError:
        return Places(prebuilt, None)


def _architecture() -> str:
    return str(binding.get_process_triple()).partition("-")[0]


def why_not_prebuilt(places: Places) -> str:
    """For a piece that has to be compiled."""
    built = [each.name.split("-", 2)[1:] for each in PREBUILT.glob("numba-*-*")]
    if not built:
        return "it was installed without machine code"
    if numba.__version__ not in (versions := sorted({version for version, _ in built})):
        return f"its machine code is for Numba {versions[-1]}, and {numba.__version__} is installed"
    variables = (f"NUMBA_{each.removesuffix('_DEFAULT')}" for each in (*_OF_PROCESSOR, *_SETTINGS))
    if variable := next(filter(os.environ.get, variables), None):
        return f"{variable} is set"
    if processors.is_chosen():
        return "Numba is set to compile for another processor"
    if not any(place.file.parent.exists() for place in places.prebuilt):
        return f"its machine code needs a processor of the kind {built[0][1]}"
    if damaged := [place.file for place in places.prebuilt if os.path.lexists(place.file)]:
        return f"{damaged[0]} is damaged"
    return "its machine code is incomplete, or was made from other source files or for another Python"
