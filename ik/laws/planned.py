"""The scheme `planned`: the whole path is planned first, and the law plays the plan."""

from collections.abc import Callable
from dataclasses import replace
from typing import Annotated, Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from cliklab.core.arrays import Indices, Matrices, Matrix, Vector
from cliklab.core.errors import InputError
from cliklab.core.kernels import kernel, unpacked
from cliklab.core.settings.section import POSITIVE, Length
from cliklab.core.signals import Event, Remedies, Samples
from cliklab.core.units import LARGEST_BARE_ANGLE
from cliklab.ik.integrators import Tableau, tableau
from cliklab.ik.laws.gainless import Gainless
from cliklab.ik.laws.inversion import WeighsJoints, least_motion
from cliklab.ik.laws.limit_keys import WithinLimits
from cliklab.ik.planning.course import PathProblem
from cliklab.ik.planning.derivatives import KINDS
from cliklab.ik.planning.plan import Plan
from cliklab.ik.planning.planner import checked, plan
from cliklab.ik.planning.self_motion import self_motion
from cliklab.ik.planning.surroundings import among
from cliklab.ik.problem import Problem
from cliklab.ik.request import Request
from cliklab.ik.tasks import frame
from cliklab.ik.tasks.partial_frame import for_axes
from cliklab.ik.tasks.rows import LawState, Rows
from cliklab.ik.tasks.task import TaskFunction
from cliklab.robots.kinds.fixed_base import Arm
from cliklab.robots.kinds.robot import Robot, require

Route = Callable[[Vector], Matrix]  # joint values against time

_NAMED_CUTS = 3
_DAMPING, _RETURN = (
    0.05,
    5.0,
)  # with feedback: of the correction; and 1/s, at which self-motion returns to the plan's


class _Options(NamedTuple):
    corrects: bool
    plan: Vector  # the joint values at each sample, one after the other


@kernel
def follow_plan(task: Rows, state: LawState) -> Vector:
    """The rates that reach the plan's next posture; NaN at a cut. With feedback, the plan's own rates and J^+ K e."""
    options, joints, k = unpacked(_Options, state.options), len(task.dq), int(state.memory[0])
    state.memory[0] += 1
    now, then = options.plan[k * joints : (k + 1) * joints], options.plan[(k + 1) * joints : (k + 2) * joints]
    if not options.corrects:
        return (then - task.q) / state.dt
    return (then - now) / state.dt + least_motion(
        task.jacobian, state.kp * task.error, _RETURN * (now - task.q), _DAMPING**2, state
    )


