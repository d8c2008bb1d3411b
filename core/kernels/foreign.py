"""Compiling a user's function, with the functions that it calls."""

import ast
import dis
import functools
import inspect
import re
import textwrap
import warnings
from collections.abc import Callable
from types import CellType, CodeType, FunctionType
from typing import Any, TypeGuard, cast

import numba
import numpy as np

from cliklab.core.errors import log
from cliklab.core.kernels import substitutes
from cliklab.core.kernels.compiler import dispatcher_of, register
from cliklab.core.kernels.origin import digest, is_of_library, origin_of, outer_names, reachable
from cliklab.core.kernels.signatures import signature_of

Function = Callable[..., Any]


class CannotCompile(Exception):
    """Its message is the cause, with the line if that is known."""


def _is_users(value: object) -> TypeGuard[FunctionType]:
    return isinstance(value, FunctionType) and not is_of_library(value)


class _Substitutes(ast.NodeTransformer):
    def __init__(self, names: dict[str, Any]) -> None:
        self._names = names

    def visit_BinOp(self, node: ast.BinOp) -> ast.expr:
        self.generic_visit(node)
        if isinstance(node.op, ast.Pow) and not isinstance(node.right, ast.Constant):
            return self._call("power", node, node.left, node.right)
        return self._call("matmul", node, node.left, node.right) if isinstance(node.op, ast.MatMult) else node

    def visit_Call(self, node: ast.Call) -> ast.expr:
        self.generic_visit(node)
        first, *attributes = ast.unparse(node.func).split(".")
        called = functools.reduce(
            lambda owner, name: getattr(owner, name, None), attributes, self._names.get(first)
        )
        if called is np.linalg.solve and len(node.args) == 2:
            return self._call("solve", node, *node.args)
        is_of_one = (
            len(node.args) == 1 and not node.keywords and isinstance(node.args[0], ast.Name | ast.Attribute)
        )
        return self._call("array", node, *node.args) if called is np.array and is_of_one else node

    @staticmethod
    def _call(name: str, place: ast.expr, *arguments: ast.expr) -> ast.expr:
        return ast.copy_location(
            ast.Call(ast.Name(f"_cliklab_{name}", ast.Load()), list(arguments), []), place
        )


def definition_of(function: Function) -> ast.FunctionDef | None:
    """With the line numbers of its file; None where the source is not to be had, as for a lambda."""
    try:
        lines, first = inspect.getsourcelines(function.__code__)
        node = ast.increment_lineno(ast.parse(textwrap.dedent("".join(lines))), first - 1).body[0]
    except (OSError, SyntaxError, IndexError):
        return None
    return node if isinstance(node, ast.FunctionDef) and node.name == function.__code__.co_name else None


def _is_current(node: ast.FunctionDef, function: Function) -> bool:
    """Whether the file still says what was loaded from it."""
    outer = ast.parse(f"def outer({', '.join(function.__code__.co_freevars)}): pass")
    cast(ast.FunctionDef, outer.body[0]).body = [node]
    return _words(_inner_code(_inner_code(compile(outer, "", "exec"), "outer"), node.name)) == _words(
        function.__code__
    )


def _inner_code(code: CodeType, name: str) -> CodeType:
    return next(each for each in code.co_consts if isinstance(each, CodeType) and each.co_name == name)


def _words(code: CodeType) -> list[Any]:
    """Its names, constants and operators in order. How they are loaded depends on the code round it."""
    values = (each.argval for each in dis.get_instructions(code) if each.opcode not in dis.hasjrel)
    return [_words(value) if isinstance(value, CodeType) else value for value in values if value is not None]


