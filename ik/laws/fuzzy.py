"""A Mamdani fuzzy system: min for "and", max for "or", 1 - x for "not", clipping, max, and the centroid."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from cliklab.core.arrays import Array, Vector
from cliklab.core.errors import InputError, choose, within

# Output sets reach past 0 and 1, or a centroid could never get there and a vehicle would never rest.
_OUTPUTS = np.linspace(-0.5, 1.5, 401)
_RULE = re.compile(r"\s*if\s+(.+?)\s+then\s+(.+)", re.IGNORECASE | re.DOTALL)


def membership(points: Sequence[float], x: float | Array) -> Array:
    """Two points are a ramp from 0 at the first to 1 at the second; three a triangle; four a trapezoid."""
    if len(points) == 2:
        return np.asarray(np.minimum(np.maximum((x - points[0]) / (points[1] - points[0]), 0.0), 1.0))
    return np.asarray(np.interp(x, points, [0, *[1] * (len(points) - 2), 0]))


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
        self._shapes = np.array([membership(points, _OUTPUTS) for points in levels.values()])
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
        return _Rule(
            [
                [(choose("fuzzy set", term[-1], self.sets), len(term) > 1) for term in terms]
                for terms in alternatives
            ],
            [
                (
                    self.outputs.index(choose("output", output, self.outputs)),
                    self._levels.index(choose("level", level, self._levels)),
                )
                for output, level in conclusions
            ],
        )

    def infer(self, inputs: Mapping[str, float]) -> Vector:
        """The crisp outputs, within 0..1. One for which no rule fires is NaN, for the caller to settle."""
        degree = {
            name: float(membership(points, inputs[source])) for name, (source, points) in self.sets.items()
        }
        strengths = np.zeros((len(self.outputs), len(self._levels), 1))
        for alternatives, conclusions in self._rules:
            firing = max(
                min(1 - degree[name] if negated else degree[name] for name, negated in terms)
                for terms in alternatives
            )
            for output, level in conclusions:
                strengths[output, level] = max(strengths[output, level, 0], firing)
        shape = np.minimum(strengths, self._shapes).max(axis=1)
        area = shape.sum(axis=1)
        return np.asarray(np.round(shape @ _OUTPUTS / np.where(area > 0, area, np.nan), 12).clip(0, 1) + 0.0)

    def gap(self) -> tuple[str, dict[str, float]] | None:
        """An output and inputs for which no rule fires, looked for at the corners of the sets."""
        corners: dict[str, list[float]] = {}
        for source, points in self.sets.values():
            corners.setdefault(source, []).extend(points)
        choices = np.random.default_rng(0).integers(1 << 30, size=(100, len(corners)))
        for row in choices:
            inputs = {
                source: values[i % len(values)]
                for (source, values), i in zip(corners.items(), row, strict=True)
            }
            if (missing := np.isnan(self.infer(inputs))).any():
                return self.outputs[missing.argmax()], inputs
        return None
