"""When a run is in which entry of its program, what speed is asked of the tool, and when signals change."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from cliklab.core.arrays import Indices, Matrix, Vector, true_runs
from cliklab.core.signals import Samples, Signal
from cliklab.ik.paths.profiles import progress
from cliklab.planning.programs.joining import Route
from cliklab.planning.programs.program import Job
from cliklab.planning.programs.reference import tilts_of
from cliklab.planning.timing.timed import Timed
from cliklab.robots.kinds.fixed_base import Arm
from cliklab.robots.scene.scene import Scene

_ROUNDING = 1e-9  # s
_LEAST_FADE = 0.2  # s


class Switch(NamedTuple):
    t: float
    signal: str
    value: bool | float


class Schedule(NamedTuple):
    names: Sequence[str]  # of each entry, or nothing
    kinds: Sequence[str]
    begins: Vector  # and the end of the last
    asked: Matrix  # for each, the speed and the duration that it was given, or 0; and how long its own motion takes
    tilts: Vector  # for each, the greatest that its plan takes
    speeds: Matrix  # rows of a time, and the speed that the tool should keep from then on, or 0
    rests: Vector  # the times at which a motion begins from rest
    switches: Sequence[Switch] = ()

    @staticmethod
    def of_path(kind: str, speed: float, timed: Timed) -> "Schedule":
        rests, one = np.array([part.begins for part in timed.parts]), np.zeros(1)
        ends = np.array([0.0, timed.span])
        return Schedule(
            [""], [kind], ends, np.array([[speed, 0.0, timed.span]]), one, np.array([[0.0, speed]]), rests
        )

    @staticmethod
    def of_program(job: Job, route: Route, timed: Timed, robot: Arm) -> "Schedule":
        steps, marks = job.steps, route.marks
        times, which = (
            timed.times_of(np.array([mark.s for mark in marks])),
            np.array([mark.step for mark in marks]),
        )
        begins, tilts = np.full(len(steps) + 1, timed.span), np.zeros(len(steps))
        np.minimum.at(begins, which, times)
        begins = np.minimum.accumulate(begins[::-1])[::-1]
        asked = np.array(
            [[getattr(step, key, None) or 0.0 for key in ("speed", "duration")] for step in steps]
        )
        s, angles = np.reshape([*tilts_of(route, robot)], (-1, 2)).T
        np.maximum.at(tilts, which[(np.searchsorted([mark.s for mark in marks], s) - 1).clip(0)], angles)
        np.maximum.at(tilts, which, [mark.tilt for mark in marks])
        moves = np.array([mark.is_moving and not mark.is_detour for mark in marks])
        is_own = moves & [mark.has_way for mark in marks]
        return Schedule(
            [step.name or "" for step in steps],
            [step.kind for step in steps],
            begins,
            np.column_stack(
                [asked, np.bincount(which, np.diff(times, append=timed.span) * moves, len(steps))]
            ),
            tilts,
            np.column_stack([times, asked[which, 0] * is_own]),
            np.array([part.begins for part in timed.parts]),
            [*_switches(job, route, times, begins)],
        )

    def entries(self, t: Vector) -> Indices:
        """The one that each of these times lies in. One that takes no time has none."""
        last = np.searchsorted(self.begins, self.begins[-1] - _ROUNDING) - 1
        return np.asarray(np.clip(np.searchsorted(self.begins, t + _ROUNDING) - 1, 0, last), np.int64)

    def samples(self, t: Vector) -> Samples:
        found: Samples = {"wanted_speed": _held(self.speeds, t) * (t < self.begins[-1])}
        for name in dict.fromkeys(switch.signal for switch in self.switches):
            changes = np.array(
                [(at, value) for at, signal, value in self.switches if signal == name], dtype=float
            )
            found[Signal(f"signal_{name}", f"signal {name}")] = _held(_spread(changes, t), t)
        return found


def _held(changes: Matrix, t: Vector) -> Vector:
    times, values = changes.T
    return np.asarray(np.append(0.0, values)[np.searchsorted(times, t + _ROUNDING)])


def _spread(changes: Matrix, t: Vector) -> Matrix:
    """With a sample for each, so that a pulse shorter than a step is not lost."""
    changes = changes[changes[:, 0] <= t[-1] + _ROUNDING][-len(t) :]
    order = np.arange(len(changes))
    k = np.maximum.accumulate(np.searchsorted(t, changes[:, 0] - _ROUNDING) - order)
    return np.column_stack([t[np.minimum(k, len(t) - len(changes)) + order], changes[:, 1]])


def _switches(job: Job, route: Route, times: Vector, begins: Vector) -> Iterator[Switch]:
    """While a move is on a detour, to a file's first pose or to rejoin its path, the signals that it sets are off."""
    levels, phases = dict[str, bool | float](), {i: list[tuple[float, bool]]() for i in range(len(job.steps))}
    for mark, t in zip(route.marks, times.tolist(), strict=True):
        phases[mark.step].append((t, mark.is_detour))
    for i, own in enumerate(job.signals()):
        off = {name: type(value)(0) for name, value in own.items()}
        for t, is_detour in [*phases[i], (float(begins[i + 1]), False)]:
            for name, value in (off if is_detour else own).items():
                if levels.get(name) != value and (name in levels or not is_detour):
                    levels[name] = value
                    yield Switch(t, name, value)


def scenes_by_sample(route: Route, timed: Timed, dt: float, count: int) -> list[tuple[int, Scene]]:
    samples = np.rint(timed.times_of(np.array([s for s, _ in route.scenes])) / dt).astype(int).tolist()
    found: list[tuple[int, Scene]] = []
    for k, scene in dict(zip(samples, (scene for _, scene in route.scenes), strict=True)).items():
        if not found or (scene is not found[-1][1] and found[-1][0] < k < count):
            found.append((k, scene))
    return found


def played_shares(route: Route, timed: Timed, dt: float, count: int) -> Vector:
    """As `Guide.played`. An offset that a scheme has left fades out over the first motion that is played after it."""
    begins = timed.times_of(np.array([zone.s for zone in route.zones]))
    zones = (np.searchsorted(begins, dt * np.arange(count) + _ROUNDING) - 1).clip(0)
    is_played = np.array([zone.is_played for zone in route.zones])[zones]
    is_played[: np.searchsorted(dt * np.arange(count), begins[0] - _ROUNDING)] = True
    shares = np.zeros(count)
    for first, end in true_runs(is_played).tolist():
        part = timed.parts[route.zones[zones[first]].path]
        span = max(min(part.begins + part.timing.pace.duration, end * dt) - first * dt, _LEAST_FADE)
        left = 1 - progress("quintic", dt * np.arange(end - first + 1), span).value
        shares[first:end] = 1 + left[1:] / np.maximum(left[:-1], 1e-300)
    return shares