def _refuse_outer_writes(node: ast.FunctionDef, file: str) -> None:
    """Numba's own report of these names neither the cause nor the line."""
    nodes = list(ast.walk(node))
    written = [
        each
        for each in nodes
        if isinstance(each, ast.Name | ast.Subscript) and isinstance(each.ctx, ast.Store)
    ]
    own = {each.id for each in written if isinstance(each, ast.Name)}
    own |= {each.arg for each in nodes if isinstance(each, ast.arg)}
    own -= {name for each in nodes if isinstance(each, ast.Global) for name in each.names}
    for each in written:
        target = each.value if isinstance(each, ast.Subscript) else each
        if isinstance(target, ast.Name) and target.id not in own:
            raise CannotCompile(
                f"{file}:{each.lineno}: it changes {target.id}, but may only read what is outside it."
            )


def _as_callee(function: Function, done: dict[Function, Any]) -> Any:
    """A copy of the function that compiled code can call. An index out of range raises, as in Python."""
    if function not in done:
        names, code = outer_names(function), function.__code__
        if (node := definition_of(function)) and _is_current(node, function):
            _refuse_outer_writes(node, code.co_filename)
            module = ast.fix_missing_locations(ast.Module([_Substitutes(names).visit(node)], []))
            code = _inner_code(compile(module, code.co_filename, "exec"), node.name)
        cells = tuple(CellType(names[name]) for name in code.co_freevars)
        names |= {
            f"_cliklab_{name}": getattr(substitutes, name) for name in ("matmul", "solve", "power", "array")
        }
        names["__name__"] = __name__  # loading the code imports this, which the user's module may not allow
        own = FunctionType(code, names, None, function.__defaults__, cells)
        done[function] = numba.njit(error_model="numpy", boundscheck=True)(own)
        done[function].copied_function = own
        names |= {
            name: _as_callee(value, done)
            for name, value in names.items()
            if _is_users(value) and name[:9] != "_cliklab_"
        }
    return done[function]


def foreign_code(caller: Function, function: Function, like: Function, eliminate: Function) -> Any:
    """Machine code with the signature of a kernel, for a caller that knows the user's function by the name `callee`."""
    copies: dict[Function, Any] = {}
    caller.__globals__["callee"] = _as_callee(function, copies)
    if numba.config.DISABLE_JIT:
        return caller
    _provide_substitutes(eliminate)
    # Machine code is linked by name, and that of two processes may meet in a third. So unlike code gets unlike names.
    origin = origin_of(caller)
    for each in (caller, *(copy.copied_function for copy in copies.values())):
        each.__qualname__ += f"_{digest(origin.by_bytecode, origin_of(eliminate).by_bytecode)[:16]}"
    if origin.unknown:
        note = "%s is compiled anew in each process, since a change of %s could not be seen."
        log.info(note, function.__name__, origin.unknown[0])
    try:
        with warnings.catch_warnings(action="ignore", category=numba.NumbaPerformanceWarning):
            return dispatcher_of(caller, signature_of(like), function.__name__, is_users=True)
    except Exception as error:  # Numba's errors have no one base
        raise CannotCompile(_cause(str(error))) from error


@functools.cache
def _provide_substitutes(eliminate: Function) -> None:
    for callee in reachable(eliminate):
        register(callee)
    substitutes.provide(eliminate)


def _cause(message: str) -> str:
    """Numba's report runs to pages. Its first words, and the first place that it names, say the most."""
    message = re.sub(r"\x1b\[[0-9;]*m", "", message)
    lines = [
        line.strip()
        for line in message.splitlines()
        if line.strip() and not line.startswith("Failed in nopython")
    ]
    words = " ".join(lines[:2] if lines[0].endswith(":") else lines[:1]).replace(">>> ", "")
    words = "it returns nothing." if "asarray(none)" in message else words
    words = re.sub(r"Function\(<(?:built-in )?function (\w+).*?>\)", r"\1", words)
    places = re.findall(r'File "([^"<]+)", line (\d+)', message)
    own = [
        f"{file}:{line}: "
        for file, line in places
        if "site-packages" not in file and not file.endswith("substitutes.py")
    ]
    return "".join(own[:1]) + words
