"""The stage `retime`: from the planned paths to the segment that a controller tracks.

A trajectory keeps its own times, with two exceptions. `duration: fastest` or a `speed` replaces them by the least that
the limits allow, as for a program. And `qp` with `keep_direction` falls behind them where a limit requires it, and
catches up afterwards.
"""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from cliklab.core.errors import InputError, log, quietly, within
from cliklab.core.signals import Event
from cliklab.ik.controller import MOST_SAMPLES, Controller, Stop
from cliklab.ik.laws.limit_keys import WithinLimits
from cliklab.ik.laws.qp.scheme import QP
from cliklab.ik.paths.clock import Clock
from cliklab.ik.paths.trajectory import Trajectory
from cliklab.ik.request import Request
from cliklab.ik.runner import Loop
from cliklab.planning.along.plan import Plan
from cliklab.planning.along.planner import checked
from cliklab.planning.moves import Paths
from cliklab.planning.programs.joining import Route
from cliklab.planning.programs.pacing import timings_of
from cliklab.planning.programs.program import Program
from cliklab.planning.schedule import Schedule, played_shares, scenes_by_sample
from cliklab.planning.scheme import Planned
from cliklab.planning.timing.fastest import SampledPath, Timing, fastest
from cliklab.planning.timing.lag import lagging_clock
from cliklab.planning.timing.limits import DriveLimits, excess
from cliklab.planning.timing.steady import Pacing, at_speed
from cliklab.planning.timing.timed import Timed
from cliklab.robots.checks.efforts import Dynamics
from cliklab.robots.kinds.fixed_base import Arm
from cliklab.robots.kinds.robot import Robot, require
from cliklab.robots.scene.scene import Scene

_MOST_SLOWING = 1.6
_EASINGS = (0.5, 1.0, 3.0, 10.0)  # times the fastest duration
_NAMED_CUTS = 3


@dataclass(frozen=True)
class Segment:
    """What a run is to do, and when."""

    trajectory: Trajectory  # the tool's reference
    scene: Scene
    timed: Timed | None = None  # the pace that was found for it, in place of its own
    lag: Clock | None = None  # how the tool falls behind the reference
    plan: Plan | None = None  # the joints' reference, for a scheme that plays one back
    cut: Event | None = None  # at which the run must stop
    ease_in: float = 0.0  # the least time over which the secondary tasks set in
    schedule: Schedule | None = None  # of a program, or a trajectory with a speed
    route: Route | None = None  # of a program

    def controller(self, built: Controller) -> Controller:
        """The one that tracks this segment, from the one that was built for the scenario as written."""
        controller, scheme, request = built, built.scheme, built.problem.request
        if self.timed or self.scene is not request.scene:
            timing = self.timed.scaling if self.timed else None
            request = replace(request, trajectory=self.trajectory, scene=self.scene, timing=timing)
            if self.timed and self.route and request.duration / scheme.dt < MOST_SAMPLES:
                request = _guided(request, self.route, self.timed, scheme.dt)
            with quietly():
                controller = Controller.of(request, built.primary, scheme, built.others)
        if self.ease_in:
            eased = [
                replace(task, ease_in=max(task.ease_in, self.ease_in))
                for task in controller.problem.secondary
            ]
            problem = replace(controller.problem, secondary=eased)
            controller = replace(controller, problem=problem, arrangement=scheme.arrange(problem))
        if self.plan:
            q = self.plan.playable() if len(self.plan.playable()) else request.start[None]
            problem = replace(controller.problem, request=replace(request, start=q[0], joint_path=q))
            stop = Stop(len(q) - 1, self.cut) if self.cut else None
            controller = replace(controller, problem=problem, arrangement=scheme.arrange(problem), stop=stop)
        return replace(controller, lag=self.lag) if self.lag else controller

    def weightless(self) -> "Segment":
        """With nothing carried, but at the same times."""
        route = self.route and replace(
            self.route, scenes=[(s, each.weightless()) for s, each in self.route.scenes]
        )
        return replace(self, scene=self.scene.weightless(), route=route)


def _guided(request: Request, route: Route, timed: Timed, dt: float) -> Request:
    count = request.steps(dt) + 1
    (_, scene), *later = scenes_by_sample(route, timed, dt, count)
    q, played = timed.joint_values(dt * np.arange(count + 1.0)), played_shares(route, timed, dt, count)
    return replace(request, scene=scene, later_scenes=later, joint_path=q, played=played)


