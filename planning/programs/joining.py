"""From a program's pieces to motions from rest to rest, on one axis s. A wait takes as much of s as it takes seconds.

Where two legs meet with a blend, and at the corners of a free move, the joint paths are blended: the next fades in while the
last fades out. Such a blend is halved until it is clear.
"""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from cliklab.core.arrays import Matrix, Vector
from cliklab.core.errors import log
from cliklab.core.geometry.motions import Motion
from cliklab.ik.paths.legs import ramp
from cliklab.planning.programs.program import Task
from cliklab.planning.programs.values import Outcome, Piece, Remark, Rest, Setting
from cliklab.planning.timing.fastest import SampledPath
from cliklab.robots.scene.scene import Scene

_POINTS = 24
_HALVINGS = 6
_REVERSAL = -0.999
_SLACK = 5e-4  # m: by so much a blend may be nearer than a clearance if none keeps it, as where a piece only just does


class Mark(NamedTuple):
    """From this s on, the program is in this entry."""

    s: float
    step: int
    is_moving: bool
    is_detour: bool = False
    has_way: bool = False  # whether the tool has a way to go, along which it can keep a speed
    tilt: float = 0.0


class Zone(NamedTuple):
    """From this s on, the tool's reference is this motion, which begins at `origin`. With none it is where the joints take
    it."""

    s: float
    path: int
    motion: Motion | None = None
    origin: float = 0.0
    task: Task | None = None
    is_played: bool = False  # whether every scheme leaves it to the joint path


@dataclass
class Route:
    paths: list[SampledPath] = field(default_factory=list)
    marks: list[Mark] = field(default_factory=list)
    zones: list[Zone] = field(default_factory=list)
    scenes: list[tuple[float, Scene]] = field(default_factory=list)
    remarks: list[tuple[float, Remark]] = field(default_factory=list)
    end: float = 0.0


class _Corner(NamedTuple):
    width: float
    q: Matrix  # at even steps across it
    scene: Scene


def _spline(piece: Piece) -> Any:
    from scipy.interpolate import CubicSpline

    return CubicSpline(piece.s, piece.q)


def _corner(setting: Setting, a: Piece, b: Piece, scenes: tuple[Scene, Scene]) -> _Corner | None:
    into, out, kinematics = _spline(a), _spline(b), setting.robot.kinematics([None])
    rates = np.array([into(a.s[-1], 1), out(b.s[0], 1)])
    if rates[0] @ rates[1] < _REVERSAL * np.linalg.norm(rates, axis=1).prod():
        return None
    scene = (
        scenes[0]
        if scenes[0] is scenes[1]
        else replace(scenes[0], touching={**scenes[0].touching, **scenes[1].touching})
    )
    moves = a.s[-1] - a.marks[-1][0], [*(at for at, _ in b.marks), b.s[-1]][1] - b.s[0]  # the two that meet
    space, width = setting.space(scene), min(moves) / 2
    for _ in range(3 * (a.blend < np.inf)):
        ends = kinematics.along(np.array([a.q[-1], into(a.s[-1] - width), out(b.s[0] + width)])).pose[
            :, :3, 3
        ]
        width *= min(a.blend / (np.linalg.norm(ends - ends[0], axis=1).max() + 1e-300), 1.0)
    slack = _SLACK * np.clip(space.floors / 0.01, 0.0, 1.0)
    for floors, half in itertools.product(
        (space.floors, space.floors - slack), width * 0.5 ** np.arange(_HALVINGS)
    ):
        after = ramp(x := np.linspace(-half, half, _POINTS + 1), np.array(half)).value[:, 0]
        q = into(a.s[-1] + x - after) + out(b.s[0] + after) - b.q[0]
        is_within = ((space.lower - 1e-9 <= q) & (q <= space.upper + 1e-9)).all()
        if is_within and not space.fault_along(q, floors):
            return _Corner(float(half), q, scene)
    if a.blend < np.inf:
        log.warning("No blend after %s is clear, so the tool stops there.", setting.title(a.marks[-1][1]))
    return None


def _add_stretch(route: Route, pieces: Sequence[tuple[Piece, Scene]], corners: Sequence[_Corner]) -> None:
    s, q, path = list[Vector](), list[Matrix](), len(route.paths)
    for i, (piece, scene) in enumerate(pieces):
        first, last = (corners[k].width if 0 <= k < len(corners) else 0.0 for k in (i - 1, i))
        origin, in_joints = route.end - piece.s[0], piece.motion is None
        if first:
            corner = corners[i - 1]
            s.append(route.end + np.linspace(-first, first, len(corner.q)))
            q.append(corner.q)
            is_played = in_joints or pieces[i - 1][0].motion is None
            route.zones.append(Zone(route.end - first, path, is_played=is_played))
            route.scenes.append((route.end - first, corner.scene))
        route.zones.append(Zone(route.end + first, path, piece.motion, origin, piece.task, in_joints))
        route.scenes.append((route.end + first, scene))
        route.marks += [
            Mark(origin + at, step, True, piece.is_detour, not (in_joints or step in piece.turns), piece.tilt)
            for at, step in piece.marks
        ]
        room = 1 + 1 / _POINTS  # no posture may lie right beside a corner's last one
        kept = (piece.s - piece.s[0] >= first * room) & (piece.s[-1] - piece.s >= last * room)
        s.append(origin + piece.s[kept])
        q.append(piece.q[kept])
        route.end = float(origin + piece.s[-1])
    places = np.concatenate(s)
    apart = np.diff(places, prepend=-np.inf) > 1e-7 * np.ptp(places) / len(places)
    route.paths.append(SampledPath(places[apart], np.vstack(q)[apart]))


def _flat(outcomes: Sequence[Outcome]) -> Iterator[tuple[Piece | Rest | Remark, Scene]]:
    return ((item, outcome.scene) for outcome in outcomes for item in outcome.items)


def joined(setting: Setting, outcomes: Sequence[Outcome]) -> Route:
    route, pieces, corners = Route(), list[tuple[Piece, Scene]](), list[_Corner]()
    route.scenes.append((0.0, outcomes[0].scene))

    def come_to_rest() -> None:
        if pieces:
            _add_stretch(route, pieces, corners)
        pieces.clear()
        corners.clear()

    for item, scene in _flat(outcomes):
        if isinstance(item, Remark):
            route.remarks.append((route.end + sum(float(np.ptp(each.s)) for each, _ in pieces), item))
        elif isinstance(item, Rest) and item.time:
            come_to_rest()
            route.marks.append(Mark(route.end, item.step, False))
            route.scenes += [(route.end + item.time / 2, item.scene)] if item.scene else []
            route.end += item.time
        elif isinstance(item, Piece):
            last, before = pieces[-1] if pieces else (None, scene)
            if last and last.blend and (corner := _corner(setting, last, item, (before, scene))):
                corners.append(corner)
            else:
                come_to_rest()
            pieces.append((item, scene))
    come_to_rest()
    return route
