"""Compiling the marked entries before anything asks for them."""

import functools
import importlib
import itertools
import re
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple, get_type_hints

from cliklab.core.errors import InputError
from cliklab.core.kernels import compiler
from cliklab.core.kernels.bound_calls import entry_of
from cliklab.core.kernels.dispatch import compiled
from cliklab.core.kernels.marks import ENTRIES, title_of
from cliklab.core.kernels.origin import reachable

Function = Callable[..., Any]

_MARK = re.compile(rb"^@(compiled_entry|bound_entry|part_entry|plug)\b", re.MULTILINE)


class Made(NamedTuple):
    is_new: bool = False
    files: frozenset[str] = frozenset()  # the names of all that the process has loaded or written
    fault: str = ""


class Piece(NamedTuple):
    """One call of `compiled`, or with `kernels` one of `entry_of`."""

    function: Function
    kernels: tuple[Function | None, ...] | None = None
    is_part: bool = False

    @property
    def functions(self) -> list[Function]:
        return [self.function, *filter(None, self.kernels or ())]

    @property
    def title(self) -> str:
        return " with ".join(map(title_of, self.functions))

    @property
    def reached(self) -> frozenset[Function]:
        return frozenset[Function]().union(*map(reachable, self.functions))

    def make(self) -> Made:
        """Load it, or compile it and keep it."""
        before = len(compiler.titles_compiled)
        if self.kernels is None:
            compiled(self.function)
        else:
            entry_of(self.function, self.kernels, self.is_part)
        if compiler.faults:
            raise InputError(compiler.faults[0])
        return Made(len(compiler.titles_compiled) > before, frozenset(compiler.files_used))


def _import_marked(packages: Iterable[str]) -> None:
    """Only those modules, since a build has few of the libraries that the others need."""
    for package in packages:
        folder = Path(str(importlib.import_module(package).__file__)).parent
        for file in sorted(folder.rglob("*.py")):
            if _MARK.search(file.read_bytes()):
                importlib.import_module(".".join([package, *file.relative_to(folder).with_suffix("").parts]))


def _as_hint(function: Function) -> Any:
    *arguments, result = function.__annotations__.values()
    return Callable[arguments, result]


def _pieces(function: Function) -> Iterator[Piece]:
    entry, hints = ENTRIES[function], get_type_hints(function, include_extras=True)
    if entry.by == "compiled":
        yield Piece(function)
    elif entry.by != "plug":
        names = [name for name in hints if name != "return"]
        left = entry.left + (entry.by == "part" and names[-1] == "sample")
        plugs = [each for each in ENTRIES if ENTRIES[each].by == "plug"]
        choices = [  # None stands for a value, and so for a user's compiled law
            [None, *(each for each in plugs if _as_hint(each) == function.__annotations__[name])]
            for name in names[: len(names) - left]
        ]
        yield from (Piece(function, kernels, entry.by == "part") for kernels in itertools.product(*choices))


@functools.cache
def pieces_of(packages: tuple[str, ...]) -> dict[str, Piece]:
    """All that their modules declare, by title."""
    _import_marked(packages)
    own = (each for each in ENTRIES if each.__module__.startswith(packages))
    return {piece.title: piece for function in own for piece in _pieces(function)}
