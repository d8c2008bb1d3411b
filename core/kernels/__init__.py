"""One source for each equation: a kernel is plain Python that Numba can also compile.

`@kernel` only marks a function, so importing cliklab neither imports Numba nor compiles anything.
`compiled(function)` compiles it on first use, with the signature its annotations give, and caches the
machine code on disk. Nothing outside this package imports Numba.
"""

from cliklab.core.kernels.dispatch import bound, compiled, is_compiling, part, uncompiled
from cliklab.core.kernels.marks import Parts, borrowed, call, is_kernel, kernel, not_inlined, specialised
from cliklab.core.kernels.records import packed, unpacked

__all__ = [
    "Parts",
    "borrowed",
    "bound",
    "call",
    "compiled",
    "is_compiling",
    "is_kernel",
    "kernel",
    "not_inlined",
    "packed",
    "part",
    "specialised",
    "uncompiled",
    "unpacked",
]
