"""A problem with the scheme that solves it: all that the IK is given for one run."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cliklab.core.errors import InputError, log, quietly, within
from cliklab.core.geometry.linalg import room_for_factors
from cliklab.core.kernels import packed
from cliklab.core.signals import CLEARANCE, Event, Remedies, Samples
from cliklab.ik.laws.gainless import Gainless
from cliklab.ik.laws.interfaces import Refuses
from cliklab.ik.laws.limit_keys import WithinLimits
from cliklab.ik.laws.scheme import Arrangement, LawSetup, Scheme, WithSecondary
from cliklab.ik.laws.theory import Theory
from cliklab.ik.paths.clock import Clock
from cliklab.ik.primary.others import OtherTip, other_targets, settled
from cliklab.ik.primary.tool import FrameTarget, PrimaryTask
from cliklab.ik.problem import Problem
from cliklab.ik.request import Request
from cliklab.ik.secondary.entry import OnLink, Secondary
from cliklab.ik.tasks.clearance import distance_task, least_distance
from cliklab.ik.tasks.rows import LawState, Rows
from cliklab.ik.tasks.task import TaskSpec, row_bounds
from cliklab.ik.unmet import unmet
from cliklab.robots.kinds.capabilities import Reporting

MOST_SAMPLES = 5_000_000
_USUAL_STEP, _USUAL_LENGTH = 1e-3, 2.0  # s


class Stop(NamedTuple):
    """Where a run must end before its path does, and why."""

    sample: int  # the last one
    event: Event


@dataclass(frozen=True)
class Controller:
    problem: Problem
    primary: PrimaryTask
    scheme: Scheme
    arrangement: Arrangement
    others: Mapping[str, OtherTip]
    lag: Clock | None = None  # by which the main tasks read their paths, if they fall behind on purpose
    stop: Stop | None = None

    @staticmethod
    def of(
        request: Request, primary: PrimaryTask, scheme: Scheme, others: Mapping[str, OtherTip]
    ) -> "Controller":
        """Refuses parts that do not fit together. Nothing is compiled for this, so it is quick."""
        if not request.robot.joints:
            raise InputError("no free joint lies between its root and its tip.", "robot")
        scheme = scheme.suited_to(request)
        entries = scheme.secondaries() if isinstance(scheme, WithSecondary) else []
        limits = scheme if isinstance(scheme, WithinLimits) else None
        with within("others"):
            links = [entry.link for entry in entries if isinstance(entry, OnLink) and entry.link]
            others = settled(request, others, links)
        hulls = request.trajectory.is_program or bool(limits and limits.uses_hulls)
        request = replace(_lasting(request, others.values()), hulls=hulls)
        _check_step(request, scheme)
        if not primary.moves_joints and (entries or limits):
            raise InputError(
                "the legs' lengths are given, so there are no joints to spare or to limit.", "task"
            )
        _ = request.configuration
        with within("trajectory"):
            desired = primary.desired(request)
        targets, watched = primary.targets(request, desired), _watched(request)
        with within("others"):
            targets += other_targets(request, others)
        with within("ik"):
            scheme.accept(request)
            problem = Problem(request, desired, _main(targets, scheme), _secondary(request, entries), watched)
            controller = Controller(problem, primary, scheme, scheme.arrange(problem), others)
            _ = controller.law
        if (
            problem.secondary
            and controller.arrangement.null_space
            and problem.rank == problem.jacobian_at_start.shape[1]
        ):
            log.warning(
                "The main task takes all of the robot's freedom, so the secondary tasks can do nothing."
            )
        return controller

    def windows(self) -> Iterator[tuple["Controller", range]]:
        """For each scene of the run, the controller for it alone and its samples."""
        problem, scheme, request = self.problem, self.scheme, self.problem.request
        if not request.later_scenes:
            yield self, range(self.samples)
            return
        entries = scheme.secondaries() if isinstance(scheme, WithSecondary) else []
        ends = [*(first for first, _ in request.later_scenes), self.samples]
        for (first, scene), end in zip(request.scenes, ends, strict=True):
            own = replace(request, scene=scene, later_scenes=(), window=slice(first, end + 1))
            with quietly():
                tasks = zip(_secondary(own, entries), problem.secondary, strict=True)
                secondary = [replace(task, ease_in=whole.ease_in) for task, whole in tasks]
                part = replace(
                    problem, request=own, secondary=secondary, watched=problem.watched and _watched(own)
                )
                controller = replace(self, problem=part, arrangement=scheme.arrange(part))
            yield controller, range(first, end)

    @property
    def samples(self) -> int:
        return self.problem.request.steps(self.scheme.dt) + 1

    @property
    def gives_accelerations(self) -> bool:
        """Whether the law's output is the joints' acceleration."""
        return self.scheme.order == 2 and self.primary.moves_joints

    @cached_property
    def law(self) -> LawSetup:
        return self.scheme.set_up(self.problem)

    def law_state(self) -> LawState:
        """A new one, with the law's memory as at the start."""
        (options, memory, _, _, kd, mobility), tasks = self.law, self.arrangement.seen
        levels = (*self.arrangement.levels, self.arrangement.constraints)
        level = np.array(
            [i for i, each in enumerate(levels) for task in each for _ in task.gain], dtype=np.int64
        )
        kp = np.concatenate([task.gain for task in tasks])
        kd, freedom = np.zeros(len(kp)) if kd is None else kd, self.problem.jacobian_at_start.shape[1]
        room = np.empty(len(kp)), room_for_factors(np.empty((len(kp), freedom)))
        own = packed(options), np.array(memory, dtype=float)
        return LawState(kp, kd, self.scheme.dt, level, row_bounds(tasks), mobility, *own, *room)

    @property
    def correction_share(self) -> float:
        """With feedback, how much of the newest difference between robot and model a step takes in."""
        return (
            (self.scheme.feedback_gain or 0.0) * self.scheme.dt if isinstance(self.scheme, Gainless) else 1.0
        )

    @cached_property
    def theory(self) -> Theory:
        return self.scheme.theory(self.problem)

    @cached_property
    def remedies(self) -> Remedies:
        """In a scenario's keys."""
        own = self.scheme.remedies().under("ik.")
        if not self.problem.request.trajectory.is_program:
            return own
        return own._replace(collision="raise the clearances", self_collision="raise plan.self_clearance")

    def refusal(self, rows: Rows, state: LawState, t: float) -> Event | None:
        """Why the loop stopped at these rows, if that is known."""
        if isinstance(self.scheme, Refuses):
            return self.scheme.refusal(self.problem, rows, state, t)
        return self.stop.event if self.stop else None

    def events(self, recorded: Mapping[str, Samples]) -> Iterator[Event]:
        """What the robot, the primary task and the other tasks have to say of a run, from its samples by source."""
        ik, request = recorded["ik"], self.problem.request
        T_start = request.robot.pose(request.configuration, self.primary.frame)
        yield from request.trajectory.events(T_start, request.timing.when if request.timing else float)
        if isinstance(request.robot, Reporting):
            yield from request.robot.events(ik)
        yield from self.primary.events(self.problem.request, ik["t"], recorded)
        yield from unmet(self.problem, self.scheme, ik)


