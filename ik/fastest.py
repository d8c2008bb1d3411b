"""`duration: fastest`: the path is rehearsed at a steady pace, and its joint motion is timed stroke by stroke."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from cliklab.core.arrays import Matrix, Vector
from cliklab.core.errors import InputError, log, quietly
from cliklab.core.geometry.pose_error import pose_errors
from cliklab.core.signals import Event, Samples, Signal
from cliklab.ik.controller import Controller
from cliklab.ik.laws.inversion import Inverting
from cliklab.ik.laws.newton import Newton
from cliklab.ik.paths.curves import Motion
from cliklab.ik.paths.profiles import Jet
from cliklab.ik.paths.trajectory import Trajectory
from cliklab.ik.planning.limits import Load, excess
from cliklab.ik.planning.slowing import retimed
from cliklab.ik.planning.timing import Timing, fastest
from cliklab.ik.runner import Loop

_BINDING = Signal("binding_limit", "limit that binds")
_LEAST_POINTS, _MOST_POINTS, _SPACING = 1500, 30_000, 0.004  # of a stroke's grid; s of the steady pace
_MOST_ROOM = 1.6
_MISSED, _JUMP = 1e-4, 0.2  # m or rad off the path; rad from one grid point to the next


class _Stroke(NamedTuple):
    timing: Timing
    begins: float
    first: float  # its ends, in the steady pace's time
    last: float


class Timed(Trajectory):
    """A trajectory at its fastest. Waits between its strokes keep their length."""

    _written: Trajectory
    _steady: Trajectory
    _strokes: list[_Stroke]

    @classmethod
    def of(
        cls,
        written: Trajectory,
        steady: Trajectory,
        spans: Sequence[tuple[float, float]],
        timings: Sequence[Timing],
        slower: float,
    ) -> Self:
        timed, delay = cls.model_construct(path=written.path, hold=written.hold, frame=written.frame), 0.0
        timed._written, timed._steady, timed._strokes = written, steady, []
        for (first, last), timing in zip(spans, timings, strict=True):
            pace = timing.pace._replace(stretch=timing.pace.stretch * slower)
            timed._strokes.append(
                _Stroke(timing._replace(pace=pace, t=timing.t * slower), first + delay, first, last)
            )
            delay += pace.duration - (last - first)
        return timed

    @property
    def span(self) -> float:
        last = self._strokes[-1]
        return last.begins + last.timing.pace.duration + self._steady.span - last.last

    def stored(self) -> Trajectory:
        return self._written

    def _by_stroke(self, t: Vector) -> Iterator[tuple[_Stroke, np.ndarray]]:
        which = np.searchsorted([stroke.begins for stroke in self._strokes[1:]], t, side="right")
        return ((self._strokes[i], which == i) for i in np.unique(which))

    def _clock(self, t: Vector) -> Jet:
        parts = np.zeros((3, len(t)))
        for (timing, begins, first, last), some in self._by_stroke(t):
            parts[:, some] = timing.pace.at(t[some] - begins)
            parts[0, some] = first + parts[0, some].clip(0, (last - first) * (1 - 1e-12))
            parts[1:, some] *= (begins <= t[some]) & (t[some] < begins + timing.pace.duration)
        return Jet(*parts)

    def motion(self, T_start: Matrix) -> Motion:
        return retimed(self._steady.motion(T_start), self._clock)

    def events(self, T_start: Matrix) -> Iterator[Event]:
        times = np.linspace(0, self.span, 2000)
        for event in self._steady.events(T_start):
            t = float(np.interp(event.t, self._clock(times).value, times))
            yield Event(event.kind, t, event.message.replace(f"{event.t:.3g} s", f"{t:.3g} s"))

    def samples(self, t: Vector) -> Samples:
        binding = np.zeros(len(t))
        for (timing, begins, _, _), some in self._by_stroke(t):
            since = t[some] - begins
            nearest = timing.binding[np.searchsorted(timing.t[:-1], since)]
            binding[some] = (1 + nearest) * ((since >= 0) & (since < timing.pace.duration))
        return {_BINDING: binding}

    def signal_names(self) -> dict[str, list[str]]:
        return {_BINDING.key: ["none", *self._strokes[0].timing.names]}


def at_its_fastest(controller: Controller, load: Load) -> Controller:
    request, scheme = controller.problem.request, controller.scheme
    written, robot = request.trajectory, request.robot
    if not robot.torque_control:
        raise InputError(
            f"fastest needs rigid links on a fixed base, but {robot.name} is {robot.family}.", "duration"
        )
    if any(getattr(part, "trajectory", None) for part in (controller.primary, *controller.others.values())):
        raise InputError(
            "fastest times one path, so no other tip or relative task may have a trajectory.", "duration"
        )

    steady = written.evenly()
    spans = steady.strokes(robot.pose(request.configuration))
    counts = [int(np.clip((last - first) / _SPACING, _LEAST_POINTS, _MOST_POINTS)) for first, last in spans]
    grids = [np.linspace(first, last, count) for (first, last), count in zip(spans, counts, strict=True)]
    paths = np.split(_rehearsed(controller, steady, np.concatenate(grids)), np.cumsum(counts)[:-1])

    try:
        timings = [
            fastest(robot, load, q, last - first) for (first, last), q in zip(spans, paths, strict=True)
        ]
    except InputError as error:
        raise InputError(str(error), "duration") from None

    def slowed(factor: float) -> Controller:
        timed = Timed.of(written, steady, spans, timings, factor)
        with quietly():
            return Controller.of(
                replace(request, trajectory=timed), controller.primary, scheme, controller.others
            )

    if (factor := _room_for_scheme(slowed, load)) > 1.01:
        log.warning(
            "The corrections of the scheme %s need %.0f%% more time than the path itself; newton needs next to none.",
            scheme.scheme,
            100 * (factor - 1),
        )
    result = slowed(factor / (written.speed_scale or 1.0))
    _say(result.problem.request.trajectory)
    return result


def _room_for_scheme(slowed: Callable[[float], Controller], load: Load) -> float:
    """By what factor the motion must be slowed for this scheme's own joint values to keep the limits. If a little is not
    enough, the cause is another, which the run's findings then give."""
    factor = 1.0
    while factor < _MOST_ROOM:
        controller = slowed(factor)
        loop, robot = Loop(controller, controller.samples), controller.problem.robot
        if loop.run() < controller.samples:
            break
        if (
            need := excess(robot, load, loop.record.q[:, : len(robot.joints)], controller.scheme.dt)
        ) <= 1 + 1e-9:
            return factor
        factor *= need * 1.002
    return 1.0


