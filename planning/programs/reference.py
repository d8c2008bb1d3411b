"""A planned program as the trajectory that a scheme tracks, at the steady pace of its parameter s."""

import functools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from pydantic import PrivateAttr

from cliklab.core.arrays import Indices, Matrix, Vector
from cliklab.core.geometry.motions import Motion, Reference
from cliklab.core.geometry.pose_error import is_linear
from cliklab.core.signals import Event
from cliklab.ik.paths.framed import Wrapped
from cliklab.ik.paths.stretches import piecewise
from cliklab.planning.programs.joining import Route, Zone
from cliklab.planning.programs.program import Program, Task
from cliklab.robots.kinds.fixed_base import Arm


class Routed(Wrapped):
    """Where the tool's path is given it is the path as written, so that the errors are the true ones. Elsewhere, and on
    the tracked axes that a move leaves free, it is where the planned joint values put the tool."""

    is_program = True

    _route: Route = PrivateAttr()
    _motion: Motion = PrivateAttr()

    @staticmethod
    def of(program: Program, route: Route, robot: Arm, axes: Indices) -> "Routed":
        routed = Routed.round(program)
        routed._route, routed._motion = route, _motion(route, robot, Task.on(axes))
        return routed

    @property
    def span(self) -> float:
        return self._route.end

    def motion(self, T_start: Matrix) -> Motion:
        return self._motion

    def events(self, T_start: Matrix, when: Callable[[float], float] = float) -> Iterator[Event]:
        return (event for s, remark in self._route.remarks for event in remark.events(when(s)))


def _motion(route: Route, robot: Arm, tracked: Task) -> Motion:
    from scipy.interpolate import CubicSpline

    begins, kinematics = (
        np.maximum.accumulate([zone.s for zone in route.zones])[1:],
        robot.kinematics([None], bias=True),
    )
    spline_of: Callable[[int], Any] = functools.lru_cache(maxsize=4)(
        lambda path: CubicSpline(*route.paths[path])
    )

    def in_zone(zone: Zone, s: Vector) -> Reference:
        s = s.clip(*route.paths[zone.path].s[[0, -1]])
        written = zone.motion(s - zone.origin) if zone.motion else None
        if written and zone.task == tracked:
            return written
        q, dq, ddq = (spline_of(zone.path)(s, order) for order in range(3))
        frames = kinematics.along(q, dq)
        velocity, acceleration = ((frames.jacobian @ each[..., None])[..., 0] for each in (dq, ddq))
        found = Reference(frames.pose, velocity, acceleration + frames.bias)
        if written and zone.task and np.count_nonzero(is_linear(np.array(zone.task.axes))) == 3:
            found.pose[:, :3, 3] = written.pose[:, :3, 3]
            found.velocity[:, :3], found.acceleration[:, :3] = (
                written.velocity[:, :3],
                written.acceleration[:, :3],
            )
        return found

    return piecewise(begins, lambda i, s: in_zone(route.zones[i], s))


def tilts_of(route: Route, robot: Arm) -> Iterator[tuple[float, float]]:
    """At the planned postures of the zones that take a tilt: s, and the angle from the tool's z as written."""
    for zone, end in zip(route.zones, [*(each.s for each in route.zones[1:]), route.end], strict=True):
        if zone.motion and zone.task and zone.task.tilt:
            s, q = route.paths[zone.path]
            s, q = s[some := (zone.s <= s) & (s <= end)], q[some]
            axes = (
                robot.kinematics([None]).along(q).pose[:, :3, 2] * zone.motion(s - zone.origin).pose[:, :3, 2]
            )
            yield from zip(s.tolist(), np.arccos(axes.sum(axis=1).clip(-1, 1)).tolist(), strict=True)
