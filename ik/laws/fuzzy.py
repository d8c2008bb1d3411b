"""A Mamdani fuzzy system: min for "and", max for "or", 1 - x for "not", clipping, max, and the centroid."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from cliklab.core.arrays import Matrix, Vector
from cliklab.core.errors import InputError, choose, within
from cliklab.core.kernels import kernel

# Output sets reach past 0 and 1, or a centroid could never get there and a vehicle would never rest.
_OUTPUTS = np.linspace(-0.5, 1.5, 401)
_RULE = re.compile(r"\s*if\s+(.+?)\s+then\s+(.+)", re.IGNORECASE | re.DOTALL)


class Tables(NamedTuple):
    """A system as kernels read it. Each has its rows one after the other."""

    outputs: int
    sets: Vector  # an input, and the four corners of a trapezoid
    clauses: (
        Vector  # an output and its level; then for each set, whether it must hold, and whether it must not
    )
    shapes: Vector  # of the levels, at `grid`
    grid: Vector
    centres: Vector  # the crisp value of each level, where it alone is asked for in full


def _trapezoid(points: Sequence[float]) -> list[float]:
    """Two points are a ramp from 0 at the first to 1 at the second; three a triangle; four a trapezoid."""
    if len(points) == 2:
        return (
            [*points, np.inf, np.inf] if points[0] < points[1] else [-np.inf, -np.inf, points[1], points[0]]
        )
    return [points[0], points[1], points[-2], points[-1]]


@kernel
def _membership(corners: Vector, x: float) -> float:
    if corners[1] <= x <= corners[2]:
        return 1.0
    foot, top = (corners[0], corners[1]) if x < corners[1] else (corners[3], corners[2])
    return max(float((x - foot) / (top - foot)), 0.0)


@kernel
def _strengths(system: Tables, inputs: Vector) -> Matrix:
    """How far the rules ask for each level of each output."""
    sets = len(system.sets) // 5
    degrees = np.empty(2 * sets)
    strengths = np.zeros((system.outputs, len(system.shapes) // len(system.grid)))
    for i in range(sets):
        degrees[2 * i] = _membership(system.sets[5 * i + 1 :], inputs[int(system.sets[5 * i])])
        degrees[2 * i + 1] = 1 - degrees[2 * i]
    for first in range(0, len(system.clauses), 2 + 2 * sets):
        firing, output, level = 1.0, int(system.clauses[first]), int(system.clauses[first + 1])
        for i in range(2 * sets):
            if system.clauses[first + 2 + i]:
                firing = min(firing, degrees[i])
        strengths[output, level] = max(strengths[output, level], firing)
    return strengths


@kernel
def infer(system: Tables, inputs: Vector) -> Vector:
    """The crisp outputs, within 0..1. One for which no rule fires is NaN, for the caller to settle."""
    strengths, crisp = _strengths(system, inputs), np.empty(system.outputs)
    for output in range(system.outputs):
        asked, level = strengths[output], strengths[output].argmax()
        is_clear = asked[level] == asked.sum() == 1.0
        crisp[output] = system.centres[level] if is_clear else _centroid(system.shapes, system.grid, asked)
    return crisp


@kernel
def _centroid(shapes: Vector, grid: Vector, strengths: Vector) -> float:
    """Of the levels' union, each clipped at its strength."""
    count = len(grid)
    shape = np.zeros(count)
    for level in range(len(strengths)):
        strength, own = strengths[level], shapes[level * count :]
        for i in range(count if strength > 0 else 0):
            shape[i] = max(shape[i], min(strength, own[i]))
    area, moment = shape[0], shape[0] * grid[0]
    for i in range(1, count, 2):  # in pairs, since each addition waits for the one before; the count is odd
        area += shape[i] + shape[i + 1]
        moment += shape[i] * grid[i] + shape[i + 1] * grid[i + 1]
    return float(min(max(np.rint(1e12 * moment / area) / 1e12, 0.0), 1.0) + 0.0) if area > 0 else np.nan


