"""One source for each equation: a kernel is plain Python that Numba can also compile.

`@kernel` only marks a function, so importing cliklab neither imports Numba nor compiles anything.
`compiled(function)` gives it as machine code, with the signature its annotations give. That code is made when the package
is built, or else on first use. Nothing outside this package imports Numba.
"""

from cliklab.core.kernels.dispatch import bound, compiled, is_compiling, part, uncompiled
from cliklab.core.kernels.marks import (
    Parts,
    borrowed,
    bound_entry,
    call,
    compiled_entry,
    is_kernel,
    kernel,
    not_inlined,
    part_entry,
    plug,
    specialised,
)
from cliklab.core.kernels.records import packed, unpacked

__all__ = [
    "Parts",
    "borrowed",
    "bound",
    "bound_entry",
    "call",
    "compiled",
    "compiled_entry",
    "is_compiling",
    "is_kernel",
    "kernel",
    "not_inlined",
    "packed",
    "part",
    "part_entry",
    "plug",
    "specialised",
    "uncompiled",
    "unpacked",
]
