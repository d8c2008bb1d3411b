"""A user's law as machine code, with the signature of a built-in one."""

import ast
import functools
from collections.abc import Callable, Collection, Mapping
from typing import Any, NamedTuple, cast

import numpy as np

from cliklab.core.arrays import Vector
from cliklab.core.errors import InputError
from cliklab.core.geometry.linalg import eliminate
from cliklab.core.kernels import (
    foreign,  # loads Numba
    unpacked,
)
from cliklab.core.kernels.origin import origin_of
from cliklab.ik.problem import Problem
from cliklab.ik.tasks.rows import LawFunction, LawState, Rows, empty_rows

_KINDS: dict[type, Any] = {bool: bool, int: int, float: float, np.ndarray: Vector}

# A law that fails gives NaN, which stops the loop. It is then run as Python, which says what went wrong.
_CALLER = """
def law(task, state):
    options = unpacked(Options, state.options)
    try:
        output = np.asarray(callee(Rows({rows}), {arguments}))
        if output.shape == task.dq.shape:
            return np.ascontiguousarray(np.asarray(output, np.float64))
    except Exception:
        pass
    return np.full(len(task.dq), np.nan)
"""


def _like(task: Rows, state: LawState) -> Vector:
    """Its annotations are a law's."""
    return task.dq


def _rows_read(function: Callable[..., Any]) -> Collection[str]:
    """The law gets copies of these, so that it may change them."""
    if (node := foreign.definition_of(function)) is None:
        return Rows._fields
    task, nodes = function.__code__.co_varnames[0], list(ast.walk(node))
    read = [
        each.attr for each in nodes if isinstance(each, ast.Attribute) and ast.unparse(each.value) == task
    ]
    is_passed_on = sum(isinstance(each, ast.Name) and each.id == task for each in nodes) > len(read)
    return Rows._fields if is_passed_on else {*read, *function.__code__.co_names}


@functools.lru_cache(maxsize=32)
def _compiled(
    function: Callable[..., Any], kinds: tuple[tuple[str, type | str], ...], fingerprint: object
) -> LawFunction:
    """A word is compiled in. All other arguments are read from the options, so a sweep compiles only once."""
    fields = {f"value_{name}": _KINDS[kind] for name, kind in kinds if not isinstance(kind, str)}
    arguments = (
        f"{name}={kind!r}"
        if isinstance(kind, str)
        else f"{name}=options.value_{name}" + ".copy()" * (kind is np.ndarray)
        for name, kind in kinds
    )
    read = _rows_read(function)
    rows = (f"task.{name}" + ".copy()" * (name in read) for name in Rows._fields)
    names = {
        "np": np,
        "Rows": Rows,
        "unpacked": unpacked,
        "__name__": __name__,
    }
    names["Options"] = cast(Any, NamedTuple)("Options", [*fields.items(), ("last", float)])
    exec(_CALLER.format(rows=", ".join(rows), arguments=", ".join(arguments)), names)
    return cast(
        LawFunction, foreign.foreign_code(cast(LawFunction, names["law"]), function, _like, eliminate)
    )


def _differs(law: LawFunction, as_python: LawFunction, problem: Problem, options: Vector) -> bool:
    """On made-up rows, by far more than rounding explains. That is measured by changing the rows in their last digits."""
    rows, joints = len(problem.jacobian_at_start), problem.robot.kinematics([None]).freedom
    task, random = empty_rows(rows, problem.configuration, joints, np.eye(4)), np.random.default_rng(0)
    for name in ("jacobian", "error", "error_rate", "velocity", "acceleration", "bias", "dq", "preferred"):
        values = getattr(task, name)
        values[...] = random.uniform(-1, 1, values.shape) * (1 if name == "jacobian" else 0.01)
    shaken = Rows._make(each * random.normal(1, 1e-12, each.shape) for each in task)
    none, no_rows = np.zeros(0), np.zeros((0, 0))
    state = LawState(none, none, 0.0, np.zeros(0, np.int64), no_rows, none, options, none, none, no_rows)
    try:
        with np.errstate(all="ignore"):
            right, near = as_python(task, state), as_python(shaken, state)
    except InputError:  # no such rows may ever come; if they do, the run raises it
        return False
    allowed = 1e3 * np.abs(near - right).max() + 1e-9 * np.abs(right).max()
    return bool(np.abs(law(task, state) - right).max() > allowed)


def compiled_law(
    name: str,
    function: Callable[..., Any],
    arguments: Mapping[str, Any],
    options: Vector,
    as_python: LawFunction,
    problem: Problem,
) -> LawFunction:
    """`options` are the arguments, packed."""
    kinds: Any = tuple(
        (key, value if isinstance(value, str) else type(value)) for key, value in arguments.items()
    )
    try:
        law = _compiled(function, kinds, origin_of(function).by_bytecode)
        if _differs(law, as_python, problem, options):
            raise foreign.CannotCompile(
                "It would give other numbers than in Python. Compiled integers have 64 bits and no fractions: "
                "write 10.0 for 10."
            )
        return law
    except foreign.CannotCompile as error:
        raise InputError(
            f"the law {name} cannot be compiled. {error}\nIt may use numbers, NumPy arrays and functions of its "
            "own, as far as Numba knows them. Without compile=True it runs as Python."
        ) from error
