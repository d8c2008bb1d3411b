"""The scheme `planned`: its keys, and the path problem that they set. Its law only plays the plan back."""

from typing import Annotated, Any

import numpy as np
from pydantic import Field

from cliklab.core.arrays import Matrices, Vector
from cliklab.core.errors import InputError
from cliklab.core.settings.section import POSITIVE, Length
from cliklab.core.signals import Remedies
from cliklab.ik.laws.limit_keys import WithinLimits
from cliklab.ik.laws.playback import Playback
from cliklab.ik.laws.scheme import Scheme
from cliklab.ik.laws.theory import OneStepTheory, Theory
from cliklab.ik.problem import Problem
from cliklab.ik.request import Request
from cliklab.planning.along.problem import Demands, PathProblem, path_problem
from cliklab.planning.programs.program import PlanSpec
from cliklab.robots.kinds.fixed_base import Arm
from cliklab.robots.kinds.robot import require


class Planned(WithinLimits, Playback):
    """Plans the whole path first: branch, windings and self-motion, within limits and clearances"""

    noise = 1e-7

    tolerance: Annotated[Length, POSITIVE] = 1e-5
    """How far the plan may be from the path, in m and rad."""
    seed: Annotated[int, Field(ge=0)] = 0
    """Of the search."""

    def accept(self, request: Request) -> None:
        require(Arm, request.robot, "the scheme planned", "scheme")
        if request.online:
            raise InputError(
                "planned needs the whole path beforehand. Use cliklab.solve_path, or in a control loop qp.",
                "scheme",
            )
        super().accept(request)

    def theory(self, problem: Problem) -> Theory:
        return OneStepTheory(self.dt, 1.01 * self.tolerance)

    def remedies(self) -> Remedies:
        own = super().remedies()._replace(closer="lower {ik}tolerance")
        if not self.limits_acceleration:
            return own
        return own._replace(rate_limits="use the scheme qp, which keeps its limits with feedback too")

    def demands(self, problem: Problem) -> Demands:
        weights = 1.0 if self.joint_weights is None else self.mobility(problem) ** -2
        own = self.tolerance, self.seed, self.clearance, self.self_clearance, self.position_limits
        return Demands(*own, weights=weights / np.mean(weights))

    def problem_on(self, problem: Problem, poses: Matrices, t: Vector, **limits: Any) -> PathProblem:
        """For these poses of the tool. `limits` are further fields of `Demands`."""
        demands = self.demands(problem)._replace(**limits)
        robot = require(Arm, problem.robot, "the scheme planned")
        return path_problem(robot, problem.request.scene, poses, t, problem.axes, demands)

    def problem_in_time(self, problem: Problem) -> PathProblem:
        """For the pose at each step of a run, with the limits of speed, acceleration and jerk."""
        t = np.arange(problem.request.steps(self.dt) + 1, dtype=np.float64) * self.dt
        robot, (poses, twists, _) = problem.robot, problem.desired(t)
        if not problem.request.scene.moves:  # the arm holds still when the tool does
            moving = np.flatnonzero((np.abs(np.diff(poses, axis=0)) > 1e-14).any(axis=(1, 2)))
            t = t[: moving.max(initial=0) + 2]
        return self.problem_on(
            problem,
            poses[: len(t)],
            t,
            speed=robot.max_speed if self.speed_limits else np.inf,
            acceleration=self.per_joint("acceleration", robot),
            jerk=self.per_joint("jerk", robot),
            rests=(True, len(t) < len(poses) or np.abs(twists[-1]).max() <= 1e-3 * np.abs(twists).max()),
        )


def program_demands(plan: PlanSpec, scheme: Scheme, problem: Problem) -> Demands:
    """The scenario's `plan` section comes first, then any of the same keys that its scheme has, then their defaults."""
    keys = {
        key: getattr(scheme, key) for key in WithinLimits.model_fields if isinstance(scheme, WithinLimits)
    }
    planner = scheme if isinstance(scheme, Planned) else Planned.model_construct(**keys)
    given = {key: value for key, value in plan if value is not None and key in Demands._fields}
    demands = planner.demands(problem)._replace(
        speed=problem.robot.max_speed if planner.speed_limits else np.inf, **given
    )
    return demands._replace(
        self_clearance=0.0 if demands.self_clearance is None else demands.self_clearance
    ).for_shapes_of(problem.robot)