def retime(paths: Paths, controller: Controller, dynamics: Dynamics) -> Segment:
    """Raises `InputError` if a timing that is to be found cannot be had, since there is then no motion to run."""
    if failure := paths.failure:
        raise InputError(
            failure.fact, *paths.trajectory.timing_key, advice=failure.advice, causes=failure.causes
        )
    segment = _with_plan(
        Segment(paths.trajectory, paths.scene, route=paths.route), paths.plan, controller.scheme.dt
    )
    if paths.untimed:
        segment = _fastest(segment, paths.untimed, controller, dynamics)
    return with_lag(segment, controller)


def _with_plan(segment: Segment, plan: Plan | None, dt: float) -> Segment:
    if not (plan and plan.cuts):
        return replace(segment, plan=plan)
    t, (fact, *more) = plan.cuts[0].pose * dt, plan.describe(lambda pose: f"{pose * dt:.4g} s", _NAMED_CUTS)
    advice = [f"The plan is cut at {t:.4g} s, and the run stops there.", *more]
    if 1 < plan.pieces() <= len(plan.stretches()) + 1:
        advice.append(f"The fewest pieces that were found are {plan.pieces()}.")
    advice.append(plan.remedy(segment.trajectory.path == "point"))
    return replace(segment, plan=plan, cut=Event("cut", t, fact, " ".join(advice), plan.cuts[0].causes))


def _fastest(steady: Segment, paths: Sequence[SampledPath], built: Controller, dynamics: Dynamics) -> Segment:
    """The least time for the joint paths, and then as much more as the scheme's own motion needs."""
    written, scheme, robot = built.problem.request.trajectory, built.scheme, built.problem.robot
    if isinstance(scheme, WithinLimits):
        robot = scheme.as_limited(robot)
        robot = robot if scheme.speed_limits else robot.changed(max_speed=np.full(len(robot.joints), np.inf))
    limits = DriveLimits(robot, steady.scene, dynamics)
    job = written.job if isinstance(written, Program) else None
    timings = timings_of(job, steady.route, limits) if job and steady.route else []
    with within(*written.timing_key):
        timings = timings or [_timing(limits, path, written.speed) for path in paths]
        least = Timed.of(paths, timings, steady.trajectory.span, written.hold)
        joints_move = np.ptp(np.concatenate([path.q for path in paths]), axis=0).max() > 1e-9
        if (span := least.span * joints_move) < 2 * scheme.dt:
            raise InputError(
                f"the path hardly moves the joints: at its fastest it takes {span:.2g} s, which is under two steps of "
                "ik.dt. Lengthen the path, or give a duration in seconds."
            )

    @functools.cache
    def segment_at(factor: float, ease_in: float) -> Segment:
        segment = replace(steady, ease_in=ease_in, timed=(timed := least.slowed(factor)))
        if job or not isinstance(scheme, Planned):
            return segment
        with quietly():
            problem = scheme.problem_in_time(segment.controller(built).problem)
        return _with_plan(segment, checked(problem, timed.joint_values(problem.arrays.clock)), scheme.dt)

    request = replace(built.problem.request, feedback=False)  # a dry run has nothing to measure
    open_loop = replace(built, problem=replace(built.problem, request=request))

    def slowing(ease_in: float) -> float:
        if all(timing.is_kept for timing in timings) or (job and isinstance(scheme, Planned)):
            return 1.0
        return _slowing_for_scheme(lambda each: segment_at(each, ease_in), open_loop, limits)

    factor, ease_in = slowing(0.0), 0.0
    if factor == np.inf and built.problem.secondary:  # they start at full strength, however slow the path is
        factor, ease_in = _eased(slowing, least.span)
    factor = 1.0 if factor == np.inf else factor  # the cause is then another, which the findings give
    _say_timing(least, factor, ease_in, built, robot)
    segment = segment_at(factor / (written.speed_scale or 1.0), ease_in)
    assert segment.timed is not None
    if job and steady.route:
        arm = require(Arm, built.problem.robot, "a program")
        return replace(segment, schedule=Schedule.of_program(job, steady.route, segment.timed, arm))
    return (
        replace(segment, schedule=Schedule.of_path(written.path, written.speed, segment.timed))
        if written.speed
        else segment
    )