def _lasting(request: Request, others: Iterable[OtherTip]) -> Request:
    """The first tip holds its last pose until the others have ended too."""
    own = request.trajectory
    longest = max(
        (each.trajectory.span + each.trajectory.hold for each in others if each.trajectory), default=0.0
    )
    if longest <= own.span + own.hold:
        return request
    return replace(request, trajectory=own.model_copy(update={"hold": longest - own.span}))


def _check_step(request: Request, scheme: Scheme) -> None:
    """The fault is the step's if the user gave one, and it is farther from what is usual than the motion's length."""
    dt, whole, span = scheme.dt, request.duration, request.span
    given = "dt" in scheme.model_fields_set and abs(math.log(dt / _USUAL_STEP)) >= abs(
        math.log(whole / _USUAL_LENGTH)
    )
    key = ("ik", "dt") if given else request.longest_key
    if whole / dt >= MOST_SAMPLES:
        hint = " If the file's times are not seconds, give their unit, as in {time: us}." * (
            key[-1] == "units"
        )
        raise InputError(
            f"{whole:g} s in steps of {dt:g} s pass the limit of {MOST_SAMPLES:,} samples a run.{hint}", *key
        )
    if dt > span / 2:
        hint = f' For milliseconds write "{dt:g} ms".' if dt >= 0.5 else ""
        raise InputError(f"a step of {dt:g} s is too long for a motion of {span:g} s.{hint}", *key)


def _main(targets: Sequence[FrameTarget], scheme: Scheme) -> list[TaskSpec]:
    ends = np.cumsum([len(target.axes) for target in targets])
    gains = np.split(scheme.kp_rows(ends[-1]), ends[:-1])
    return [
        TaskSpec(scheme.task_function(axes), gain, frame, axes=axes, reference=motion, name=name)
        for gain, (frame, axes, motion, name) in zip(gains, targets, strict=True)
    ]


def _secondary(request: Request, entries: Sequence[Secondary]) -> list[TaskSpec]:
    specs: list[TaskSpec] = []
    for i, entry in enumerate(entries):
        with within("secondary", i):
            spec = replace(entry.spec(request), ease_in=entry.ease_in)
        if spec.signal and spec.signal.key in [other.signal.key for other in specs if other.signal]:
            spec = replace(spec, signal=spec.signal._replace(key=f"{spec.signal.key}_{i + 1}"))
        specs.append(spec)
    return specs


def _watched(request: Request) -> list[TaskSpec]:
    if not request.scene.obstacles:
        return []
    return [distance_task(least_distance, np.zeros(0), request.scene, request.obstacle_pairs, CLEARANCE)]
