"""A path that is to be timed must begin exactly at the tool, since no time is short enough for a jump."""

import numpy as np
from pydantic import PrivateAttr

from cliklab.core.arrays import Indices, Matrix, Vector
from cliklab.core.errors import log
from cliklab.core.geometry.motions import Motion, Reference
from cliklab.core.geometry.pose_error import is_linear, pose_misses
from cliklab.core.geometry.rotations import axis_angle_from_matrix, matrix_from_axis_angle
from cliklab.ik.paths.framed import Wrapped
from cliklab.ik.paths.profiles import progress
from cliklab.ik.paths.trajectory import Trajectory

_NONE, _SMALL = 1e-9, 1e-3  # m or rad
_FADING = 0.25  # of the first motion
_LEAD_IN = 1.0  # s of the steady pace


def from_the_tool(steady: Trajectory, T_start: Matrix, axes: Indices) -> Trajectory:
    """A small gap fades out over the first part of the path. A larger one, as smoothing can open, gets a lead-in."""
    T_first = steady.motion(T_start)(np.zeros(1)).pose
    gap = max(float(miss[0]) for miss in pose_misses(T_first, T_start[None], axes).values())
    if gap < _NONE:
        return steady
    if gap > _SMALL and hasattr(steady.written, "lead_in"):
        log.warning("The path begins %.3g m or rad from the tool, so a lead-in comes first.", gap)
        return steady.model_copy(update={"lead_in": _LEAD_IN})
    if gap > _SMALL / 100:
        log.info("The path begins %.2g m or rad from the tool. That gap fades out as the motion begins.", gap)
    shifted = _Shifted.round(steady)
    shifted._gap = _gap_between(T_first[0], T_start, axes)
    return shifted


def _gap_between(T_first: Matrix, T_start: Matrix, axes: Indices) -> Vector:
    """The shift and the turn from the one to the other. What the task leaves free may be large, and is left out."""
    shift, turns = T_start[:3, 3] - T_first[:3, 3], np.count_nonzero(~is_linear(axes))
    turn = np.multiply(*axis_angle_from_matrix(T_start[:3, :3] @ T_first[:3, :3].T))
    if turns < 3:
        turn = (
            turn
            if np.linalg.norm(turn) < 2 * _SMALL
            else np.cross(T_first[:3, 2], T_start[:3, 2]) * (turns == 2)
        )
    return np.concatenate([shift, turn])


class _Shifted(Wrapped):
    _gap: Vector = PrivateAttr()

    def motion(self, T_start: Matrix) -> Motion:
        motion, gap, (begin, end) = self._held.motion(T_start), self._gap, self.rest_to_rest(T_start)[0]
        angle = float(np.linalg.norm(gap[3:]))

        def at(t: Vector) -> Reference:
            (pose, velocity, acceleration), done = (
                motion(t),
                progress("quintic", t - begin, _FADING * (end - begin)),
            )
            pose, left = pose.copy(), 1 - done.value
            pose[:, :3, 3] += np.outer(left, gap[:3])
            if angle:
                pose[:, :3, :3] = matrix_from_axis_angle(gap[3:] / angle, left * angle) @ pose[:, :3, :3]
            return Reference(pose, velocity - np.outer(done[1], gap), acceleration - np.outer(done[2], gap))

        return at
