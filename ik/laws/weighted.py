"""Sharing the motion between an underwater vehicle and its arm (survey, eqs 74 to 76).

The first three tasks, their order and the hierarchy of the rules follow G. Antonelli, "Underwater Robots",
section 6.6. The rule for beta and all thresholds are cliklab's own.
"""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Annotated, Self

import numpy as np
from pydantic import PlainValidator

from cliklab.ik.fuzzy import FuzzySet, Mamdani, check_points
from cliklab.ik.linalg import least_norm
from cliklab.ik.rows import AT_LEAST, Gains, Law, Rows
from cliklab.ik.scheme import Arrangement, FirstOrder, WithSecondary
from cliklab.ik.secondary import TASKS, Trim
from cliklab.robots.arrays import Matrix, Vector
from cliklab.robots.compiled import compiled
from cliklab.robots.errors import InputError, log, within
from cliklab.robots.families.underwater import Underwater, tilts
from cliklab.robots.families.vehicle import root_poses
from cliklab.robots.robot import require
from cliklab.robots.rotations import wrapped
from cliklab.robots.section import JointValue, Number, Section, accepting, named
from cliklab.robots.signals import Event, Samples, Signal
from cliklab.robots.units import quantity

if TYPE_CHECKING:
    from cliklab.ik.problem import Problem

_INPUTS = {
    "dexterity": "plain number",  # the arm's smallest singular value, as a share of a good posture's
    "margin": "plain number",  # the least distance to a joint limit, as a share of that joint's range
    "tilt": "angle",
    "heading": "angle",  # between the bow and the upstream direction
    "current": "speed",
    "error": "length",
}
_SETS = {
    "singular": ("dexterity", 0.45, 0.15),
    "close": ("margin", 0.10, 0.03),
    "tilted": ("tilt", "2 deg", "10 deg"),
    "abeam": ("heading", "5 deg", "30 deg"),
}
_TRIGGERS = {
    "manipulability": "singular",
    "posture": "singular",
    "joint_range": "close",
    "roll_pitch": "tilted",
    "heading": "abeam",
}
_TASKS: dict[str, dict[str, object]] = {
    "manipulability": {"gain": 0.5, "normalised": True},
    "joint_range": {"gain": 0.5, "normalised": True},
    "roll_pitch": {"gain": 1},
    "heading": {"gain": 0.5},
}
_LEVELS = {"low": [-0.5, 0.0, 0.5], "high": [0.5, 1.0, 1.5]}
# Fuzzy beta stops this short of 1, so that the vehicle still gives what the arm alone cannot.
_ALMOST_ONE = 1 - 1e-9

_BETA = Signal("beta", "beta: 0 vehicle, 1 arm", "", "least")
_GAPS = Signal("fuzzy_gaps", "")


def weighted(J: Matrix, wanted: Vector, preferred: Vector, beta: float) -> Vector:
    """JW wanted + (I - JW J) preferred (eq. 76), with JW = Wi J^T (J Wi J^T)^-1 and Wi = diag(beta, 1 - beta).

    JW is found as sqrt(Wi) (J sqrt(Wi))^+, which also exists where an arm left alone has lost rank.
    """
    root = np.sqrt([beta] * (len(preferred) - 6) + [1 - beta] * 6)
    return np.asarray(preferred + root * compiled(least_norm)(J * root, wanted - J @ preferred))


def _beta(written: object) -> float | str:
    if isinstance(written, str) and written.casefold() == "fuzzy":
        return "fuzzy"
    try:
        if 0 <= (beta := quantity(written).to("plain number")) <= 1:
            return beta
    except InputError:
        pass
    raise InputError(
        f"is a number from 0 (the vehicle alone) to 1 (the arm alone), or fuzzy; not '{written}'."
    )


class SetSpec(Section):
    input: Annotated[str, named("fuzzy input", _INPUTS)]
    """What the set is of."""
    points: list[JointValue]
    """Two for a ramp, three for a triangle, four for a trapezoid."""

    def read(self) -> FuzzySet:
        points = [point.to(_INPUTS[self.input], "points") for point in self.points]
        check_points(points, "points")
        return FuzzySet(self.input, points)

    def check(self) -> None:
        self.read()


