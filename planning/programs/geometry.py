"""The tool's paths in a program, against a parameter s that is about their length in metres."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from cliklab.core.arrays import Matrix, Vector
from cliklab.core.errors import InputError
from cliklab.core.geometry.motions import Motion, Reference
from cliklab.core.geometry.rotations import axis_angle_from_matrix
from cliklab.core.geometry.transforms import inverse
from cliklab.core.settings.section import unit_vector
from cliklab.ik.paths import curves
from cliklab.ik.paths.clock import retimed
from cliklab.ik.paths.curves import METRES_PER_RADIAN, PoseCurve
from cliklab.ik.paths.legs import ramp
from cliklab.ik.paths.profiles import Jet
from cliklab.ik.paths.shaped import Goal
from cliklab.ik.paths.stretches import piecewise
from cliklab.ik.paths.trajectory import Trajectory
from cliklab.planning.programs.steps import Arc, Line
from cliklab.planning.timing.grid import refined

NO_LENGTH = 1e-9  # m
_IN_PLACE = 1e-4  # m: a position that is written again may be rounded by this much
_WIDEST = 10  # times the distance between an arc's points: the greatest radius that it may go more than halfway round
_REVERSAL = -0.999  # the cosine of a corner at which the tool turns back, and so stops whatever the blend
_POINTS, _BLEND_POINTS, _SPACING = 8, 12, 0.01  # the last times the arm's size


class Curve(NamedTuple):
    motion: Motion  # for s from 0 to its length
    length: float
    points: int = _POINTS  # that its shape needs at least
    only_turns: bool = False

    def at(self, s: float) -> Reference:
        return self.motion(np.array([s]))

    @property
    def end(self) -> Matrix:
        return np.asarray(self.at(self.length).pose[0])


def goal_pose(goal: Goal, T_from: Matrix, T_world_frame: Matrix) -> Matrix:
    return T_world_frame @ goal.pose(inverse(T_world_frame) @ T_from)


def straight(T_from: Matrix, T_to: Matrix) -> Curve:
    axis, angle = axis_angle_from_matrix(T_to[:3, :3] @ T_from[:3, :3].T)
    line, length = curves.line(T_from[:3, 3], T_to[:3, 3]), math.dist(T_from[:3, 3], T_to[:3, 3])
    return _curve(line, length, T_from, np.array(axis), angle)


def curve_of(move: Line, T_from: Matrix, T_world_frame: Matrix) -> Curve:
    """The tool turns steadily, the short way or as `rotate` says."""
    T_to, R_frame = goal_pose(move, T_from, T_world_frame), T_world_frame[:3, :3]
    start, end = T_from[:3, 3], T_to[:3, 3]
    position, length = curves.line(start, end), math.dist(start, end)
    if isinstance(move, Arc):
        via = (
            start + R_frame @ move.via_by
            if move.via_by
            else T_world_frame[:3, 3] + R_frame @ (move.via or ())
        )
        position, length = _arc(start, via, end)
    if move.rotate:
        return _curve(position, length, T_from, R_frame @ unit_vector(move.rotate.axis), move.rotate.angle)
    axis, angle = axis_angle_from_matrix(T_to[:3, :3] @ T_from[:3, :3].T)
    return _curve(position, length, T_from, np.array(axis), angle)


def _curve(position: curves.Curve, length: float, T_from: Matrix, axis: Vector, angle: float) -> Curve:
    path = PoseCurve(position, curves.turn(T_from[:3, :3], axis, angle))
    size = math.hypot(length, METRES_PER_RADIAN * angle)
    rate = 1 / max(size, NO_LENGTH)
    return Curve(
        lambda s: path.timed(Jet(s * rate, 0 * s + rate, 0 * s)),
        size,
        only_turns=length < min(_IN_PLACE, size / 100),
    )


def _arc(start: Vector, via: Vector, end: Vector) -> tuple[curves.Curve, float]:
    a, b = via - start, end - start
    normal = np.cross(a, b)
    if np.linalg.norm(normal) <= 1e-6 * max(a @ a, b @ b):
        raise InputError(
            "the arc's start, its via point and its end lie on one line, so they give no circle. For a whole circle "
            "write two arcs.",
            "via",
        )
    radial = -np.cross((a @ a) * b - (b @ b) * a, normal) / (2 * normal @ normal)
    normal = normal / np.linalg.norm(normal)
    angle = math.atan2(np.cross(radial, radial + b) @ normal, radial @ (radial + b)) % math.tau
    if (radius := float(np.linalg.norm(radial))) > _WIDEST * math.sqrt(max(a @ a, b @ b)) and angle > math.pi:
        raise InputError(
            "the via point lies nearly in line with the arc's start and end, but not between them, so the arc would go "
            f"almost all the way round a circle of radius {radius:.3g} m. Put the via point between the two.",
            "via",
        )
    return curves.circle(start - radial, radial, normal, angle), angle * radius


def curves_of(steady: Trajectory, T_start: Matrix) -> Iterator[tuple[float, Curve]]:
    """A trajectory's motions from rest to rest, each with the wait before it. A last wait comes with no motion."""
    motion, ended = steady.motion(T_start), 0.0
    for first, last in steady.rest_to_rest(T_start):
        t = refined(motion, np.linspace(first, last, int(np.clip((last - first) / 0.02, 16, 30_000))), 1.0)
        twists = motion((t[1:] + t[:-1]) / 2).velocity * np.repeat([1.0, METRES_PER_RADIAN], 3)
        length = float(np.linalg.norm(twists, axis=1) @ np.diff(t))
        yield first - ended, Curve(_scaled(motion, first, last, length), length, len(t) // 2)
        ended = last
    yield steady.span - ended, Curve(_scaled(motion, first, last, length), 0.0)


def _scaled(motion: Motion, first: float, last: float, length: float) -> Motion:
    rate, inside = (last - first) / max(length, NO_LENGTH), 1e-12 * last
    return retimed(
        motion, lambda s: Jet(np.clip(first + s * rate, first + inside, last - inside), 0 * s + rate, 0 * s)
    )


def blend_width(blend: float, into: Vector, out: Vector, lengths: tuple[float, float]) -> float:
    """In s, for a corner with these twists. It is 0 where the tool turns back."""
    a, b = (each * np.repeat([1.0, METRES_PER_RADIAN], 3) for each in (into, out))
    if a @ b < _REVERSAL * np.linalg.norm(a) * np.linalg.norm(b):
        return 0.0
    return min(blend / max(math.hypot(*a), math.hypot(*b), 1e-6), min(lengths) / 2)


class Blended(NamedTuple):
    """Curves from rest to rest. Near a corner the next one fades in while the last fades out."""

    curves: Sequence[Curve]
    widths: Vector  # of each corner

    @property
    def edges(self) -> Vector:
        return np.cumsum([0.0, *(curve.length for curve in self.curves)])

    @property
    def blends(self) -> Matrix:
        """For each corner, where its blend begins and ends."""
        return self.edges[1:-1, None] + np.outer(self.widths, [-1, 1])

    def grid(self, reach: float, fineness: float = 1.0) -> Vector:
        edges, widths, parts = self.edges, np.pad(self.widths, 1), list[Vector]()
        for i, curve in enumerate(self.curves):
            first, last = edges[i] + widths[i], edges[i + 1] - widths[i + 1]
            if widths[i]:
                parts.append(np.linspace(edges[i] - widths[i], first, _BLEND_POINTS, endpoint=False))
            count = max(
                curve.points * (last - first) / curve.length, (last - first) / (_SPACING * reach) * fineness
            )
            if last - first > 1e-3 * curve.length:
                parts.append(np.linspace(first, last, math.ceil(count), endpoint=False))
        return refined(self.motion(), np.concatenate([*parts, edges[-1:]]), reach)

    def motion(self) -> Motion:
        if len(self.curves) == 1:
            return self.curves[0].motion
        edges = self.edges

        def in_zone(zone: int, s: Vector) -> Reference:
            i, is_corner = divmod(zone, 2)
            return self._corner(i, s - edges[i + 1]) if is_corner else self.curves[i].motion(s - edges[i])

        return piecewise(np.maximum.accumulate(self.blends.ravel()), in_zone)

    def _corner(self, i: int, x: Vector) -> Reference:
        (into, out), (after, rate, bend) = (
            self.curves[i : i + 2],
            (each[:, 0] for each in ramp(x, self.widths[i])),
        )
        a = retimed(into.motion, lambda _: Jet(into.length + x - after, 1 - rate, -bend))(x)
        b, T = retimed(out.motion, lambda _: Jet(after, rate, bend))(x), out.at(0.0).pose[0]
        turn, pose = b.pose[:, :3, :3] @ T[:3, :3].T, a.pose.copy()
        pose[:, :3, :3], pose[:, :3, 3] = (
            turn @ a.pose[:, :3, :3],
            a.pose[:, :3, 3] + b.pose[:, :3, 3] - T[:3, 3],
        )
        velocity, acceleration = (
            np.hstack([each[:, :3], (turn @ each[:, 3:, None])[..., 0]]) for each in a[1:]
        )
        acceleration[:, 3:] += np.cross(b.velocity[:, 3:], velocity[:, 3:])
        return Reference(pose, velocity + b.velocity, acceleration + b.acceleration)


def corner_widths(some: Sequence[Curve], blends: Sequence[float]) -> list[float]:
    """Between each two of them. Where it is 0 the tool stops."""
    return [
        blend and blend_width(blend, a.at(a.length).velocity[0], b.at(0.0).velocity[0], (a.length, b.length))
        for (a, b), blend in zip(itertools.pairwise(some), blends, strict=False)
    ]