def _rehearsed(controller: Controller, steady: Trajectory, times: Vector) -> Matrix:
    """The joint values at these times of the steady pace, by least motion."""
    weights = controller.scheme.joint_weights if isinstance(controller.scheme, Inverting) else None
    scheme = Newton.model_construct(
        scheme="newton", dt=steady.span / len(times), iterations=3, joint_weights=weights
    )
    request = replace(controller.problem.request, trajectory=steady, obstacles=())
    with quietly():
        rehearsal = Controller.of(request, controller.primary, scheme, controller.others)
    loop = Loop(
        rehearsal,
        len(times),
        clock=lambda t: Jet(np.interp(t / scheme.dt, np.arange(len(times)), times), 0 * t, 0 * t),
    )
    done, q = loop.run(), loop.record.q[:, : len(request.start)]
    wanted, still = rehearsal.problem.desired(times[:done]).pose, np.zeros((done, 6))
    errors = np.max(
        [*pose_errors(wanted, still, loop.record.pose[:done], still, request.axes).values()], axis=0
    )
    lost = (errors > _MISSED) | (np.abs(np.diff(q[:done], axis=0, prepend=q[:1])).max(axis=1) > _JUMP)
    if done < len(times) or lost.any():
        share = times[lost.argmax() if lost.any() else done] / steady.span
        raise InputError(
            f"the path cannot be timed, since from {share:.0%} of the way it is out of reach or at a singularity. "
            "A run with a duration in seconds says which.",
            "duration",
        )
    return q


def _say(timed: Trajectory) -> None:
    names, binding = (
        timed.signal_names()[_BINDING.key],
        timed.samples(np.linspace(0, timed.span, 1000, endpoint=False))[_BINDING],
    )
    shares = np.bincount(binding.astype(int)) / len(binding)
    parts = [f"{names[i]} {shares[i]:.0%}" for i in np.argsort(-shares)[:5] if i and shares[i] >= 0.02]
    log.info(
        "The fastest duration is %.4g s. The limits that bind, by share of the time: %s.",
        timed.span,
        ", ".join(parts),
    )
