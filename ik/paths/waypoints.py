"""A path through a list of poses, in segments between the points where it stops."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Annotated, NamedTuple

import numpy as np

from cliklab.core.arrays import Matrices, Matrix, Vector
from cliklab.core.errors import InputError, find_name, log
from cliklab.core.geometry.motions import Motion, Reference
from cliklab.core.settings.pose import PoseSpec
from cliklab.core.settings.section import NOT_NEGATIVE, Length, Time, named, unit_vector
from cliklab.core.signals import Event
from cliklab.ik.paths import curves
from cliklab.ik.paths.curves import PoseCurve
from cliklab.ik.paths.legs import gap, straight_legs
from cliklab.ik.paths.profiles import Jet, progress
from cliklab.ik.paths.shaped import Goal, Shaped

_REPEAT = 1e-5  # of the path's length: a point this near the last is the same point
_WIDE_BLEND = 2.0  # m
_BULGE, _LEAST_BULGE = 0.25, 0.002  # beyond the points' box: a share of its side, and metres


class Waypoint(Goal):
    wait: Annotated[Time, NOT_NEGATIVE] | None = None
    """The tool stops here for this long, which adds to the duration."""
    blend: Annotated[Length, NOT_NEGATIVE] | None = None
    """For this corner, in place of the path's."""

    def check(self) -> None:
        if self.wait is None or self.by or self.to or self.rotate:
            super().check()
        self.one_of("wait", "blend")

    @classmethod
    def expand(cls, written: object) -> object:
        """A bare position or pose is short for `to`."""
        is_pose = (
            isinstance(written, Mapping)
            and written
            and all(find_name(key, PoseSpec.model_fields) for key in written)
        )
        return {"to": written} if is_pose or isinstance(written, list) else written


class _Corner(NamedTuple):
    pose: Matrix
    blend: float
    wait: float | None


class _PathSegment(NamedTuple):
    """A motion from rest to rest."""

    path: PoseCurve
    begin: float
    duration: float


