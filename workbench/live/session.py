"""What is played: a robot, its obstacles, up to three schemes, and the recording of what the user does with them."""

import copy
import itertools
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from cliklab.core.arrays import Matrices, Matrix, Vector
from cliklab.core.errors import InputError, log, quietly
from cliklab.core.geometry.pose_error import TOOL
from cliklab.core.geometry.rotations import quaternion_from_matrix
from cliklab.core.settings.axes import AXES
from cliklab.core.settings.document import Document
from cliklab.core.settings.section import as_written
from cliklab.core.units import Radians
from cliklab.live.follower import Follower, Glide
from cliklab.loaded_robot import load_robot, robot_behind
from cliklab.results.folder import write_new
from cliklab.results.formats import yaml_text
from cliklab.scenario.first_motion import first_motion
from cliklab.scenario.source import Scenario, Settings, read_settings, unless_robot

MOST_SCHEMES = 3
_USUAL = ("inverse", "damped", "qp")
_ROW_STEP = 0.02  # s
_PLACES = ("center", "point", "start", "end")  # the keys that say where an obstacle is


def _scenario(source: str, robot_keys: Mapping[str, Any]) -> Scenario:
    """A robot gets the task and the start that `cliklab init` would give it."""
    if scenario := unless_robot(source, robot_keys):
        return scenario
    robot = load_robot(source, **robot_keys)
    axes, start, _, _ = first_motion(robot_behind(robot))
    task = {"axes": [AXES[axis % TOOL] for axis in axes], "frame": "tool" if axes[0] >= TOOL else "world"}
    starts = [
        f"{value!r} {joint.unit}"
        for value, joint in zip(start.tolist(), robot_behind(robot).joints, strict=True)
    ]
    scenario = Scenario.open(
        {"robot": robot, "start": starts, "task": task, "trajectory": {"path": "point"}, "ik": {"dt": 0.002}}
    )
    return replace(scenario, name=Path(source).name.partition(".")[0])


def _sections(scenario: Scenario, schemes: Sequence[str]) -> dict[str, dict[str, Any]]:
    """The `ik` section of each scheme to show: those asked for, or the variants', or the scenario's own beside usual
    ones."""
    if len(schemes) > MOST_SCHEMES:
        raise InputError(f"play shows at most {MOST_SCHEMES} schemes.")
    own = scenario.cell().controller.scheme.scheme
    by_name = {
        name: scenario.overridden({"ik.scheme": Document.from_data(name, f"--scheme {name}")})
        for name in schemes or (own, *_USUAL)
    }
    found: dict[str, dict[str, Any]] = {}
    for label, each in (by_name if schemes else scenario.variants() or by_name).items():
        try:
            cell = each.cell()
            with quietly():
                cell.controller.scheme.accept(replace(cell.problem.request, online=True))
        except InputError as error:
            if schemes:
                raise
            log.warning("%s is left out: %s", label, error)
            continue
        if cell.resolved["ik"] not in found.values():
            found[str(label)] = cell.resolved["ik"]
    return dict(itertools.islice(found.items(), MOST_SCHEMES)) or _sections(scenario, _USUAL[1:])