class FuzzySpec(Section):
    """Sets and levels add to the defaults; rules replace them."""

    sets: dict[str, SetSpec] | None = None
    """Added to the default ones, by name."""
    levels: dict[str, list[Number]] | None = None
    """Output sets, added to low and high."""
    rules: list[str] | None = None
    """Replace the default ones: if A and not B or C then OUTPUT is LEVEL."""

    def check(self) -> None:
        for name, points in (self.levels or {}).items():
            check_points(points, "levels", name)


def _hierarchy(tasks: list[str]) -> list[str]:
    """Each task is on while its own set holds and none of those before it, so only one is ever high."""
    rules, before = [], list[str]()
    for task in (task for task in tasks if task in _TRIGGERS):
        own = _TRIGGERS[task]
        rules.append(f"if {' and '.join([own, *(f'not {each}' for each in before)])} then {task} is high")
        rules.append(f"if {' or '.join([f'not {own}', *before])} then {task} is low")
        before.append(own)
    # While the vehicle levels or turns, the arm must make up for it: with beta low, JW would undo the turn.
    needs = ["singular", "close"]
    return [
        *rules,
        f"if {' and '.join(f'not {each}' for each in needs)} then beta is high",
        f"if {' or '.join(needs)} then beta is low",
    ]


class Weighted(WithSecondary, FirstOrder):
    """Underwater: shares the motion between vehicle and arm, by a fixed or a fuzzy weight"""

    beta: Annotated[
        float | str,
        accepting(
            PlainValidator(_beta),
            "forms",
            {"single": Number, "word": Annotated[str, named("beta", ("fuzzy",))]},
        ),
    ] = "fuzzy"
    """From 0 (the vehicle alone) to 1 (the arm alone), or fuzzy."""
    fuzzy: FuzzySpec | None = None
    """Sets, levels and rules of your own."""

    def check(self) -> None:
        if self.fuzzy and self.beta != "fuzzy":
            log.warning("Beta is a number, so ik.fuzzy is not used.")

    def filled(self) -> Self:
        if self.beta != "fuzzy":
            return super().filled()
        tasks = [
            TASKS[name].model_validate({"task": name, "ease_in": 2, **keys}) for name, keys in _TASKS.items()
        ]
        scheme, given = super().filled().defaults(secondary=tasks), self.fuzzy or FuzzySpec()
        sets = {
            name: SetSpec.model_construct(input=source, points=[*map(quantity, points)])
            for name, (source, *points) in _SETS.items()
        }
        fuzzy = FuzzySpec.model_construct(
            sets=sets | (given.sets or {}),
            levels=_LEVELS | (given.levels or {}),
            rules=given.rules or _hierarchy(scheme._task_names()),
        )
        return scheme.model_copy(update={"fuzzy": fuzzy})

    def _task_names(self) -> list[str]:
        names = [entry.task for entry in self.secondaries()]
        return [name if name not in names[:i] else f"{name}_{i + 1}" for i, name in enumerate(names)]

    def signals(self) -> tuple[Signal, ...]:
        alphas = (Signal(f"alpha_{name}", f"alpha of {name}") for name in self._task_names())
        return (_BETA, *alphas, _GAPS) if self.beta == "fuzzy" else (_BETA,)

    def arrange(self, problem: "Problem") -> Arrangement:
        require(Underwater, problem.robot, "the scheme weighted", "scheme")
        if self.beta == "fuzzy" and (gap := self._system().gap()):
            where = ", ".join(f"{name} = {value:.3g}" for name, value in gap[1].items())
            log.warning(
                "The fuzzy rules have a gap: none sets %s at %s. There it keeps its last value.",
                gap[0],
                where,
            )
        return Arrangement([problem.main, *([task] for task in problem.secondary)], [])

    def _system(self) -> Mamdani:
        fuzzy = self.fuzzy or FuzzySpec()
        with within("fuzzy"):
            sets = {name: each.read() for name, each in (fuzzy.sets or {}).items()}
            return Mamdani(sets, fuzzy.levels or {}, fuzzy.rules or [], ["beta", *self._task_names()])

    def memory(self, problem: "Problem") -> list[float]:
        """Beta, the alphas, and the count of outputs that no rule set."""
        fuzzy = isinstance(self.beta, str)
        return [0.5 if fuzzy else float(self.beta), *[0.0 if fuzzy else 1.0] * len(problem.secondary), 0.0]

    def bound_law(self, problem: "Problem") -> Law:
        system, sense = (self._system(), _sensors(problem)) if self.beta == "fuzzy" else (None, None)
        ends = np.cumsum([task.rows for task in problem.arrangement.seen])

        def law(task: Rows, gains: Gains) -> Vector:
            weights, wanted = gains.memory[:-1], task.velocity + gains.kp * task.error
            if system and sense:
                found = system.infer(sense(task))
                gains.memory[-1] = np.isnan(found).sum()
                np.copyto(weights, found, where=~np.isnan(found))
            wanted[(gains.role == AT_LEAST) & (task.error < 0)] = 0.0
            preferred = np.zeros(len(task.dq))
            for alpha, first, last in zip(weights[1:], ends, ends[1:], strict=False):
                if alpha:
                    preferred += alpha * compiled(least_norm)(task.jacobian[first:last], wanted[first:last])
            beta = min(weights[0], _ALMOST_ONE) if system else weights[0]
            return weighted(task.jacobian[: ends[0]], wanted[: ends[0]], preferred, beta)

        return law

    def refusal(self, problem: "Problem", task: Rows, gains: Gains, t: float) -> Event | None:
        if gains.memory[0] < 1:
            return None
        cause = "with beta 1 the arm works alone, and it met a singularity or the end of its reach. Use beta: fuzzy."
        return Event("diverged", t, f"The IK diverged at {t:.4g} s. Likely cause: {cause}")

    def events(self, problem: "Problem", samples: Samples) -> Iterator[Event]:
        yield from super().events(problem, samples)
        if self.beta != "fuzzy":
            return
        t, gaps, alphas = (
            samples["t"],
            samples[_GAPS] > 0,
            [samples[signal] for signal in self.signals()[1:-1]],
        )
        if gaps.any():
            first = float(t[gaps][0])
            yield Event(
                "fuzzy_gap",
                first,
                f"From {first:.4g} s no fuzzy rule sets some output, which then keeps its last value. Add a "
                "rule for that case.",
            )
        if alphas and (clash := (np.array(alphas) > 0.5 + 1e-6).sum(axis=0) > 1).any():
            first = float(t[clash][0])
            yield Event(
                "fuzzy_conflict",
                first,
                f"At {first:.4g} s two alphas are high, so their tasks may fight. Make the rules exclude each other.",
            )


