"""One source for each equation: a kernel is plain Python that Numba can also compile.

`@kernel` only marks a function, so importing cliklab neither imports Numba nor compiles anything.
`compiled(function)` compiles it on first use, with the signature its annotations give, and caches the
machine code on disk. Nothing outside this package imports Numba.
"""

from cliklab.core.kernels.dispatch import bound, compiled, half_compiled, is_compiling, uncompiled
from cliklab.core.kernels.marks import borrowed, is_kernel, is_machine_code, kernel, specialised
from cliklab.core.kernels.records import packed, unpacked

__all__ = [
    "borrowed",
    "bound",
    "compiled",
    "half_compiled",
    "is_compiling",
    "is_kernel",
    "is_machine_code",
    "kernel",
    "packed",
    "specialised",
    "uncompiled",
    "unpacked",
]
