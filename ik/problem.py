"""All that the IK is given for one run."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cliklab.ik.obstacles import Obstacle
from cliklab.ik.paths import Reference
from cliklab.ik.scheme import Arrangement, Scheme
from cliklab.ik.tasks import clearance
from cliklab.ik.tasks.task import TaskPlan
from cliklab.ik.trajectory import Trajectory
from cliklab.robots.arm import Arm
from cliklab.robots.arrays import Indices, Matrices, Matrix, Vector
from cliklab.robots.errors import InputError, within
from cliklab.robots.signals import CLEARANCE

MOST_SAMPLES = 5_000_000


@dataclass(frozen=True)
class Problem:
    robot: Arm
    start: Vector
    axes: Indices
    trajectory: Trajectory
    scheme: Scheme
    obstacles: Sequence[Obstacle] = ()

    @property
    def samples(self) -> int:
        return math.ceil((self.trajectory.duration + self.trajectory.hold) / self.scheme.dt - 1e-6) + 1

    def check(self) -> None:
        """Refuse parts that do not fit together. Nothing is compiled for this, so it is quick."""
        dt, duration = self.scheme.dt, self.trajectory.duration
        if (duration + self.trajectory.hold) / dt >= MOST_SAMPLES:
            raise InputError(
                f"steps of {dt:g} s pass the limit of {MOST_SAMPLES:,} samples a run.", "ik", "dt"
            )
        if dt > duration / 2:
            hint = f' For milliseconds write "{dt:g} ms".' if dt >= 0.5 else ""
            raise InputError(
                f"a step of {dt:g} s is too long for a motion of {duration:g} s.{hint}", "ik", "dt"
            )
        _ = self.desired, self.watched, self.arrangement
        with within("ik"):
            self.scheme.gains(self)

    def reference(self, link: str | None, trajectory: Trajectory) -> Callable[[Vector], Reference]:
        """A frame's motion along a trajectory from its start pose, as a function of the sample times."""
        path = trajectory.geometry(self.robot.kinematics([link]).at(self.start).pose[0])
        return lambda t: path.timed(trajectory.progress(t))

    @cached_property
    def desired(self) -> Callable[[Vector], Reference]:
        with within("trajectory"):
            return self.reference(None, self.trajectory)

    @cached_property
    def main(self) -> list[TaskPlan]:
        """What the robot is there to do."""
        return [
            TaskPlan(
                self.scheme.fill(self),
                self.scheme.kp_rows(len(self.axes)),
                axes=self.axes,
                reference=self.desired,
            )
        ]

    @cached_property
    def secondary(self) -> list[TaskPlan]:
        plans: list[TaskPlan] = []
        for i, entry in enumerate(self.scheme.secondaries()):
            with within("secondary", i):
                plan = entry.plan(self)
            if plan.signal and plan.signal.key in [other.signal.key for other in plans if other.signal]:
                plan = replace(plan, signal=plan.signal._replace(key=f"{plan.signal.key}_{i + 1}"))
            plans.append(plan)
        return plans

    @cached_property
    def arrangement(self) -> Arrangement:
        with within("ik"):
            return self.scheme.arrange(self)

    @cached_property
    def obstacle_pairs(self) -> clearance.Pairs:
        for i, obstacle in enumerate(self.obstacles):
            with within("obstacles", i, "trajectory"):
                obstacle.motion(np.zeros(1))
        with within("obstacles"):
            return clearance.pairs_of(self.robot, self.obstacles)

    @cached_property
    def watched(self) -> list[TaskPlan]:
        """Tasks with no rows, which only record a figure."""
        if not self.obstacles:
            return []
        pairs = self.obstacle_pairs
        return [
            TaskPlan(
                clearance.least_distance,
                np.zeros(0),
                reference=pairs.motion,
                values=pairs.values,
                signal=CLEARANCE,
            )
        ]

    @cached_property
    def rank(self) -> int:
        """How many independent motions the main task has on this robot, away from singularities."""
        return self.robot.rank(self.start, self.axes)

    @cached_property
    def jacobian_at_start(self) -> Matrix:
        return np.vstack(
            [self.robot.kinematics([task.link]).at(self.start).jacobian[0, task.axes] for task in self.main]
        )

    def jacobians(self, q: Matrix) -> Matrices:
        """The main task's geometric Jacobian at each configuration."""
        parts = [self.robot.kinematics([task.link]).along(q).jacobian[:, task.axes] for task in self.main]
        return np.concatenate(parts, axis=1)
