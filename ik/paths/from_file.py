"""`path: file`: a smooth motion through the timed poses of a file."""

import math
from pathlib import Path
from typing import Annotated, Self

import numpy as np

from cliklab.core.arrays import Matrix, Vector
from cliklab.core.errors import InputError, log, within
from cliklab.core.geometry.rotations import (
    aligned,
    angles_of,
    matrix_from_quaternion,
    product,
    quaternion_from_matrix,
)
from cliklab.core.geometry.transforms import transform
from cliklab.core.settings.section import NOT_NEGATIVE, POSITIVE, File, Time, named
from cliklab.core.units import UNITS
from cliklab.ik.paths import curves, fitting, path_file
from cliklab.ik.paths.curves import Motion, PoseCurve
from cliklab.ik.paths.profiles import Jet, progress
from cliklab.ik.paths.trajectory import Trajectory
from cliklab.robots.formats.dh import TableUnits

_AT_THE_START = 1e-3  # m or rad: a path that begins this near needs no lead-in
_LEAD_IN_SPEED = (0.25, 0.7)  # m/s and rad/s, on average


class PathUnits(TableUnits):
    time: Annotated[str, named("unit of time", UNITS["time"])] | None = None
    """Of the times."""


class FileTrajectory(Trajectory):
    file: File
    """A CSV, TSV or TUM file of timed poses or positions."""
    duration: Annotated[Time, POSITIVE] | None = None
    """Plays the file in this time; by default in its own."""
    orientation: Annotated[str, named("orientation", path_file.ORIENTATIONS)] | None = None
    """What the file's orientation columns are, where their names do not say."""
    units: PathUnits | None = None
    """Of the columns whose heading names none."""
    approach: Annotated[str, named("approach", ("lead_in", "solve", "relative"))] = "lead_in"
    """For a path that begins away from the robot: move there first, solve for a start there, or shift the path
    to the start pose."""
    lead_in: Annotated[Time, NOT_NEGATIVE] | None = None
    """The time to move there; by default from the distance."""
    smoothing: Annotated[Time, NOT_NEGATIVE] = 0.0
    """For noisy files: the time constant of a smoothing spline."""

    def check(self) -> None:
        if self.smoothing and len(self._samples().t) < 5:
            raise InputError("needs a file of at least five rows.", "smoothing")
        self._samples()

    @property
    def span(self) -> float:
        return (self.lead_in or 0.0) + (self.duration or float(self._samples().t[-1]))

    def steps(self, dt: float) -> int:
        """The file may end in motion, so with no hold the last sample must not fall beyond it."""
        return super().steps(dt) if self.hold else math.floor(self.span / dt + 1e-6)

    def progress(self, t: Vector) -> Jet:
        return progress("quintic", t, self.span)

    def first_pose(self, T_start: Matrix) -> Matrix | None:
        return self._first(T_start) if self.approach == "solve" else None

    def with_defaults(self, T_start: Matrix) -> Self:
        """A lead-in is as long as its distance takes, and is left out where the path begins at the start."""
        duration, T = self.duration or float(self._samples().t[-1]), self._first(T_start)
        away = np.array([np.linalg.norm(T[:3, 3] - T_start[:3, 3]), angles_of(T[:3, :3].T @ T_start[:3, :3])])
        if self.lead_in is not None or self.approach != "lead_in" or away.max() < _AT_THE_START:
            return self.model_copy(update={"duration": duration, "lead_in": self.lead_in or 0.0})
        lead_in = math.ceil(2 * max(1.0, *away / _LEAD_IN_SPEED)) / 2
        log.warning(
            "The path begins %.3g m and %.3g rad from the start, so a lead-in of %g s comes first. "
            "To start there instead, set trajectory.approach: solve.",
            *away,
            lead_in,
        )
        return self.model_copy(update={"duration": duration, "lead_in": lead_in})

    def motion(self, T_start: Matrix) -> Motion:
        from scipy.interpolate import make_smoothing_spline

        own, points = self.with_defaults(T_start), self._points(T_start)
        lead_in, t = own.lead_in or 0.0, self._samples().t
        knots = lead_in + t * (own.span - lead_in) / t[-1]
        if self.smoothing:  # a low-pass filter with this time constant
            stiffness = self.smoothing**4 * len(t) / (own.span - lead_in)
            points = np.column_stack(
                [make_smoothing_spline(knots, column, lam=stiffness)(knots) for column in points.T]
            )
        fitted = fitting.fitted(knots, points)
        turn = aligned(np.array([points[0, 3:], quaternion_from_matrix(T_start)]))[1]
        approach = (
            fitting.lead_in(np.concatenate([T_start[:3, 3], turn]), fitted, lead_in) if lead_in else fitted
        )

        def curve(columns: slice) -> curves.Curve:
            def at(t: Vector) -> Jet:
                parts = [fitted(t, order) for order in range(3)]
                for order, part in enumerate(parts):
                    part[t < lead_in] = approach(t[t < lead_in], order)
                return Jet(*(part[:, columns] for part in parts))

            return at

        path, span = PoseCurve(curve(slice(3)), curves.rotations_of(curve(slice(3, 7)))), own.span
        # With no hold the last sample is still on the path, and has its velocity.
        end = span * (1 - 1e-14) if self.hold else span + 1e-9
        return lambda t: path.timed(Jet(np.minimum(t, span), (t < end).astype(float), 0 * t))

    def _samples(self) -> path_file.TimedPoses:
        units = path_file.Units(*(getattr(self.units, kind, None) or "" for kind in path_file.Units._fields))
        with within("file"):
            return path_file.read_path(Path(self.file), self.orientation, units)

    def _points(self, T_start: Matrix) -> Matrix:
        """Position and quaternion of every row. What the file does not give stays as at the start."""
        _, positions, quaternions = self._samples()
        own = quaternion_from_matrix(T_start)
        if self.approach == "relative":
            positions = positions - positions[0] + T_start[:3, 3]
            if quaternions is not None:
                to_start = product(tuple(quaternions[0] * [1, -1, -1, -1]), own)
                quaternions = np.column_stack(product(tuple(quaternions.T), to_start))
        quaternions = np.tile(own, (len(positions), 1)) if quaternions is None else aligned(quaternions)
        return np.hstack([np.where(np.isnan(positions), T_start[:3, 3], positions), quaternions])

    def _first(self, T_start: Matrix) -> Matrix:
        first = self._points(T_start)[0]
        return transform(first[:3], matrix_from_quaternion(first[3:]))