def _timing(limits: DriveLimits, path: SampledPath, speed: float | None) -> Timing:
    if speed is None:
        return fastest(limits, path)
    return at_speed(limits, path, Pacing(path.s[[0, -1]], *np.array([[speed], [np.inf], [1.0]])))


def _slowing_for_scheme(
    segment_at: Callable[[float], Segment], built: Controller, limits: DriveLimits
) -> float:
    """By what factor the motion must be slowed for the scheme's own joint values to keep the limits, found by dry runs.

    It is infinite if a dry run stops, or if `_MOST_SLOWING` is not enough.
    """
    factor = 1.0
    while factor < _MOST_SLOWING:
        segment, loop, need, q = segment_at(factor), None, 0.0, np.zeros((0, len(limits.robot.joints)))
        assert segment.timed is not None
        controller = segment.controller(built)
        for window, samples in replace(controller, problem=replace(controller.problem, watched=[])).windows():
            loop, dt = Loop(window, len(samples), before=loop), built.scheme.dt
            if loop.run() < len(samples):
                return np.inf
            own = limits._replace(scene=window.problem.request.scene)
            q = np.vstack([q[-3:], loop.record.q[:, : q.shape[1]]])  # a jerk needs the samples before
            first = samples.stop - len(q)
            counts = ~segment.timed.is_kept(dt * np.arange(first, samples.stop - 1, dtype=float))
            counts[: 2 * bool(first)] = False  # it need not have been at rest before them
            need = max(need, float(excess(own, q, dt)[counts].max(initial=0.0)))
        if need <= 1 + 1e-9:
            return factor
        factor *= need * 1.002
    return np.inf


def _eased(slowing: Callable[[float], float], span: float) -> tuple[float, float]:
    """The slowing and the secondary tasks' `ease_in`: the shortest that costs little time, or else the best."""
    tried = [(np.inf, 0.0)]
    for share in _EASINGS:
        tried.append((slowing(share * span), share * span))
        if tried[-1][0] < 1.1:
            break
    return min(tried)


def _say_timing(least: Timed, factor: float, ease_in: float, built: Controller, robot: Robot) -> None:
    """The duration, with what it rests on."""
    if ease_in:
        log.warning("To keep the limits, the secondary tasks ease in over %.2g s.", ease_in)
    if factor > 1.01:
        cause = (
            "The secondary tasks"
            if built.problem.secondary
            else f"The corrections of the scheme {built.scheme.scheme}"
        )
        remedy = "" if built.problem.secondary else "; newton needs next to none"
        log.warning("%s need %.0f%% more time than the path itself%s.", cause, 100 * (factor - 1), remedy)
    is_own = built.problem.request.trajectory.is_program or built.problem.request.trajectory.speed
    words = [] if is_own else [least.slowed(factor).describe()]
    if scale := built.problem.request.trajectory.speed_scale:
        words.append(f"With speed_scale the run takes {least.slowed(factor / scale).span:.4g} s.")
    if free := [joint.name for joint in robot.joints if joint.acceleration == np.inf]:
        names = "any joint" if len(free) == len(robot.joints) else ", ".join(free)
        words.append(
            f"No acceleration limit is known for {names}, so the efforts alone bound it, and a real controller may be "
            "slower. To give one, set robot.joints.NAME.acceleration."
        )
    if words:
        log.info("%s", " ".join(words))


def with_lag(segment: Segment, built: Controller) -> Segment:
    """For `keep_direction`: from a dry run in which the joints may move as fast as they like."""
    scheme = built.scheme
    if segment.schedule or not (isinstance(scheme, QP) and scheme.keep_direction):
        return replace(segment, lag=None) if segment.lag else segment
    controller = segment.controller(built)
    free = scheme.model_copy(update={"speed_limits": False, "max_acceleration": None, "max_jerk": None})
    dry_run = Loop(replace(controller, scheme=free), controller.samples)
    if not any(task.reference.velocity.any() for task in dry_run.main) or dry_run.run() < controller.samples:
        return replace(segment, lag=None)
    limits = scheme.rate_limits(controller.problem, dry_run.record.dq)
    return replace(segment, lag=lagging_clock(dry_run.record.dq, limits, scheme.dt))
