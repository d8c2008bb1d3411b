"""Setting up the loop for one run, and collecting what it recorded."""

import itertools
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cliklab.core.arrays import Matrices, Matrix, Vector, allocated
from cliklab.core.geometry.motions import Motion, Reference
from cliklab.core.kernels import part
from cliklab.core.signals import Event, Samples
from cliklab.ik.controller import Controller
from cliklab.ik.integrators import sample_times
from cliklab.ik.laws.playback import Playback
from cliklab.ik.laws.scheme import withholds_feedforward
from cliklab.ik.loop import Guide, NullSpaceRows, Record, Scratch, apply_law, apply_task, track
from cliklab.ik.paths.clock import Clock, retimed
from cliklab.ik.problem import Problem
from cliklab.ik.tasks.rows import Rows, empty_rows, first_rows
from cliklab.ik.tasks.task import row_bounds

_GUIDING = {1: 20.0, 2: 2.0}  # 1/s, by the law's order


class Tracking(NamedTuple):
    """What the IK commanded in one run."""

    controller: Controller
    samples: Samples  # they end early if the run stopped
    stopped: bool
    refusal: Event | None  # why, if that is known
    # With feedback: where the scheme had to put its model for the robot to be on the path.
    aimed: Matrices | None = None
    is_lost: bool = False  # with feedback: whether it stopped because the robot was far from its commands


def _guide(controller: Controller, first: int) -> Guide:
    """A secondary task takes the self-motion for itself."""
    problem, scheme, request = controller.problem, controller.scheme, controller.problem.request
    if request.played is None or request.joint_path is None or isinstance(scheme, Playback):
        return Guide(np.zeros((0, 0)), np.zeros(0), 0.0, 0)
    gain = 0.0 if problem.secondary else min(_GUIDING[scheme.order], 0.2 / scheme.dt)
    return Guide(request.joint_path, request.played, gain, first)


class Loop:
    """The loop with all its arguments, for a number of samples."""

    first: int  # its first sample's place in the run
    rows: Rows
    record: Record

    def __init__(
        self,
        controller: Controller,
        count: int,
        t_start: float = 0.0,
        clock: Clock | None = None,
        stepwise: bool = False,
        before: "Loop | None" = None,
    ) -> None:
        """`clock` gives the time at which the main tasks read their paths. If `stepwise`, each call of `run` takes one
        step. It goes on where the loop `before` it ended."""
        self.controller, self.first = controller, before.first + len(before.record.q) if before else 0
        problem, scheme, null_space = controller.problem, controller.scheme, controller.arrangement.null_space
        arrangement = controller.arrangement
        written = [*arrangement.seen, *arrangement.rewriting, *null_space, *problem.watched]
        self.specs = specs = list(written)
        if clock:
            slowed = {task.reference: retimed(task.reference, clock) for task in problem.main}
            specs[:] = [replace(spec, reference=slowed.get(spec.reference, spec.reference)) for spec in specs]
        links = list(dict.fromkeys([None, *(spec.link for spec in specs)]))
        kinematics = problem.robot.kinematics(links, bias=scheme.order == 2)
        chain, measure, advance, joints = kinematics
        frames, law = kinematics.frames(), scheme.bound_law(problem)

        self.table, self.state = scheme.tableau(), controller.law_state()
        times = t_start + self.first * scheme.dt + sample_times(self.table, scheme.dt, count)
        firsts = np.cumsum([0, *(spec.rows for spec in specs)]).tolist()
        sampled = {motion: motion(times) for motion in dict.fromkeys(spec.reference for spec in specs)}
        if withholds_feedforward(scheme):
            for motion in sampled.keys() - {problem.request.scene.motion}:
                pose, twist, _ = sampled[motion]
                sampled[motion] = Reference(pose, np.zeros(twist.shape), np.zeros(twist.shape))
        self.tasks = tuple(
            spec.bound(first, links.index(spec.link), times, sampled[spec.reference])
            for spec, first in zip(specs, firsts, strict=False)
        )
        self.main = [self.tasks[i] for task in problem.main for i, spec in enumerate(written) if spec is task]
        stack = empty_rows(firsts[-1], problem.configuration, joints, frames.pose[0])
        if before:
            stack, self.state.memory[:] = (
                stack._replace(q=before.rows.q, dq=before.rows.dq),
                before.state.memory,
            )
        self.rows = first_rows(stack, len(self.state.kp))
        null_space_rows = NullSpaceRows(
            gain=np.concatenate([np.zeros(0), *(spec.gain for spec in null_space)]),
            bounds=row_bounds(null_space),
        )
        self._signals = [*(spec.signal for spec in specs), *controller.law.signals]
        rates, values = (count, joints), (len(self._signals), count)
        q, dq, output, pose, twist, value_rows = allocated(
            (count, len(problem.configuration)), rates, rates, (count, 4, 4), (count, 6), values
        )
        self.last = (
            controller.stop.sample if controller.stop else count
        )  # at which the run stops at the latest
        progress = np.array([0, 0, 1 if stepwise else min(self.last + 1, count)], dtype=np.int64)
        self.record = Record(q, dq, output, pose, twist, value_rows, progress, np.zeros(joints))
        room = np.zeros((len(self.table.sample) + 9, joints))
        scratch = Scratch(stack.q.copy(), room[0], room[1], room[8:], room[2:8])
        parts = [
            part(measure, chain, stack.q, stack.dq, frames),
            part(advance, chain, scratch.q, scratch.move, stack.q),
            part(apply_law, law, self.rows, self.state, scratch.output),
            *(
                part(apply_task, spec.function, task, chain, frames, stack)
                for spec, task in zip(specs, self.tasks, strict=True)
            ),
        ]
        arguments = (
            frames,
            stack,
            null_space_rows,
            self.state,
            self.table,
            scratch,
            self.record,
            _guide(controller, self.first),
        )
        self.part = part(track, parts, *arguments)

    def run(self) -> int:
        """Returns the sample at which it stopped, or else the next one. The loop itself is `track` in loop.py."""
        return min(int(self.part(0)), self.last)

    def values(self) -> Samples:
        """What the tasks and the law record, a number per sample."""
        return {signal: row for signal, row in zip(self._signals, self.record.values, strict=True) if signal}

    def references(self, motion: Motion) -> list[Reference]:
        """The samples that tasks hold of this motion."""
        bound = zip(self.tasks, self.specs, strict=True)
        return [task.reference for task, spec in bound if spec.reference is motion]


