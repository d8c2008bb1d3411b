"""The scheme `qp`: its keys, and the constraints and options that they make."""

from dataclasses import replace
from typing import Annotated, Self

import numpy as np

from cliklab.core.arrays import Matrices, Matrix
from cliklab.core.causes import Cause, Causes, Kind, describe
from cliklab.core.errors import InputError, within
from cliklab.core.settings.section import named
from cliklab.core.signals import Event, Remedies, Samples, Signal
from cliklab.ik.laws.interfaces import Refuses
from cliklab.ik.laws.limit_keys import WithinLimits
from cliklab.ik.laws.newton import Newton
from cliklab.ik.laws.qp.causes import SELF_CLEARANCE, conflicting, holding_back
from cliklab.ik.laws.qp.constraints import MARGIN, Options
from cliklab.ik.laws.qp.detour import detour
from cliklab.ik.laws.qp.step import eased_qp, first_memory, qp
from cliklab.ik.laws.scheme import Arrangement, LawSetup
from cliklab.ik.problem import Problem
from cliklab.ik.request import Request
from cliklab.ik.tasks.clearance import distance_task, keep_apart
from cliklab.ik.tasks.gains import Gain
from cliklab.ik.tasks.rows import AT_LEAST, LawFunction, LawState, Rows
from cliklab.ik.tasks.saddle import way_out
from cliklab.ik.tasks.task import TaskSpec
from cliklab.robots.kinds.fixed_base import Arm
from cliklab.robots.kinds.linkage import Linkage
from cliklab.robots.kinds.robot import require
from cliklab.robots.scene.pairs import Pairs


