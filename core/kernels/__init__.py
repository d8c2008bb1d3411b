"""One source for each equation: a kernel is plain Python that Numba can also compile.

`@kernel` only marks a function, so importing cliklab neither imports Numba nor compiles anything.
`compiled(function)` compiles it on first use, with the signature its annotations give, and caches the
machine code on disk. Nothing outside this package imports Numba.
"""

from cliklab.core.kernels.dispatch import bound, compiled, half_compiled, uncompiled
from cliklab.core.kernels.marks import borrowed, interpreted, is_kernel, kernel, specialised
from cliklab.core.kernels.records import packed, unpacked

__all__ = [
    "borrowed",
    "bound",
    "compiled",
    "half_compiled",
    "interpreted",
    "is_kernel",
    "kernel",
    "packed",
    "specialised",
    "uncompiled",
    "unpacked",
]