class Session:
    """The scenario's own trajectories are left out: the user makes the motion."""

    def __init__(
        self,
        source: str,
        robot_keys: Mapping[str, Any],
        schemes: Sequence[str],
        settings: Settings,
        out: Path | None,
    ) -> None:
        scenario = _scenario(source, robot_keys).overridden(read_settings(settings))
        resolved, self.name = scenario.cell().resolved, scenario.name
        self.out = out or Path("results", f"{self.name}-play")
        self._keys: dict[str, Any] = {key: resolved[key] for key in ("robot", "start", "task", "sim")}
        if "relative" in resolved:
            self._keys["relative"] = {
                key: value for key, value in resolved["relative"].items() if key != "trajectory"
            }
        if "obstacles" in resolved:
            self._keys["obstacles"] = [
                {key: value for key, value in each.items() if key != "trajectory"}
                for each in resolved["obstacles"]
            ]
        robot = load_robot(resolved["robot"])
        arguments = {key: value for key, value in self._keys.items() if key not in ("robot", "sim")}
        self.followers = [
            Follower(label, robot, arguments, ik) for label, ik in _sections(scenario, schemes).items()
        ]
        self.obstacles = self.followers[0].controller.problem.request.scene.obstacles
        self._rows: list[Vector] | None = None
        self.reset()

    def reset(self) -> None:
        for follower in self.followers:
            follower.reset()
        self.goal, self._rows, self._time = self.followers[0].glide.pose.copy(), None, 0.0
        self._homes = np.array([obstacle.motion(np.zeros(1)).pose for obstacle in self.obstacles]).reshape(
            -1, 4, 4
        )
        self.obstacle_goals, self._glides = self._homes.copy(), [*map(Glide, (self.goal, *self._homes))]

    @property
    def obstacle_poses(self) -> Matrices:
        return np.array([glide.pose for glide in self._glides[1:]]).reshape(-1, 4, 4)

    @property
    def is_recording(self) -> bool:
        return self._rows is not None

    def advance(self, seconds: float) -> None:
        self._time += seconds
        while self._time >= _ROW_STEP:
            self._time -= _ROW_STEP
            if self._rows is not None:
                target = self._glides[0].pose
                pose = target[:3, 3], quaternion_from_matrix(target)
                self._rows.append(np.concatenate([*pose, self.obstacle_poses[:, :3, 3].ravel()]))
            for follower in self.followers:
                follower.advance(self.goal, self.obstacle_poses, _ROW_STEP)
            for _ in range(10):
                for glide, goal in zip(self._glides, (self.goal, *self.obstacle_goals), strict=True):
                    glide.step(goal, _ROW_STEP / 10)

    def begin_recording(self) -> None:
        """From the posture of the scheme that is nearest to the target. A vehicle goes back to its start for it."""
        if self.followers[0].robot.floats:
            self.reset()
        best = min(
            self.followers,
            key=lambda each: np.abs(each.robot.pose(each.configuration) - self._glides[0].pose).max(),
        )
        values = zip(
            best.robot.joints, best.tracker.q.clip(best.robot.lower, best.robot.upper).tolist(), strict=True
        )
        self._start = {
            joint.name: as_written(value if joint.slides else Radians(value)) for joint, value in values
        }
        self._rows = []

    def end_recording(self) -> Path:
        """Write the motion as a path file beside a scenario, which is returned. No earlier one is replaced."""
        rows, self._rows = np.array(self._rows), None
        if len(rows) < 5 or not np.ptp(rows, axis=0).max() > 1e-6:
            raise InputError("nothing moved while recording, so nothing is written.")
        name = next(
            name for i in itertools.count(1) if not any(self.out.glob(f"{(name := f'recording_{i}')}[._]*"))
        )
        keys: dict[str, Any] = copy.deepcopy(self._keys) | {"start": self._start}
        keys["trajectory"] = self._path_file(f"{name}.csv", "x,y,z,qw,qx,qy,qz", rows[:, :7]) | {"hold": 0.5}
        for i, obstacle in enumerate(keys.get("obstacles", ())):
            positions = rows[:, 7 + 3 * i : 10 + 3 * i]
            if obstacle["shape"] == "mesh":
                obstacle.setdefault("center", [0.0] * 3)
            obstacle |= {
                key: (obstacle[key] + positions[0] - self._homes[i, :3, 3]).tolist()
                for key in _PLACES
                if key in obstacle
            }
            if np.ptp(positions, axis=0).max() > 1e-6:
                obstacle["trajectory"] = self._path_file(f"{name}_obstacle_{i}.csv", "x,y,z", positions) | {
                    "approach": "relative",
                    "hold": 0.5,
                }
        keys["sim"].pop("dt", None)
        keys |= {
            "ik": dict(self.followers[0].ik),
            "variants": {each.label: {"ik": copy.deepcopy(each.ik)} for each in self.followers},
        }
        write_new(self.out / f"{name}.yaml", yaml_text(keys).encode(), force=False)
        return self.out / f"{name}.yaml"

    def _path_file(self, name: str, headings: str, values: Matrix) -> dict[str, Any]:
        lines = (",".join(f"{value:.9g}" for value in (k * _ROW_STEP, *row)) for k, row in enumerate(values))
        write_new(self.out / name, "\n".join([f"t,{headings}", *lines, ""]).encode(), force=False)
        return {"path": "file", "file": name}
