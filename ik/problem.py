"""All that the IK is given for one run."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cliklab.ik.missions.mission import Mission
from cliklab.ik.obstacles import Obstacle
from cliklab.ik.paths import Motion
from cliklab.ik.scheme import Arrangement, Scheme
from cliklab.ik.tasks import clearance
from cliklab.ik.tasks.task import TaskPlan
from cliklab.ik.trajectory import Trajectory
from cliklab.robots.arm import Linkage
from cliklab.robots.arrays import Indices, Matrices, Matrix, Vector
from cliklab.robots.axes import pose_errors
from cliklab.robots.errors import InputError, log, within
from cliklab.robots.robot import Robot, require
from cliklab.robots.signals import CLEARANCE, Event, Samples

_UNMET = 5e-3  # m or rad
MOST_SAMPLES = 5_000_000


@dataclass(frozen=True)
class Problem:
    robot: Robot
    start: Vector
    axes: Indices
    trajectory: Trajectory
    scheme: Scheme
    obstacles: Sequence[Obstacle]
    mission: Mission

    @property
    def samples(self) -> int:
        return self.trajectory.steps(self.scheme.dt) + 1

    @property
    def gives_accelerations(self) -> bool:
        """Whether the law's output is the joints' acceleration."""
        return self.scheme.order == 2 and self.mission.moves_joints

    def check(self) -> None:
        """Refuse parts that do not fit together. Nothing is compiled for this, so it is quick."""
        if not self.robot.joints:
            raise InputError("no free joint lies between its root and its tip.", "robot")
        dt, duration = self.scheme.dt, self.trajectory.span
        if (duration + self.trajectory.hold) / dt >= MOST_SAMPLES:
            raise InputError(
                f"steps of {dt:g} s pass the limit of {MOST_SAMPLES:,} samples a run.", "ik", "dt"
            )
        if dt > duration / 2:
            hint = f' For milliseconds write "{dt:g} ms".' if dt >= 0.5 else ""
            raise InputError(
                f"a step of {dt:g} s is too long for a motion of {duration:g} s.{hint}", "ik", "dt"
            )
        _ = self.configuration, self.desired, self.main, self.watched, self.arrangement
        with within("ik"):
            self.scheme.gains(self)
        if self.arrangement.pulling and self.rank == self.jacobian_at_start.shape[1]:
            log.warning(
                "The main task takes all of the robot's freedom, so the secondary tasks can do nothing."
            )

    @cached_property
    def configuration(self) -> Vector:
        """The robot's, at the start."""
        with within("start"):
            return self.robot.configuration(self.start)

    def motion(self, frame: str | None, trajectory: Trajectory) -> Motion:
        """A frame's motion along a trajectory from its start pose."""
        return trajectory.motion(self.robot.pose(self.configuration, frame))

    @cached_property
    def desired(self) -> Motion:
        with within("trajectory"):
            return self.mission.desired(self)

    @cached_property
    def main(self) -> list[TaskPlan]:
        """What the robot is there to do."""
        aims = self.mission.aims(self)
        ends = np.cumsum([len(aim.axes) for aim in aims])
        with within("ik"):
            fill, gains = self.scheme.fill(self), np.split(self.scheme.kp_rows(ends[-1]), ends[:-1])
        return [
            TaskPlan(fill, gain, frame, axes=axes, reference=motion)
            for gain, (frame, axes, motion) in zip(gains, aims, strict=True)
        ]

    @cached_property
    def secondary(self) -> list[TaskPlan]:
        plans: list[TaskPlan] = []
        for i, entry in enumerate(self.scheme.secondaries()):
            with within("secondary", i):
                plan = replace(entry.plan(self), ease_in=entry.ease_in)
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
            return clearance.pairs_of(require(Linkage, self.robot, "an obstacle"), self.obstacles)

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
        return self.robot.rank(self.configuration, {task.link: task.axes for task in self.main})

    @cached_property
    def jacobian_at_start(self) -> Matrix:
        jacobians = self.robot.frames_at(self.configuration, [task.link for task in self.main]).jacobian
        return np.vstack([J[task.axes] for J, task in zip(jacobians, self.main, strict=True)])

    def jacobians(self, configurations: Matrix) -> Matrices:
        """The main task's geometric Jacobian at each configuration."""
        robot = self.robot.unloaded()
        parts = [
            robot.kinematics([task.link]).along(configurations).jacobian[:, task.axes] for task in self.main
        ]
        return np.concatenate(parts, axis=1)

    def events(self, recorded: Mapping[str, Samples]) -> Iterator[Event]:
        """What the robot, the mission and the other tasks have to say of a run, from its samples by source."""
        ik = recorded["ik"]
        yield from self.robot.events(ik)
        yield from self.mission.events(self, ik["t"], recorded)
        for task in self.secondary:
            if task.signal and task.expected and (error := ik[task.signal])[-1] > _UNMET:
                t = float(ik["t"][np.flatnonzero(error <= _UNMET).max(initial=0)])
                yield Event(
                    "secondary_unmet",
                    t,
                    f"The {task.signal.title} stays large from {t:.4g} s on, and ends at {error[-1]:.2g} "
                    f"{task.signal.unit}. The joints to spare may be too few for it; else raise its gain or "
                    "its priority, or use the exact form of priority.",
                )

    def missed(self, samples: Samples) -> tuple[float, str, slice] | None:
        """If the tool leaves its path by more than 1e-3: when it first does, that in words, and the samples."""
        t, still = samples["t"], np.zeros((len(samples["t"]), 6))
        miss = pose_errors(samples["desired"], still, samples["pose"], still, self.axes)
        error, unit = (miss["position"], "m") if "position" in miss else (miss["orientation"], "rad")
        if not len(behind := np.flatnonzero(error > 1e-3)):
            return None
        first, last = behind[[0, -1]]
        words = f"The tool misses its path by up to {error.max():.2g} {unit} between {t[first]:.4g} and {t[last]:.4g} s"
        return float(t[first]), words, slice(first, last + 1)

    def typical_jacobians(self, frame: str | None, axes: Indices) -> Matrices:
        """The joints' part of a frame's Jacobian, at the robot's default start and at postures spread around it."""
        robot, kinematics = self.robot, self.robot.kinematics([frame])
        spread = np.random.default_rng(0).uniform(-1.5, 1.5, (24, len(robot.joints)))
        postures = [robot.start, *np.clip(robot.start + spread, robot.lower, robot.upper)]
        return np.array([kinematics.at(robot.configuration(q)).jacobian[0, axes, : len(q)] for q in postures])