def asked(problem: Problem, t: Vector) -> Samples:
    """What is known before the robot moves: the times, the other tips' targets and the obstacles' poses."""
    samples: Samples = {"t": t}
    if tips := problem.other_tips.values():
        samples["other_desired"] = np.stack([task.reference(t).pose for task in tips], axis=1)
    if obstacles := problem.request.scene.obstacles:
        samples["obstacle_pose"] = np.stack([obstacle.motion(t).pose for obstacle in obstacles], axis=1)
    return samples


def postures(problem: Problem, configurations: Matrix, velocities: Matrix) -> Samples:
    """What follows from the robot's motion alone."""
    robot = problem.robot
    samples = robot.samples(configurations, velocities) | {"configuration": configurations}
    if tips := problem.other_tips.values():
        samples["other_pose"] = np.stack(
            [robot.kinematics([task.link]).along(configurations).pose for task in tips], axis=1
        )
    if robot.path_frame:
        samples["frame_pose"] = robot.kinematics([robot.path_frame]).along(configurations).pose
    return samples


def collected(loop: Loop, stop: int) -> Tracking:
    """What a loop recorded up to the sample at which it stopped."""
    controller, record, count = loop.controller, loop.record, len(loop.record.q)
    problem, scheme, kept = controller.problem, controller.scheme, min(stop + 1, count)
    refusal = (
        controller.refusal(loop.rows, loop.state, (loop.first + stop) * scheme.dt) if stop < count else None
    )
    if refusal and stop:  # the law gave no rates at the last sample, which is not to stand still at once
        record.dq[stop], record.twist[stop] = record.dq[stop - 1], record.twist[stop - 1]
    t = np.arange(loop.first, loop.first + kept, dtype=np.float64) * scheme.dt
    samples = postures(problem, record.q[:kept], record.dq[:kept])
    dq, ddq = samples["dq"], record.output[:kept, : len(problem.start)]
    if not controller.gives_accelerations:
        np.subtract(dq[1:], dq[:-1], out=ddq[:-1])
        ddq[-1] = 0.0
        ddq /= scheme.dt
    if (sampled := loop.references(problem.desired)) and not withholds_feedforward(scheme):
        pose, twist = (np.ascontiguousarray(part[:: loop.table.stride][:kept]) for part in sampled[0][:2])
    else:
        pose, twist, _ = problem.desired(t)
    samples |= {"ddq": ddq, "desired": pose, "desired_twist": twist}
    samples |= {"pose": record.pose[:kept], "twist": record.twist[:kept]}
    samples |= {signal: values[:kept] for signal, values in loop.values().items()}
    samples |= asked(problem, t)
    for i, T_tool_part in problem.request.scene.held.items():
        samples["obstacle_pose"][:, i] = samples["pose"] @ T_tool_part
    return Tracking(controller, samples, stop < count, refusal)


def joined(controller: Controller, windows: list[Tracking]) -> Tracking:
    """The whole run, from what was recorded in each of its scenes. It empties their samples."""
    whole = windows[0] if len(windows) == 1 else _concatenated(controller, windows)
    if (
        (played := controller.problem.request.played) is not None
        and not played.all()
        and 0 < (first := played.argmin()) < len(whole.samples["t"])
    ):
        for signal in (
            whole.samples.keys() & controller.law.signals
        ):  # the law had recorded nothing until then
            whole.samples[signal][:first] = whole.samples[signal][first]
    return whole._replace(controller=controller)


def _concatenated(controller: Controller, windows: list[Tracking]) -> Tracking:
    if not controller.gives_accelerations:
        for before, after in itertools.pairwise(each.samples for each in windows):
            before["ddq"][-1] = (after["dq"][0] - before["dq"][-1]) / controller.scheme.dt
    samples = {
        key: np.concatenate([each.samples.pop(key) for each in windows]) for key in [*windows[0].samples]
    }
    aimed = [each.aimed for each in windows if each.aimed is not None]
    return windows[-1]._replace(samples=samples, aimed=np.concatenate(aimed) if aimed else None)


def follow(controller: Controller) -> Tracking:
    """Run the IK on its own model."""
    loop, found = None, list[Tracking]()
    for window, samples in controller.windows():
        loop = Loop(window, len(samples), clock=controller.lag, before=loop)
        found.append(collected(loop, loop.run()))
        if found[-1].stopped:
            break
    return joined(controller, found)
