"""A motion through the poses of a file."""

import math
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Annotated, Self

import numpy as np
from pydantic import BeforeValidator, PrivateAttr

from cliklab.core.arrays import Array, Indices, Matrix, Vector
from cliklab.core.errors import InputError, Key, log
from cliklab.core.geometry.motions import Motion
from cliklab.core.geometry.rotations import (
    aligned,
    angles_of,
    matrix_from_quaternion,
    product,
    quaternion_from_matrix,
)
from cliklab.core.geometry.transforms import transform
from cliklab.core.settings.section import NOT_NEGATIVE, File, Length, Section, Time, accepting, named
from cliklab.core.signals import Event
from cliklab.core.units import UNITS
from cliklab.ik.paths import curves, fitting
from cliklab.ik.paths.curves import PoseCurve
from cliklab.ik.paths.files.columns import ROLES
from cliklab.ik.paths.files.layout import ORIENTATIONS
from cliklab.ik.paths.files.reader import PathFile, read_path
from cliklab.ik.paths.files.readings import Units
from cliklab.ik.paths.files.straight import legs_through, straight_stretches
from cliklab.ik.paths.files.tidying import TimedPoses
from cliklab.ik.paths.files.tool_axes import spun_toward
from cliklab.ik.paths.legs import JOINS, check_blend, gap, straight_legs
from cliklab.ik.paths.overshoot import LEAST_BOW, off_legs, outside_box
from cliklab.ik.paths.profiles import Jet, progress
from cliklab.ik.paths.stretches import Stretch, chained
from cliklab.ik.paths.trajectory import Duration, Trajectory
from cliklab.robots.formats.dh import TableUnits

_AT_THE_START = 1e-3  # m or rad: a path that begins this near needs no lead-in
_LEAD_IN_SPEED = (0.25, 0.7)  # m/s and rad/s, on average
_PACE = 0.1  # m/s
_CUSP = 0.1  # of its pace: where the curve has less at a row, the row is a corner
_PINNED = 1e6  # the weight of a row that smoothing must not move


_COLUMN = accepting(
    BeforeValidator(lambda written: str(written) if isinstance(written, int | str) else written),
    "forms",
    {"name": str, "number": int},
)


class PathUnits(TableUnits):
    time: Annotated[str, named("unit of time", UNITS["time"])] | None = None
    """Of the times."""


class FileKeys(Section):
    file: File
    """A table of poses or positions, as text or .npy."""
    columns: dict[Annotated[str, named("role", (*ROLES, "nanoseconds"))], Annotated[str, _COLUMN]] | None = (
        None
    )
    """For t, x y z, and qx qy qz qw, roll pitch yaw, rx ry rz, r11 to r33 or i j k: a column's heading, or number from 1."""
    orientation: Annotated[str, named("orientation", ORIENTATIONS)] | None = None
    """What the file's orientation columns are, where their names do not say."""
    units: PathUnits | None = None
    """Of the columns whose heading names none."""
    smoothing: Annotated[Time, NOT_NEGATIVE] = 0.0
    """For noisy files: the time constant of a smoothing spline."""
    join: Annotated[str, named("join", JOINS)] | None = None
    """One smooth curve through the rows, which is the default, or straight legs between them."""