def _sensors(problem: "Problem") -> Callable[[Rows], dict[str, float]]:
    """The fuzzy system's inputs. They are shares and angles, so that the same sets suit any arm."""
    robot, rows = require(Underwater, problem.robot, "the scheme weighted"), len(problem.axes)
    joints, upstream, speed = len(robot.joints), robot.upstream(), float(np.linalg.norm(robot.current))
    scale = np.outer(
        np.where(problem.axes < 3, 1 / robot.reach, 1.0),
        [robot.reach if joint.slides else 1.0 for joint in robot.joints],
    )
    sigma = np.linalg.svd(problem.typical_jacobians(None, problem.axes) * scale, compute_uv=False)
    typical = np.maximum(sigma[0], np.median(sigma, axis=0))
    last = int((typical > 1e-6).sum()) - 1
    upstream = next(
        (
            each.direction
            for each in problem.scheme.secondaries()
            if isinstance(each, Trim) and each.direction is not None
        ),
        upstream,
    )
    span = np.where(np.isfinite(robot.upper - robot.lower), robot.upper - robot.lower, 1.0)

    def sense(task: Rows) -> dict[str, float]:
        q, T = task.q[:joints], root_poses(task.q)
        return {
            "dexterity": np.linalg.svd(task.jacobian[:rows, :joints] * scale, compute_uv=False)[last]
            / typical[last],
            "margin": min((np.minimum(q - robot.lower, robot.upper - q) / span).min(), 0.5),
            "tilt": float(tilts(T)),
            "heading": 0.0 if upstream is None else abs(wrapped(upstream - np.arctan2(T[1, 0], T[0, 0]))),
            "current": speed,
            "error": float(np.linalg.norm(task.error[:rows][problem.axes < 3])),
        }

    return sense