class Waypoints(Shaped):
    """From the start pose through every point. What a point leaves out stays as it was."""

    points: list[Waypoint]
    """Each a position, a pose, or by and rotate counted from the start pose."""
    join: Annotated[str, named("join", ("spline", "straight"))] = "spline"
    """One smooth curve through the points, or straight legs between them."""
    blend: Annotated[Length, NOT_NEGATIVE] | None = None
    """Straight legs round each corner within this distance of it. Without it the tool stops there."""

    def check(self) -> None:
        if not self.points:
            raise InputError("needs at least one point.", "points")
        if self.join == "spline" and (self.blend or any(point.blend for point in self.points)):
            raise InputError("a blend rounds the corners between straight legs: set join: straight.", "blend")
        if (widest := max(self.blend or 0.0, *(point.blend or 0.0 for point in self.points))) >= _WIDE_BLEND:
            log.warning('A blend of %g is taken as metres. For millimetres write "%g mm".', widest, widest)
        before: Vector | None = np.zeros(3)
        for i, point in enumerate(self.points):
            if point.rotate:
                turn = unit_vector(point.rotate.axis) * point.rotate.angle
                coaxial = before is not None and np.linalg.norm(np.cross(turn, before)) < 1e-9
                if before is not None and coaxial and np.linalg.norm(turn - before) > math.pi + 1e-9:
                    raise InputError("turns by more than 180 deg at once: add a point between.", "points", i)
                before = turn
            elif point.to and point.to.rotation() is not None:
                before = None

    @property
    def span(self) -> float:
        return self.duration + sum(point.wait or 0.0 for point in self.points)

    def progress(self, t: Vector) -> Jet:
        return progress(self.profile, t, self.span)

    def motion(self, T_start: Matrix) -> Motion:
        segments = self._segments(T_start)

        def along(segment: _PathSegment, t: Vector) -> Reference:
            s = progress(self.profile, np.maximum(t - segment.begin, 0.0), segment.duration)
            return segment.path.timed(Jet(s.value, *((t >= segment.begin) * part for part in s[1:])))

        def motion(t: Vector) -> Reference:
            which = np.searchsorted([segment.begin for segment in segments[1:]], t, side="right")
            result = Reference(np.empty((len(t), 4, 4)), np.empty((len(t), 6)), np.empty((len(t), 6)))
            for i in np.unique(which):
                for whole, part in zip(result, along(segments[i], t[which == i]), strict=True):
                    whole[which == i] = part
            return result

        return motion if len(segments) > 1 else partial(along, segments[0])

    def rest_to_rest(self, T_start: Matrix) -> list[tuple[float, float]]:
        return [(segment.begin, segment.begin + segment.duration) for segment in self._segments(T_start)]

    def events(self, T_start: Matrix, when: Callable[[float], float] = float) -> Iterator[Event]:
        """A spline that swings far outside the box round its points, as it does where a short leg meets a long one."""
        if self.join != "spline":
            return
        points = np.array([corner.pose[:3, 3] for corner in self._corners(T_start)])
        t = np.linspace(0, self.span, 2000)
        path, low, high = self.motion(T_start)(t).pose[:, :3, 3], points.min(axis=0), points.max(axis=0)
        beyond = np.maximum(low - path, path - high)
        beyond *= beyond > np.maximum(
            _BULGE * (high - low), max(_LEAST_BULGE, 0.02 * float(np.linalg.norm(high - low)))
        )
        if beyond.any():
            k, axis = np.unravel_index(beyond.argmax(), beyond.shape)
            side = "below its lowest" if path[k, axis] < low[axis] else "above its highest"
            at = when(float(t[k]))
            yield Event(
                "overshoot",
                at,
                f"At {at:.3g} s the spline swings {1e3 * beyond[k, axis]:.0f} mm {side} point in {'xyz'[axis]}.",
                "For straight legs set trajectory.join: straight, or add points.",
            )

    def _corners(self, T_start: Matrix) -> list[_Corner]:
        """The start, and every point that is not the one before it again."""
        poses = [T_start]
        for point in self.points:
            T_from = poses[-1].copy()
            if point.by:
                T_from[:3, 3] = T_start[:3, 3]
            if point.rotate:
                T_from[:3, :3] = T_start[:3, :3]
            poses.append(point.pose(T_from))
        least, corners = _REPEAT * sum(map(gap, poses, poses[1:])) + 1e-12, [_Corner(T_start, 0.0, None)]
        for point, T in zip(self.points, poses[1:], strict=True):
            if gap(corners[-1].pose, T) > least:
                corners.append(
                    _Corner(T, (self.blend or 0.0) if point.blend is None else point.blend, point.wait)
                )
            elif point.wait is not None:
                corners[-1] = corners[-1]._replace(wait=(corners[-1].wait or 0.0) + point.wait)
        return corners

    def _segments(self, T_start: Matrix) -> list[_PathSegment]:
        """They share the duration by the roots of their lengths, which gives all the same peak acceleration."""
        corners = self._corners(T_start)
        if len(corners) == 1:
            return [_PathSegment(_spline(np.array([T_start, T_start]), np.ones(1)), 0.0, self.duration)]
        poses, blends = np.array([each.pose for each in corners]), np.array([each.blend for each in corners])
        gaps = np.array([*map(gap, poses, poses[1:])])
        stops = [
            i
            for i, each in enumerate(corners)
            if each.wait is not None or (self.join == "straight" and not each.blend)
        ]
        ends = list(itertools.pairwise(sorted({0, *stops, len(gaps)})))
        shares, begin, segments = np.sqrt([gaps[a:b].sum() for a, b in ends]), 0.0, []
        for (a, b), duration in zip(ends, (self.duration * (shares / shares.sum())).tolist(), strict=True):
            some, lengths = poses[a : b + 1], gaps[a:b]
            path = (
                _spline(some, lengths)
                if self.join == "spline"
                else straight_legs(some, lengths, blends[a : b + 1])
            )
            segments.append(_PathSegment(path, begin + (corners[a].wait or 0.0), duration))
            begin = segments[-1].begin + duration
        return segments


def _spline(poses: Matrices, gaps: Vector) -> PoseCurve:
    knots = np.cumsum([0.0, *gaps]) / sum(gaps)
    return PoseCurve(curves.spline(knots, poses[:, :3, 3]), curves.rotation_spline(knots, poses))
