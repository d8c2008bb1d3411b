"""A compiled function as bytes, and back. This leans on Numba's internals; if it raises, the code is compiled instead."""

import pickle
from typing import Any

from llvmlite import binding


def _names_only(module: Any) -> bytes:
    """Numba keeps a module's bitcode, so that other code can be linked with it. None ever is, and it takes most of the time
    to load. Only the names are looked up."""
    names = (each.name for each in module.functions if not each.is_declaration)
    return bytes(binding.parse_assembly("\n".join(f'@"{name}" = global i8 0' for name in names)).as_bitcode())


def _without_module(environment: Any) -> Any:
    """To load a callee's environment imports its module, and so much of Numba and SciPy. Only its constants are used."""
    bare = type(environment)(globals())
    bare.consts[:], bare.env_name = environment.consts, environment.env_name
    return bare


def serialised(dispatcher: Any) -> bytes | None:
    """None if the code holds addresses of this process, as it does of a very large array."""
    from numba.core.serialize import dumps

    (compiled,) = dispatcher.overloads.values()
    if compiled.library.has_dynamic_globals:
        return None
    (name, kind, (code, _)), *middle, environments = compiled._replace(type_annotation="")._reduce()
    library = name, kind, (code, _names_only(compiled.library._final_module))
    return bytes(dumps((library, *middle, tuple(map(_without_module, environments)))))


def restore(dispatcher: Any, signature: Any, contents: bytes, is_users: bool) -> None:
    """cliklab's own code needs only Numba's runtime. A user's may call anything, so the whole compiler is set up for it."""
    from numba.core.compiler import CompileResult
    from numba.core.compiler_lock import global_compiler_lock
    from numba.core.runtime import rtsys

    with global_compiler_lock:
        if is_users:
            dispatcher.targetctx.refresh()
        rtsys.initialize(dispatcher.targetctx)
        compiled = CompileResult._rebuild(dispatcher.targetctx, *pickle.loads(contents))
        compiled.library._shared_module = None  # so Numba would refuse to link with it
        if compiled.signature != signature:
            raise TypeError("it has another signature")
        dispatcher.add_overload(compiled)
