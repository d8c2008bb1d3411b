"""A trajectory that stands for another, and one that is written in a fixed frame."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, Self

import numpy as np
from pydantic import PrivateAttr

from cliklab.core.arrays import Matrix, Vector
from cliklab.core.errors import Key
from cliklab.core.geometry.motions import Motion, Reference
from cliklab.core.geometry.transforms import inverse
from cliklab.core.signals import Event
from cliklab.ik.paths.profiles import Jet
from cliklab.ik.paths.trajectory import Trajectory


class Wrapped(Trajectory):
    """It answers as the trajectory that it holds."""

    _held: Trajectory = PrivateAttr()

    @classmethod
    def round(cls, held: Trajectory) -> Self:
        shared = {key: getattr(held, key) for key in Trajectory.model_fields if key != "frame"}
        wrapped = cls.model_construct(**shared)
        wrapped._held = held
        return wrapped

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        return self._holding(self._held.model_copy(update=update, deep=deep))

    def _holding(self, held: Trajectory) -> Self:
        other = self.round(held)
        other.__pydantic_private__ = (self.__pydantic_private__ or {}) | {"_held": held}
        return other

    def _seen(self, T_start: Matrix) -> Matrix:
        """The start as the held one is to be given it."""
        return T_start

    @property
    def written(self) -> Trajectory:
        return self._held.written

    @property
    def is_fastest(self) -> bool:
        return self._held.is_fastest

    @property
    def speed_key(self) -> str:
        return self._held.speed_key

    @property
    def span(self) -> float:
        return self._held.span

    def steps(self, dt: float) -> int:
        return self._held.steps(dt)

    def evenly(self) -> Self:
        return self._holding(self._held.evenly())

    def with_defaults(self, T_start: Matrix) -> Self:
        return self._holding(self._held.with_defaults(self._seen(T_start)))

    def rest_to_rest(self, T_start: Matrix) -> list[tuple[float, float]]:
        return self._held.rest_to_rest(self._seen(T_start))

    def progress(self, t: Vector) -> Jet:
        return self._held.progress(t)

    def longest_key(self) -> str:
        return self._held.longest_key()

    def bare_lengths(self) -> Iterator[tuple[Key, str]]:
        return self._held.bare_lengths()

    def events(self, T_start: Matrix, when: Callable[[float], float] = float) -> Iterator[Event]:
        return self._held.events(self._seen(T_start), when)


class _Framed(Wrapped):
    _pose: Matrix = PrivateAttr()  # T_world_frame

    def _seen(self, T_start: Matrix) -> Matrix:
        return inverse(self._pose) @ T_start

    def first_pose(self, T_start: Matrix) -> Matrix | None:
        T = self._held.first_pose(self._seen(T_start))
        return None if T is None else self._pose @ T

    def motion(self, T_start: Matrix) -> Motion:
        motion, T = self._held.motion(self._seen(T_start)), self._pose
        turn = np.kron(np.eye(2), T[:3, :3]).T

        def at(t: Vector) -> Reference:
            pose, velocity, acceleration = motion(t)
            return Reference(T @ pose, velocity @ turn, acceleration @ turn)

        return at


def in_frame(trajectory: Trajectory, T_world_frame: Matrix) -> Trajectory:
    """The same, with its positions, offsets and axes taken as this frame's."""
    if np.array_equal(T_world_frame, np.eye(4)) and not trajectory.frame:
        return trajectory
    framed = _Framed.round(trajectory)
    framed._pose = T_world_frame
    return framed
