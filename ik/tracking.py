"""Setting up the loop for one run, and collecting what it recorded."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cliklab.ik.integrators import sample_times
from cliklab.ik.loop import Record, track
from cliklab.ik.paths import Path
from cliklab.ik.rows import empty_rows
from cliklab.ik.scheme import Scheme
from cliklab.ik.tasks import Task, follow_frame
from cliklab.ik.trajectory import Trajectory
from cliklab.robots.arm import Arm
from cliklab.robots.arrays import Array, Indices, Vector
from cliklab.robots.compiled import compiled, is_kernel
from cliklab.robots.errors import InputError, within
from cliklab.robots.kinematics import empty_frames

MOST_SAMPLES = 5_000_000


@dataclass(frozen=True)
class Problem:
    robot: Arm
    start: Vector
    axes: Indices
    trajectory: Trajectory
    scheme: Scheme

    @property
    def samples(self) -> int:
        return math.ceil((self.trajectory.duration + self.trajectory.hold) / self.scheme.dt - 1e-6) + 1

    @cached_property
    def path(self) -> Path:
        """The trajectory's shape from the start pose. Found without compiling, so that checking is quick."""
        chain, measure, _ = self.robot.kinematics([None])
        frames = empty_frames(chain, len(self.robot.joints))
        measure(chain, self.start, np.zeros(len(self.robot.joints)), frames)
        with within("trajectory"):
            return self.trajectory.geometry(frames.pose[0])

    def check(self) -> None:
        """Refuse parts that do not fit together, before anything runs."""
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
        with within("ik"):
            self.scheme.gains(len(self.axes))
        _ = self.path


def follow(problem: Problem) -> dict[str, Array]:
    """Run the IK. Returns its part of the trace, which ends early if the run diverged."""
    robot, scheme, count = problem.robot, problem.scheme, problem.samples
    joints = len(robot.joint_names)
    chain, measure, advance = robot.kinematics([None])
    frames = empty_frames(chain, joints)
    table = scheme.tableau()
    reference = problem.path.timed(problem.trajectory.progress(sample_times(table, scheme.dt, count)))
    gains = scheme.gains(len(problem.axes))
    tasks = (Task(0, 0, problem.axes, reference),)
    rows = empty_rows(len(problem.axes), problem.start, joints)
    record = Record(
        q=np.empty((count, len(problem.start))),
        dq=np.empty((count, joints)),
        output=np.empty((count, joints)),
        pose=np.empty((len(frames.pose), count, 4, 4)),
        twist=np.empty((len(frames.pose), count, 6)),
    )

    law = type(scheme).law
    loop = compiled(track, len(tasks)) if all(map(is_kernel, (measure, advance, law))) else track
    fills = (compiled(follow_frame),)
    kept = loop(
        compiled(measure),
        compiled(advance),
        chain,
        frames,
        fills,
        tasks,
        rows,
        compiled(law),
        gains,
        table,
        record,
    )

    dq = record.dq[:kept]
    at_samples = slice(0, kept * table.stride, table.stride)
    return {
        "t": np.arange(kept, dtype=np.float64) * scheme.dt,
        "q": record.q[:kept],
        "dq": dq,
        "ddq": record.output[:kept] if scheme.order == 2 else np.diff(dq, axis=0, append=dq[-1:]) / scheme.dt,
        "desired": reference.pose[at_samples],
        "desired_twist": reference.velocity[at_samples],
        "pose": record.pose[0, :kept],
        "twist": record.twist[0, :kept],
    }