class FileTrajectory(FileKeys, Trajectory):
    duration: Duration | None = None
    """Plays the file in this time, or the fastest; by default in its own, or with no times at 0.1 m/s."""
    approach: Annotated[str, named("approach", ("lead_in", "solve", "relative"))] = "lead_in"
    """For a path that begins away from the robot: move there first, solve for a start there, or shift the path
    to the start pose."""
    lead_in: Annotated[Time, NOT_NEGATIVE] | None = None
    """The time to move there; by default from the distance."""
    blend: Annotated[Length, NOT_NEGATIVE] | None = None
    """Straight legs round each corner within this distance of it. Without it the tool stops there."""

    _is_steady: bool = PrivateAttr(False)  # whether it is laid out for the fastest timing to be found
    _section: str = PrivateAttr("trajectory.")  # what messages put before the name of one of its keys

    def check(self) -> None:
        read, name = self._read(), Path(self.file).name
        check_blend(self.join, self.blend or 0.0)
        if self.smoothing and self.join == "straight":
            raise InputError("makes a curve of the rows, so it cannot go with join: straight.", "smoothing")
        if self.smoothing and len(read.poses.t) < 5:
            raise InputError("needs a file of at least five rows.", "smoothing")
        if not read.is_timed and read.clock and self.duration is None and not self.speed:
            raise InputError(
                f"{name} has no column for t that is known by name. If it is '{read.clock}', set trajectory.columns: "
                f"{{t: {read.clock}}}; if it has none, set trajectory.duration.",
                "file",
            )
        for note in read.notes + ("it has no times, so its rows are spread by distance.",) * (
            not (read.is_timed or self.speed)
        ):
            log.warning("%s: %s", name, note.replace("trajectory.", self._section))
        if self.is_fastest and read.is_timed and (t := read.poses.near_rest()) is not None:
            log.warning(
                "%s: the tool almost rests at %.3g s, but fastest keeps only the waits in which rows repeat a pose.",
                name,
                t,
            )
        log.info("%s: %s", name, f"{read.rows} rows." if self.speed else self._summary(read))

    def _summary(self, read: PathFile) -> str:
        own, (distances, angles) = float(read.poses.t[-1]), read.poses.steps()
        duration = own if self.is_fastest else self.duration or own
        steps, unit = (distances, "m") if distances.any() or not angles.any() else (angles, "rad")
        speed = (steps / np.diff(read.poses.t)).max() * own / duration
        played = f" (recorded in {own:.6g} s)" * (
            read.is_timed and not math.isclose(duration, own, rel_tol=1e-6)
        )
        extent = f"length {steps.sum():.4g} {unit}, peak speed {speed:.3g} {unit}/s"
        return f"{read.rows} rows, duration {duration:.6g} s{played}, {extent}."

    def longest_key(self) -> str:
        own = float(self._samples().t[-1])
        if self.hold > (self.duration or own):
            return "hold"
        return "units" if self.duration in (None, own) else "duration"

    def bare_lengths(self) -> Iterator[tuple[Key, str]]:
        if self._read().has_bare_lengths:
            yield (
                ("file",),
                f"its numbers would be metres. For millimetres set {self._section}units: {{length: mm}}; if you mean it, m.",
            )

    @property
    def span(self) -> float:
        return (self.lead_in or 0.0) + (self.duration or float(self._samples().t[-1]))

    def steps(self, dt: float) -> int:
        """A spline may end in motion, so with no hold the last sample must not fall beyond it."""
        return (
            super().steps(dt) if self.hold or self.join == "straight" else math.floor(self.span / dt + 1e-6)
        )

    def progress(self, t: Vector) -> Jet:
        return progress("quintic", t, self.span)

    def evenly(self) -> Self:
        steady = self.model_copy(update={"duration": float(self._samples().t[-1]), "hold": 0.0})
        steady._is_steady = True
        return steady

    def rest_to_rest(self, T_start: Matrix) -> list[tuple[float, float]]:
        own = self.with_defaults(T_start)
        if self.join == "straight":
            return [stretch.times for stretch in own._stretches(T_start)]
        stops = own._knots()[np.sort(np.append(self._samples().dwells(), self._corners(T_start).repeat(2)))]
        ends = [0.0, *stops.tolist(), own.span]
        moves = [(begin, end) for begin, end in zip(ends[::2], ends[1::2], strict=True) if end > begin + 1e-9]
        return moves or [(0.0, own.span)]

    def events(self, T_start: Matrix, when: Callable[[float], float] = float) -> Iterator[Event]:
        """A spline that swings wide of rows which look like the corners of a tool path."""
        if self.join == "straight" or self.smoothing or self._samples().steps()[0].max() < LEAST_BOW:
            return
        knots, points = self.with_defaults(T_start)._knots(), self._points(T_start)[:, :3]
        motion = self.motion(T_start)
        found = [*outside_box(motion, points, np.linspace(knots[0], knots[-1], 2000), when)]
        yield from (
            found if found or self.join else off_legs(motion, points, knots, self._read().is_timed, when)
        )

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
        own = self.with_defaults(T_start)
        return chained(own._stretches(T_start)) if self.join == "straight" else own._spline(T_start)

    def _knots(self) -> Vector:
        """When each row is due."""
        lead_in, t = self.lead_in or 0.0, self._samples().t
        return np.asarray(lead_in + t * (self.span - lead_in) / t[-1])

    def _corners(self, T_start: Matrix) -> Indices:
        """The rows that no speed can be kept through: the first, and those at which the curve has a cusp."""
        if not self.speed or self.smoothing:
            return np.zeros(0, np.int64)
        t, cuts, corners = self._samples().t, self._samples().dwells().ravel(), np.zeros(1, np.int64)
        points, weights = self._points(T_start), np.repeat([1.0, 2 * curves.METRES_PER_RADIAN], [3, 4])
        while True:
            rates = np.linalg.norm(
                fitting.in_pieces(t, points, np.append(cuts, corners))(t, 1) * weights, axis=1
            )
            is_new = (rates < _CUSP * _PACE) & (
                np.linalg.norm(np.diff(points, axis=0, append=points[-1:]), axis=1) > 1e-9
            )
            if not len(more := np.setdiff1d(np.flatnonzero(is_new), np.append(cuts, corners))):
                return corners
            corners = np.append(corners, more)

    def _stretches(self, T_start: Matrix) -> list[Stretch]:
        poses, profile = _poses(self._points(T_start)), "constant" if self._is_steady else None
        found = [*straight_stretches(self._knots(), poses, self.blend or 0.0, self._read().is_timed, profile)]
        if self.lead_in and gap(T_start, poses[0]) > 1e-9:
            approach = legs_through(np.array([T_start, poses[0]]), 0.0)
            found.insert(0, Stretch(approach, 0.0, self.lead_in, profile or "quintic"))
        still = straight_legs(poses[[0, 0]], np.ones(1), np.zeros(2))
        return found or [Stretch(still, 0.0, self.span, "constant")]

    def _spline(self, T_start: Matrix) -> Motion:
        from scipy.interpolate import make_smoothing_spline

        lead_in, knots, points = self.lead_in or 0.0, self._knots(), self._points(T_start)
        resting, dwells = np.zeros(len(knots), bool), self._samples().dwells()
        if self._is_steady or not self.smoothing:  # else the dwells are smoothed like the rest
            for first, last in dwells:
                resting[first : last + 1] = True
        if self.smoothing:  # a low-pass filter with this time constant
            stiffness = self.smoothing**4 * len(knots) / (self.span - lead_in)
            weights = np.where(resting, _PINNED, 1.0)
            smooth = [make_smoothing_spline(knots, column, weights, stiffness)(knots) for column in points.T]
            points = np.where(resting[:, None], points, np.column_stack(smooth))
        # The fastest timing brings the tool to rest itself, and does so best where the path's own pace does not die away.
        fitted = (
            fitting.in_pieces(knots, points, np.append(dwells, self._corners(T_start)))
            if self._is_steady
            else fitting.fitted(knots, points, resting)
        )
        turn = aligned(np.array([points[0, 3:], quaternion_from_matrix(T_start)]))[1]
        start, approach = np.concatenate([T_start[:3, 3], turn]), fitted
        if lead_in and self.speed and not self.smoothing:
            approach = fitting.in_pieces(
                np.array([0.0, lead_in]), np.array([start, points[0]]), np.zeros(0, np.int64)
            )
        elif lead_in:
            approach = fitting.lead_in(start, fitted, lead_in)

        def curve(columns: slice) -> curves.Curve:
            def at(t: Vector) -> Jet:
                parts = [fitted(t, order) for order in range(3)]
                for order, part in enumerate(parts):
                    part[t < lead_in] = approach(t[t < lead_in], order)
                return Jet(*(part[:, columns] for part in parts))

            return at

        path, span = PoseCurve(curve(slice(3)), curves.rotations_of(curve(slice(3, 7)))), self.span
        # With no hold the last sample is still on the path, and has its velocity.
        end = span * (1 - 1e-14) if self.hold else span + 1e-9
        return lambda t: path.timed(Jet(np.minimum(t, span), (t < end).astype(float), 0 * t))

    def _read(self) -> PathFile:
        units = Units(*(getattr(self.units, kind, None) or "" for kind in Units._fields))
        try:
            return read_path(Path(self.file), self.columns or {}, self.orientation, units)
        except InputError as error:
            error.key = error.key or ("file",)
            error.args = (re.sub(r"trajectory\.(?=columns|units|orientation)", self._section, str(error)),)
            raise

    def _samples(self) -> TimedPoses:
        """Where the tool is given a speed, only the waits keep their times, and the rest is spread by distance."""
        poses = self._read().poses
        if not self.speed or self.smoothing:
            return poses
        distances, angles = poses.steps()
        steps = np.hypot(distances, curves.METRES_PER_RADIAN * angles)
        return poses._replace(
            t=np.cumsum([0.0, *np.where(steps > 0, np.maximum(steps / _PACE, 1e-9), np.diff(poses.t))])
        )

    def _points(self, T_start: Matrix) -> Matrix:
        """Position and quaternion of every row. What the file does not give stays as at the start."""
        _, positions, quaternions = self._samples()
        own = quaternion_from_matrix(T_start)
        if quaternions is not None and self._read().has_free_spin:
            quaternions = spun_toward(quaternions, own)
        if self.approach == "relative":
            positions = positions - positions[0] + T_start[:3, 3]
            if quaternions is not None:
                to_start = product(tuple(quaternions[0] * [1, -1, -1, -1]), own)
                quaternions = np.column_stack(product(tuple(quaternions.T), to_start))
        quaternions = np.tile(own, (len(positions), 1)) if quaternions is None else aligned(quaternions)
        return np.hstack([np.where(np.isnan(positions), T_start[:3, 3], positions), quaternions])

    def _first(self, T_start: Matrix) -> Matrix:
        return _poses(self._points(T_start)[0])


def _poses(points: Array) -> Array:
    return transform(points[..., :3], matrix_from_quaternion(points[..., 3:]))
