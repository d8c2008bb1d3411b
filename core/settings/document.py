"""Settings as they were written, with where each came from, so that a fault can be pointed at."""

import copy
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from pydantic import ValidationError

from cliklab.core.errors import InputError, Key, find_name
from cliklab.core.files.text import read_text
from cliklab.core.settings import yaml_reader
from cliklab.core.settings.section import Section, mistakes

Model = TypeVar("Model", bound=Section)


class Located(InputError):
    """An error whose message already says where the fault is. `faults` has an error for each line, with its key."""

    faults: Sequence[InputError] = ()


def key_text(key: Key) -> str:
    return "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in key).lstrip(".")


def _parts(dotted: str) -> list[str]:
    """A name in square brackets is one part, whatever dots it has."""
    found = re.findall(r"""\[["']?(.*?)["']?\]|"(.*?)"|([^.\[\]]+)""", dotted)
    return [part for part in map("".join, found) if part] or [dotted]


def _first_name(parts: Sequence[str], holder: Mapping[str, Any]) -> int:
    """How many of the parts make up one name: one that is there already, or a new one such as link_7.0_tip."""
    for count in range(len(parts), 0, -1):
        if (name := find_name(".".join(parts[:count]), holder)) and (
            count > 1 or isinstance(holder[name], list)
        ):
            return count
    count = 1
    while count < len(parts) and parts[count - 1][-1].isdecimal() and parts[count][0].isdecimal():
        count += 1
    return count


def _folded(key: Key) -> Key:
    return tuple(part.casefold() if isinstance(part, str) else part for part in key)


def _plain(value: Any, depth: int = 0) -> Any:
    if type(value) is float or type(value) is str:
        return value
    if depth > 40:
        raise InputError("the settings are nested deeper than the limit of 40 levels.")
    if isinstance(value, Mapping):
        return {str(key): _plain(item, depth + 1) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        if type(value) is not np.ndarray and np.ma.is_masked(value):
            raise InputError("an array in the settings has masked values. Fill them in, or leave them out.")
        return value.tolist()
    if isinstance(value, list | tuple):
        return [_plain(item, depth + 1) for item in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else value


@dataclass(frozen=True)
class Document:
    data: Any
    origins: dict[Key, str]  # as a message names them: "arm.yaml:7" or "--set ik.dt=2ms"

    @staticmethod
    def from_file(path: Path) -> "Document":
        data, lines = yaml_reader.parse(read_text(path), str(path), path.parent)
        return Document(
            data, {(): str(path)} | {_folded(key): f"{path}:{line}" for key, line in lines.items()}
        )

    @staticmethod
    def from_data(data: Any, place: str = "") -> "Document":
        return Document(_plain(data), {(): place})

    def origin(self, key: Key) -> str:
        """Where this key was written, or else the nearest key above it."""
        key = _folded(key)
        return next(self.origins[key[:n]] for n in range(len(key), -1, -1) if key[:n] in self.origins)

    def get(self, *key: str | int) -> Any:
        value = self.data
        for part in key:
            if isinstance(part, int):
                value = value[part]
            else:
                value = value.get(find_name(part, value)) if isinstance(value, dict) else None
        return value

    def part(self, *key: str | int) -> "Document":
        prefix = _folded(key)
        below = {k[len(key) :]: origin for k, origin in self.origins.items() if k[: len(key)] == prefix}
        return Document(self.get(*key), {(): self.origin(key)} | below)

    def at(self, dotted: str) -> Any:
        """The value under a key as `replaced` reads it, or None."""
        value, parts = self.data, _parts(dotted)
        while parts and isinstance(value, dict | list):
            count = _first_name(parts, value) if isinstance(value, dict) else 1
            part, parts = ".".join(parts[:count]), parts[count:]
            if isinstance(value, dict):
                value = value.get(find_name(part, value))
            else:
                value = value[int(part)] if part.isdecimal() and int(part) < len(value) else None
        return None if parts else value

    def replaced(self, dotted: str, value: "Document") -> "Document":
        """A copy with another value under a key such as `ik.dt`, `start[1]` or `others[arm.tip].task`."""
        data = holder = copy.deepcopy(self.data)
        parts = _parts(dotted)
        key: list[Any] = []
        while parts:
            count = _first_name(parts, holder) if isinstance(holder, dict) and key else 1
            part, parts = ".".join(parts[:count]), parts[count:]
            if isinstance(holder, list) and part.isdecimal() and int(part) < len(holder):
                key.append(int(part))
            elif isinstance(holder, dict):
                key.append(find_name(part, holder) or part)
                if holder.get(key[-1]) is None:
                    holder[key[-1]] = {}
            else:
                fault = f"{key_text(tuple(key))} has no entry '{part}' to set."
                raise Located(": ".join(filter(None, (value.origin(()), fault))))
            if parts:
                holder = holder[key[-1]]
        holder[key[-1]] = value.data
        if value.data is None and isinstance(holder, dict):
            del holder[key[-1]]
        prefix = _folded(tuple(key))
        origins = {prefix[:n]: value.origin(()) for n in range(len(prefix))}
        origins |= {k: origin for k, origin in self.origins.items() if k[: len(prefix)] != prefix}
        return Document(data, origins | {(*prefix, *k): origin for k, origin in value.origins.items()})

    def located(self, faults: Iterable[InputError], whole: str = "") -> Located:
        """`whole` is the place to name for a fault that has no key."""
        lines = []
        for fault in faults:
            place = (self.origin(fault.key), key_text(fault.key)) if fault.key else (whole,)
            lines.append(
                InputError(": ".join(filter(None, (*place, str(fault)))), *fault.key, causes=fault.causes)
            )
        error = Located(
            "\n".join(map(str, lines)), causes=tuple(cause for each in lines for cause in each.causes)
        )
        error.faults = lines
        return error

    def read(self, model: type[Model]) -> Model:
        try:
            return model.model_validate(self.data)
        except ValidationError as error:
            raise self.located(mistakes(error), self.origin(())) from None

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Give any `InputError` raised inside the file and line of its key."""
        try:
            yield
        except InputError as error:
            if isinstance(error, Located):
                for fault in error.faults:
                    fault.key = error.key[:1] or fault.key
                raise
            raise self.located(error.each) from None
