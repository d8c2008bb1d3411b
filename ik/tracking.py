"""Setting up the loop for one run, and collecting what it recorded."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from cliklab.ik.integrators import sample_times
from cliklab.ik.loop import Pulling, Record, track
from cliklab.ik.paths import Motion, Reference
from cliklab.ik.problem import Problem
from cliklab.ik.rows import empty_rows, first_rows
from cliklab.robots.arrays import allocated
from cliklab.robots.compiled import bound, compiled, half_compiled, is_kernel
from cliklab.robots.signals import Event, Samples


class Tracking(NamedTuple):
    samples: Samples  # they end early if the run stopped
    stopped: bool
    refusal: Event | None  # why, if the law could say


class Loop:
    """The loop with all its arguments, for a number of samples."""

    def __init__(self, problem: Problem, count: int, t_start: float = 0.0) -> None:
        scheme, pulling = problem.scheme, problem.arrangement.pulling
        self.plans = plans = [*problem.arrangement.seen, *pulling, *problem.watched]
        links = list(dict.fromkeys([None, *(plan.link for plan in plans)]))
        kinematics = problem.robot.kinematics(links, bias=scheme.order == 2)
        chain, measure, advance, joints = kinematics
        frames, law = kinematics.frames(), scheme.bound_law(problem)

        self.table, self.gains = scheme.tableau(), scheme.gains(problem)
        times = t_start + sample_times(self.table, scheme.dt, count)
        firsts = np.cumsum([0, *(plan.rows for plan in plans)]).tolist()
        self.tasks = tuple(
            plan.bound(first, links.index(plan.link), times)
            for plan, first in zip(plans, firsts, strict=False)
        )
        stack = empty_rows(firsts[-1], problem.configuration, joints, frames.pose[0])
        self.rows = first_rows(stack, len(self.gains.kp))
        pulling_rows = Pulling(
            gain=np.concatenate([np.zeros(0), *(plan.gain for plan in pulling)]),
            role=np.array([plan.role for plan in pulling for _ in plan.gain], dtype=np.int64),
        )
        rates, figures = (count, joints), (len(plans) + len(scheme.signals()), count)
        self.record = Record(
            *allocated((count, len(problem.configuration)), rates, rates, (count, 4, 4), (count, 6), figures)
        )
        whole = all(map(is_kernel, (measure, advance, law)))
        loop: Callable[..., int] = compiled(track, len(plans)) if whole else half_compiled(track)
        # A loop of one step is there to be run over and over.
        self.run: Callable[[], int] = (bound if count == 1 else partial)(
            loop,
            *(compiled(measure), compiled(advance), chain, frames),
            *(tuple(compiled(plan.fill) for plan in plans), self.tasks, stack, pulling_rows),
            *(compiled(law), self.rows, self.gains, self.table, self.record),
        )

    def references(self, motion: Motion) -> list[Reference]:
        """The samples that tasks hold of this motion."""
        return [
            task.reference
            for task, plan in zip(self.tasks, self.plans, strict=True)
            if plan.reference is motion
        ]


def follow(problem: Problem) -> Tracking:
    """Run the IK."""
    scheme, count = problem.scheme, problem.samples
    loop = Loop(problem, count)
    stop, record = loop.run(), loop.record

    kept = min(stop + 1, count)
    t, configurations = np.arange(kept, dtype=np.float64) * scheme.dt, record.q[:kept]
    samples = problem.robot.samples(configurations, record.dq[:kept])
    dq, ddq = samples["dq"], record.output[:kept, : len(problem.start)]
    if not problem.gives_accelerations:
        np.subtract(dq[1:], dq[:-1], out=ddq[:-1])
        ddq[-1] = 0.0
        ddq /= scheme.dt
    if sampled := loop.references(problem.desired):
        pose, twist = (np.ascontiguousarray(part[:: loop.table.stride][:kept]) for part in sampled[0][:2])
    else:
        pose, twist, _ = problem.desired(t)
    samples |= {
        "t": t,
        "configuration": configurations,
        "ddq": ddq,
        "desired": pose,
        "desired_twist": twist,
        "pose": record.pose[:kept],
        "twist": record.twist[:kept],
    }
    signals = [*(plan.signal for plan in loop.plans), *scheme.signals()]
    samples |= {
        signal: figures[:kept] for signal, figures in zip(signals, record.figures, strict=True) if signal
    }
    if problem.obstacles:
        samples["obstacle_pose"] = np.stack(
            [obstacle.motion(t).pose for obstacle in problem.obstacles], axis=1
        )
    return Tracking(
        samples, stop < count, scheme.refusal(problem, loop.rows, loop.gains, t[-1]) if stop < count else None
    )
