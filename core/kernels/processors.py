"""The kinds of processor that machine code is made for when the package is built."""

import functools
from contextlib import suppress

import numba
from llvmlite import binding

# By LLVM's names, the fastest first. x86-64-v3 is Intel's Haswell, AMD's Zen and what came after them. All of an
# architecture's processors run its generic code.
_KINDS = {
    "x86-64-v3": "avx avx2 bmi bmi2 cx16 f16c fma lzcnt movbe popcnt sahf sse3 sse4.1 sse4.2 ssse3 xsave",
    "generic": "",
}


@functools.cache
def _features() -> frozenset[str]:
    """Those that both the processor and the operating system support."""
    with suppress(RuntimeError):  # some systems do not list them
        found = {name for name, has in binding.get_host_cpu_features().items() if has}
        return frozenset(each for each in found if numba.config.ENABLE_AVX or not each.startswith("avx"))
    return frozenset()


def is_chosen() -> bool:
    """Whether the user has told Numba which processor to compile for."""
    return (numba.config.CPU_NAME, numba.config.CPU_FEATURES) != (None, None)


def suitable() -> list[str]:
    """The kinds whose code this processor can run."""
    return [kind for kind, needs in _KINDS.items() if _features().issuperset(needs.split())]


def this_processor() -> object:
    """What Numba compiles for here. Machines that share a home folder may differ in it."""
    return binding.get_host_cpu_name(), sorted(_features()), numba.config.CPU_NAME, numba.config.CPU_FEATURES


def environment_for(kind: str) -> dict[str, str]:
    """The variables that make Numba compile for a kind of processor, and call no library that another machine may lack."""
    features = ",".join(f"+{each}" for each in _KINDS[kind].split())
    return {"NUMBA_CPU_NAME": kind, "NUMBA_CPU_FEATURES": features, "NUMBA_DISABLE_INTEL_SVML": "1"}
