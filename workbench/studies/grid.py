"""What a sweep varies, and the values of each of its runs."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from cliklab.core.errors import InputError, find_name, within
from cliklab.core.settings import yaml_reader
from cliklab.core.settings.document import Document
from cliklab.core.units import UNITS, Quantity, quantity, unit_kind

MOST_RUNS = 100_000
_DRAWS = 30
_RANGES = {"linear": "FROM:TO:COUNT", "log": "FROM:TO:COUNT"}
_RANDOM = {"uniform": "FROM:TO", "loguniform": "FROM:TO", "normal": "MEAN:DEVIATION"}


def si_value(written: object) -> float | None:
    """The number that a value stands for, if it is one."""
    try:
        value = quantity(written)
        kind = unit_kind(value.unit) if value.unit else ""
        return None if kind is None else value.to(kind) if kind else value.value
    except InputError:
        return None


def _with_unit(value: float, unit: str) -> float | str:
    """To twelve digits, so that a log range holds 100 and not 99.99999999999999."""
    return f"{value:.12g} {unit}" if unit else float(f"{value:.12g}")


def _ends(first: Quantity, second: Quantity) -> tuple[float, float, str]:
    if first.unit == second.unit or not (first.value or first.unit):
        return first.value, second.value, second.unit
    kind = unit_kind(first.unit or second.unit)
    if kind is None or not (first.unit and second.unit):
        raise InputError("give both numbers a known unit, or neither.")
    return first.to(kind), second.to(kind), next(unit for unit, size in UNITS[kind].items() if size == 1)


@dataclass(frozen=True)
class Draw:
    kind: str
    first: float
    second: float
    unit: str

    def value(self, random: np.random.Generator) -> float | str:
        if self.kind == "loguniform":
            return _with_unit(self.first * (self.second / self.first) ** random.random(), self.unit)
        if self.kind == "uniform":
            return _with_unit(self.first + (self.second - self.first) * random.random(), self.unit)
        return _with_unit(random.normal(self.first, self.second), self.unit)


def _whole(written: object, least: int) -> int:
    value = quantity(written).to("number")
    if value != int(value) or value < least:
        raise InputError(f"needs a whole number from {least} on, not {written}.")
    return int(value)


def _values(written: object) -> list[Any] | Draw:
    if isinstance(written, list) and written:
        return written
    forms = _RANGES | _RANDOM
    name, *parts = (part.strip() for part in str(written).split(":"))
    kind = find_name(name, forms) if isinstance(written, str) else None
    if kind is None or len(parts) != forms[kind].count(":") + 1:
        raise InputError(f"needs a list of values, or one of {', '.join(map(':'.join, forms.items()))}.")
    if any("," in part for part in parts):
        raise InputError("takes either a range or a list, not both.")
    first, second, unit = _ends(quantity(parts[0]), quantity(parts[1]))
    if kind.startswith("log") and min(first, second) <= 0:
        raise InputError(f"a {kind} range needs both ends above zero.")
    if kind == "normal" and second < 0:
        raise InputError("the deviation cannot be negative.")
    if kind in _RANDOM:
        return Draw(kind, first, second, unit)
    _check_size(count := _whole(parts[2], 2))
    spaced = np.geomspace(first, second, count) if kind == "log" else np.linspace(first, second, count)
    return [_with_unit(value, unit) for value in spaced]


def _check_size(runs: int) -> None:
    if runs > MOST_RUNS:
        raise InputError(
            f"that is {runs:,} runs, past the limit of {MOST_RUNS:,} a sweep. Take fewer values."
        )


@dataclass(frozen=True)
class Grid:
    """Every combination of the listed values, each with the same random draws."""

    listed: dict[str, list[Any]]
    drawn: dict[str, Draw]
    draws: int
    seed: int

    @staticmethod
    def read(section: Mapping[str, Any]) -> "Grid":
        counts, varied = {"draws": _DRAWS, "seed": 0}, {}
        for key, written in section.items():
            with within("sweep", key):
                if name := find_name(key, counts):
                    counts[name] = _whole(written, name == "draws")
                else:
                    varied[key] = _values(written)
        listed = {key: each for key, each in varied.items() if isinstance(each, list)}
        drawn = {key: each for key, each in varied.items() if isinstance(each, Draw)}
        if not varied:
            raise InputError("nothing is varied. Give --vary ik.gain=10,50,200, or add a sweep section.")
        grid = Grid(listed, drawn, counts["draws"] if drawn else 1, counts["seed"])
        _check_size(grid.runs)
        return grid

    @property
    def keys(self) -> list[str]:
        return [*self.listed, *self.drawn]

    @property
    def runs(self) -> int:
        return math.prod(map(len, self.listed.values())) * self.draws

    @cached_property
    def is_numeric(self) -> bool:
        return all(si_value(value) is not None for values in self.listed.values() for value in values)

    def values(self, run: int) -> dict[str, Any]:
        """They depend on the run's number alone, and so not on who runs it or when."""
        *places, draw = np.unravel_index(run, (*map(len, self.listed.values()), self.draws))
        random = np.random.default_rng([self.seed, int(draw)])
        values = {key: each[i] for (key, each), i in zip(self.listed.items(), places, strict=True)}
        return values | {key: each.value(random) for key, each in self.drawn.items()}

    def probes(self) -> list[int]:
        """Runs that hold each listed value once: of numbers, only the first and the last."""
        runs, stride = [0], self.runs
        for values in self.listed.values():
            stride //= len(values)
            runs += [
                i * stride for i, each in enumerate(values) if i == len(values) - 1 or si_value(each) is None
            ]
        return list(dict.fromkeys(runs))


def read_varied(arguments: Iterable[str]) -> Document:
    """A sweep section from the arguments of --vary."""
    section: dict[str, Any] = {}
    for argument in arguments:
        key, _, text = (part.strip() for part in argument.partition("="))
        if not (key and text):
            raise InputError(f"--vary takes KEY=VALUES, such as ik.gain=10,50,200, not '{argument}'.")
        if find_name(key, section):
            raise InputError(f"--vary names {key} twice.")
        is_range = re.fullmatch(r"[\w.+-]+ *:(?![/\\]).*", text)
        section[key] = text if is_range else yaml_reader.parse(f"[{text}]", f"--vary {argument}")[0]
    return Document.from_data(section, "--vary")