def check_points(points: Sequence[float], *key: str | int) -> None:
    ordered = points[0] != points[1] if len(points) == 2 else bool((np.diff(points) > 0).all())
    if len(points) not in (2, 3, 4) or not ordered:
        raise InputError("needs two different points for a ramp, or three or four in rising order.", *key)


class FuzzySet(NamedTuple):
    input: str
    points: Sequence[float]


class _Rule(NamedTuple):
    alternatives: list[list[tuple[str, bool]]]  # an "or" of "and"s of sets, each perhaps negated
    conclusions: list[tuple[int, int]]  # an output and its level


class Mamdani:
    def __init__(
        self,
        sets: Mapping[str, FuzzySet],
        levels: Mapping[str, Sequence[float]],
        rules: Sequence[str],
        outputs: Sequence[str],
    ) -> None:
        self.sets, self.outputs, self._levels = sets, list(outputs), list(levels)
        corners = np.array([_trapezoid(points) for points in levels.values()])
        self._shapes = np.array([[_membership(each, x) for x in _OUTPUTS] for each in corners])
        self._rules = []
        for i, text in enumerate(rules):
            with within("rules", i):
                self._rules.append(self._parse(text))
        concluded = {output for rule in self._rules for output, _ in rule.conclusions}
        if silent := [name for i, name in enumerate(outputs) if i not in concluded]:
            raise InputError(
                f"no rule sets {', '.join(silent)}. Write rules that do, or give beta as a number.", "rules"
            )

    def _parse(self, text: str) -> _Rule:
        def split(words: str, by: str) -> list[str]:
            return [part.strip() for part in re.split(by, words, flags=re.IGNORECASE)]

        match = _RULE.fullmatch(text)
        conclusions = [split(part, r"\s+is\s+") for part in split(match[2], r",|\band\b")] if match else [[]]
        if not match or any(len(pair) != 2 for pair in conclusions):
            raise InputError(
                'a rule reads like "if close and not singular then joint_range is high and beta is low".'
            )
        alternatives = [
            [split(term, r"^not\s+") for term in split(part, r"\band\b")]
            for part in split(match[1], r"\bor\b")
        ]
        conditions = [
            [(choose("fuzzy set", term[-1], self.sets), len(term) > 1) for term in terms]
            for terms in alternatives
        ]
        named = [
            (choose("output", output, self.outputs), choose("level", level, self._levels))
            for output, level in conclusions
        ]
        return _Rule(
            conditions, [(self.outputs.index(output), self._levels.index(level)) for output, level in named]
        )

    def tables(self, inputs: Sequence[str]) -> Tables:
        """For inputs in this order."""
        sets = [[inputs.index(source), *_trapezoid(points)] for source, points in self.sets.values()]
        clauses = [
            [*conclusion, *((name, negated) in terms for name in self.sets for negated in (False, True))]
            for alternatives, conclusions in self._rules
            for terms in alternatives
            for conclusion in conclusions
        ]
        shapes = self._shapes.ravel()
        centres = np.array([_centroid(shapes, _OUTPUTS, alone) for alone in np.eye(len(self._levels))])
        return Tables(
            len(self.outputs), np.ravel(sets), np.ravel(clauses).astype(float), shapes, _OUTPUTS, centres
        )

    def gap(self) -> tuple[str, dict[str, float]] | None:
        """An output and inputs for which no rule fires, looked for at the corners of the sets."""
        corners: dict[str, list[float]] = {}
        for source, points in self.sets.values():
            corners.setdefault(source, []).extend(points)
        choices = np.random.default_rng(0).integers(1 << 30, size=(100, len(corners)))
        tables = self.tables(list(corners))
        for row in choices:
            inputs = {
                source: values[i % len(values)]
                for (source, values), i in zip(corners.items(), row, strict=True)
            }
            if (
                missing := _strengths(tables, np.array(list(inputs.values()))) @ self._shapes.max(axis=1) == 0
            ).any():
                return self.outputs[missing.argmax()], inputs
        return None