class Planned(WithinLimits, WeighsJoints, Gainless):
    """Plans the whole path first: branch, windings and self-motion, within limits and clearances"""

    plans = True
    law = follow_plan
    passes_singularities = True
    noise = 1e-7

    tolerance: Annotated[Length, POSITIVE] = 1e-5
    """How far the plan may be from the path, in m and rad."""
    seed: Annotated[int, Field(ge=0)] = 0
    """Of the search."""
    _corrects: bool = False
    _route: Route | None = None
    _planned: tuple[PathProblem, Plan] | None = None

    @property
    def uses_hulls(self) -> bool:
        return True

    def tableau(self) -> Tableau:
        return tableau("euler", 1, self.dt)

    def task_function(self, axes: Indices) -> TaskFunction:
        return for_axes(frame.whole_angle, axes)

    def kp_rows(self, rows: int) -> Vector:
        return np.full(rows, 1 / self.dt)

    def accept(self, request: Request) -> None:
        require(Arm, request.robot, "the scheme planned", "scheme")
        super().accept(request)

    def for_control_loop(self) -> Self:
        raise InputError(
            "planned needs the whole path beforehand. Use cliklab.solve_path, or in a control loop qp.",
            "ik",
            "scheme",
        )

    def memory(self, problem: Problem) -> list[float]:
        return [0.0]

    def options(self, problem: Problem) -> _Options:
        if self._planned is None:
            return _Options(False, np.zeros(0))
        (brief, found), samples = self._planned, problem.request.trajectory.steps(self.dt) + 1
        beyond = found.q[-1] if brief.rests[1] else 2 * found.q[-1] - found.q[-2]
        q = np.vstack([found.q, np.tile(beyond, (samples + 1 - len(brief), 1))])
        q[found.cuts[0].pose if found.cuts else len(q) :] = np.nan
        return _Options(self._corrects, q.ravel())

    def brief(self, problem: Problem, poses: Matrices, t: Vector) -> PathProblem:
        """With no limits on rates."""
        brief = PathProblem.of(
            require(Arm, problem.robot, "the scheme planned"), poses, t, problem.axes, self.tolerance
        )
        brief = replace(brief if self.position_limits else brief.without_limits(), seed=self.seed)
        if len(mobility := self.mobility(problem)):
            brief = brief.changed(weights=mobility**-2 / (mobility**-2).mean())
        return among(brief.in_time(), problem.request.obstacles, t, self.clearance, self.self_clearance)

    def with_feedback(self) -> Self:
        other = super().with_feedback()
        other._corrects = True
        return other

    def on_route(self, route: Route) -> Self:
        """The scheme with a joint motion that was planned and timed already."""
        other = self.model_copy()
        other._route = route
        return other

    def looked_ahead(self, problem: Problem) -> tuple[Self, Vector]:
        robot, t = (
            problem.robot,
            np.arange(problem.request.trajectory.steps(self.dt) + 1, dtype=np.float64) * self.dt,
        )
        poses, twists, _ = problem.desired(t)
        if not any(
            obstacle.trajectory for obstacle in problem.request.obstacles
        ):  # the arm holds still when the tool does
            moving = np.flatnonzero((np.abs(np.diff(poses, axis=0)) > 1e-14).any(axis=(1, 2)))
            t = t[: moving.max(initial=0) + 2]
        brief = replace(
            self.brief(problem, poses[: len(t)], t),
            acceleration=self.per_joint("acceleration", robot),
            jerk=self.per_joint("jerk", robot),
            rests=(True, len(t) < len(poses) or np.abs(twists[-1]).max() <= 1e-3 * np.abs(twists).max()),
        )
        brief = brief.changed(speed=robot.max_speed) if self.speed_limits else brief
        other = self.model_copy()
        if self._route:
            other._planned = brief, checked(brief, self._route(t))
        else:
            other._planned = brief, plan(brief, None if problem.request.frees_start else problem.start)
        found = other._planned[1]
        return other, problem.start if found.cuts and found.cuts[0].pose == 0 else found.q[0]

    def allowance(self, problem: Problem, samples: Samples, first_error: float) -> float | Vector:
        return 1.01 * self.tolerance

    def remedies(self) -> Remedies:
        return Remedies(
            closer="lower ik.tolerance",
            steadier="shorten ik.dt",
            singularity="",
            position_limits="set ik.position_limits: true",
            speed_limits="set ik.speed_limits: true",
            collision="raise ik.clearance",
            self_collision="set ik.self_clearance"
            if self.self_clearance is None
            else "raise ik.self_clearance",
        )

    def refusal(self, problem: Problem, task: Rows, state: LawState, t: float) -> Event | None:
        if self._planned is None or not (cuts := self._planned[1].cuts):
            return None
        found, pieces = self._planned[1], self._planned[1].pieces()
        words = found.describe(lambda pose: f"{pose * self.dt:.4g} s", _NAMED_CUTS)
        words.insert(1, f"The plan is cut at {cuts[0].pose * self.dt:.4g} s, and the run stops there.")
        if 1 < pieces <= len(found.stretches()) + 1:
            words.append(f"The fewest pieces that were found are {pieces}.")
        return Event(
            "cut",
            cuts[0].pose * self.dt,
            " ".join([*words, remedy(found, problem.robot, problem.request.trajectory.path)]),
        )

    def arrays(self, problem: Problem) -> dict[str, NDArray[Any]]:
        if self._planned is None:
            return {}
        brief, found = self._planned
        cuts = np.array([cut.pose for cut in found.cuts], dtype=np.int64)
        stretches = found.stretches()
        kept = np.unique([*np.flatnonzero(brief.is_key), *cuts, *(cuts - 1).clip(0)])
        return {
            "plan_t": brief.arrays.clock[kept],
            "plan_q": found.q[kept],
            "plan_cuts": brief.arrays.clock[cuts],
            "plan_stretches": brief.arrays.clock[
                np.array([each[:2] for each in stretches], np.int64).reshape(-1, 2)
            ],
            "plan_causes": np.array([each.cause for each in stretches], dtype=str),
        } | (self_motion(brief, found) if len(problem.start) - problem.rank == 1 else {})


def remedy(found: Plan, robot: Robot, path: str) -> str:
    cause = found.cuts[0].cause
    if found.other_start is not None and "misses" not in cause:
        values = (
            f"{value:.7g}" + " rad" * bool(not joint.slides and abs(value) > LARGEST_BARE_ANGLE)
            for joint, value in zip(robot.joints, found.other_start, strict=True)
        )
        return f"One piece would do with start: [{', '.join(values)}]."
    if "misses" in cause:
        return (
            "A plan cannot leap to a point: use path: line."
            if path == "point"
            else "Give the path a lead-in, or set trajectory.approach: solve."
        )
    if not any(cut.unreachable for cut in found.cuts) and any(f"{kind} limit" in cause for kind in KINDS[1:]):
        return "Lengthen the duration, or set it to fastest."
    return "Move the path or the base" + (
        ", or lower the clearance." if any("clearance" in cut.cause for cut in found.cuts) else "."
    )