class QP(WithinLimits, Newton, Refuses):
    """Gauss-Newton within hard limits on position, speed, acceleration, jerk and clearance"""

    law = qp
    passes_singularities = True

    keep_direction: bool = False
    """At a limit of speed, acceleration or jerk the tool slows along its path, and does not leave it."""
    detour: bool | None = None
    """A serial arm that is trapped off a target which it could reach goes round to it in joint space. By default it does
    with max_jerk or keep_direction, unless there are weights."""
    shapes: Annotated[str, named("shapes", ("capsules", "hulls"))] | None = None
    """What the links count as: capsules round them (the default; quick, but up to some centimetres too cautious), or
    hulls."""
    approach_gain: Gain = 10.0
    """A gap may close at this rate times what is left of it."""

    @property
    def uses_hulls(self) -> bool:
        return self.shapes == "hulls"

    @property
    def _eases(self) -> bool:
        return self.keep_direction or self.max_jerk is not None

    def suited_to(self, request: Request) -> Self:
        """A program's plan keeps the clearances already, so the law need not slow an approach to them."""
        if request.trajectory.is_program and "approach_gain" not in self.model_fields_set:
            return super().suited_to(request).model_copy(update={"approach_gain": 1 / self.dt})
        return super().suited_to(request)

    def bound_law(self, problem: Problem) -> LawFunction:
        return eased_qp if self._eases else qp

    def remedies(self) -> Remedies:
        own = super().remedies()
        if self.position_limits:
            return own._replace(position_limits="keep the measured joints within them")
        return own

    def _clearances(self, problem: Problem) -> list[TaskSpec]:
        request, found = problem.request, []
        if request.scene.obstacles:
            found.append(self._keep_apart(request, request.pairs_at(self.clearance), self.clearance, None))
        if self.self_clearance is not None:
            with within("self_clearance"):
                robot = require(Linkage, problem.robot, "self-clearance")
                pairs = request.scene.pairs(robot, self.uses_hulls, None, self.self_clearance, problem.start)
                if not pairs.names:
                    raise InputError(
                        f"{robot.name} has no collision shapes that clearance could be measured from."
                    )
            found.append(self._keep_apart(request, pairs, self.self_clearance, SELF_CLEARANCE))
        return found

    def _keep_apart(self, request: Request, pairs: Pairs, distance: float, signal: Signal | None) -> TaskSpec:
        gain = np.full(len(pairs.names), min(self.approach_gain, 1 / (self.dt * self.iterations)))
        causes = tuple(Cause(Kind.CLEARANCE, (name,)) for name in pairs.names)
        task = distance_task(keep_apart, gain, request.scene, pairs, signal)
        return replace(
            task,
            bounds=AT_LEAST,
            target=distance + MARGIN * (not request.trajectory.is_program),
            causes=causes,
        )

    def arrange(self, problem: Problem) -> Arrangement:
        constraints = self._clearances(problem)
        firsts = np.cumsum([0, *(task.rows for task in problem.main)]).tolist()
        ways_out = [
            way_out(task, first, problem.robot, self.dt)
            for task, first in zip(problem.main, firsts, strict=False)
            if isinstance(problem.robot, Linkage) and problem.robot.is_link_frame(task.link)
        ]
        is_arm = isinstance(problem.robot, Arm)
        if self.detour and not is_arm:
            raise InputError(f"needs {Arm.family}.", "detour")
        goes_round = is_arm and (self._eases and self.weights is None if self.detour is None else self.detour)
        detours = [detour(problem, self.dt / self.iterations)] if goes_round else []
        return Arrangement([problem.main], [*problem.secondary, *ways_out], constraints, detours)

    def set_up(self, problem: Problem) -> LawSetup:
        memory = first_memory(problem.jacobian_at_start.shape[1])
        return super().set_up(problem)._replace(options=self.options(problem), memory=memory)

    def options(self, problem: Problem) -> Options:
        robot, joints, weights = problem.robot, len(problem.robot.joints), self.row_weights(problem)
        lower, upper, speed, acceleration, jerk = np.outer(
            [-1, 1, 1, 1, 1], np.full(problem.jacobian_at_start.shape[1], np.inf)
        )
        if self.position_limits:
            lower[:joints], upper[:joints] = robot.lower, robot.upper
        if self.speed_limits:
            speed[:joints], speed[joints:] = (
                robot.max_speed,
                robot.root_speeds.limits if robot.root_speeds else np.inf,
            )
        acceleration[:joints] = self.per_joint("acceleration", robot)
        jerk[:joints] = self.per_joint("jerk", robot)
        heaviest = weights.max() if len(weights) else 1.0  # the rest of the law takes it to be 1
        return Options(
            damping=self.damping / heaviest,
            reach=robot.reach,
            task_rows=len(problem.jacobian_at_start),
            rank=max(problem.rank, 1),
            least_weight=weights[weights > 0].min() / heaviest if len(weights) else 1.0,
            passes=self.iterations,
            eases=self._eases,
            keep_direction=self.keep_direction,
            never_refuses=problem.request.online,
            disc=joints if self.speed_limits and robot.root_speeds and robot.root_speeds.shared else -1,
            weights=weights / heaviest,
            lower=lower,
            upper=upper,
            speed=speed,
            acceleration=acceleration,
            jerk=jerk,
        )

    def rate_limits(self, problem: Problem, rates: Matrix) -> Matrices:
        """For each row of these rates, a row each of the limits of speed, acceleration and jerk."""
        options = self.options(problem)
        limits = np.tile([options.speed, options.acceleration, options.jerk], (len(rates), 1, 1))
        if options.disc >= 0:
            pair = np.abs(rates[:, options.disc : options.disc + 2]) + 1e-12
            limits[:, 0, options.disc : options.disc + 2] *= pair / np.hypot(pair[:, :1], pair[:, 1:])
        return limits

    def refusal(self, problem: Problem, task: Rows, state: LawState, t: float) -> Event | None:
        of_rows = tuple(cause for each in self._clearances(problem) for cause in each.causes)
        if not (causes := conflicting(problem.robot, self.options(problem), of_rows, task, state)):
            return None
        advice = "Slow the motion or the obstacle, lower ik.approach_gain, or allow the joints more."
        if t == 0:
            advice = "The robot starts inside that clearance: move the obstacle or the start."
        return Event("infeasible", t, f"At {t:.4g} s no motion keeps {describe(causes)}.", advice, causes)

    def held_back(self, problem: Problem, samples: Samples) -> tuple[Causes, str] | None:
        return holding_back(problem, self.options(problem), self, samples) or super().held_back(
            problem, samples
        )
