"""A recording: the handles' motion as path files, beside a scenario whose variants are the schemes that were shown."""

import copy
import itertools
import os
import shlex
import subprocess
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from cliklab.core.arrays import Matrices, Matrix
from cliklab.core.errors import InputError
from cliklab.core.geometry.rotations import quaternion_from_matrix
from cliklab.core.settings.pose import PoseSpec, frame_pose
from cliklab.live.follower import Follower
from cliklab.results.folder import write_new
from cliklab.results.formats import yaml_text
from cliklab.scenario import plugins

ROW_STEP = 0.02  # s
_HOLD = 0.5  # s
_PLACES = ("center", "point", "start", "end")  # the keys that say where an obstacle is


def _path_file(headings: str, values: Matrix) -> str:
    lines = (",".join(f"{value:.9g}" for value in (k * ROW_STEP, *row)) for k, row in enumerate(values))
    return "\n".join([f"t,{headings}", *lines, ""])


def _moves(poses: Matrices) -> bool:
    return bool(np.ptp(poses, axis=0).max() > 1e-6)


class Recording:
    def __init__(self, followers: Sequence[Follower], homes: Matrices) -> None:
        """`homes` are the poses at which the scenario has the handles: the tips', and then the obstacles'."""
        self._variants = {each.label: each.keys for each in followers}
        self._tips, self._homes = list(followers[0].tips), homes
        self.rows: list[Matrices] = []  # the same poses, every `ROW_STEP`

    @property
    def is_empty(self) -> bool:
        return len(self.rows) < 5 or not _moves(np.array(self.rows))

    def _files(self, name: str) -> dict[str, str]:
        """Their texts by their names. The scenario comes last."""
        files, variants = dict[str, str](), copy.deepcopy(self._variants)

        def trajectory(ending: str, headings: str, values: Matrix, **keys: Any) -> dict[str, Any]:
            files[f"{name}{ending}.csv"] = _path_file(headings, values)
            return {"path": "file", "file": f"{name}{ending}.csv", **keys, "hold": _HOLD}

        motions = np.array(self.rows).swapaxes(0, 1)
        for i, (tip, poses) in enumerate(zip(self._tips, motions, strict=False)):
            values = np.array([[*T[:3, 3], *quaternion_from_matrix(T)] for T in poses])
            # With no lead-in, a scheme that was behind its target begins as far behind.
            path = trajectory(f"_tip_{i}" if i else "", "x,y,z,qw,qx,qy,qz", values, lead_in=0)
            for keys in variants.values():
                (keys["others"][tip] if i else keys)["trajectory"] = dict(path)
        for i, poses in enumerate(motions[len(self._tips) :]):
            for keys in variants.values():
                frames = {
                    name: PoseSpec.model_validate(each) for name, each in keys.get("frames", {}).items()
                }
                R = frame_pose(frames, (obstacle := keys["obstacles"][i]).get("frame"))[:3, :3]
                positions = poses[:, :3, 3] @ R  # in the axes of the obstacle's frame
                shift = positions[0] - self._homes[len(self._tips) + i, :3, 3] @ R
                if obstacle["shape"] == "mesh":
                    obstacle.setdefault("center", [0.0] * 3)
                obstacle |= {key: (obstacle[key] + shift).tolist() for key in _PLACES if key in obstacle}
                if _moves(poses):
                    obstacle["trajectory"] = trajectory(
                        f"_obstacle_{i}", "x,y,z", positions, approach="relative"
                    )
        first = next(iter(variants.values()))
        changes = {
            label: {key: keys.get(key) for key in first | keys if keys.get(key) != first.get(key)}
            for label, keys in variants.items()
        }
        return files | {f"{name}.yaml": yaml_text(first | {"variants": changes})}

    def save(self, folder: Path, stem: str) -> Path:
        """Returns the scenario. Its name is new in the folder, and also among the results that `compare` has written."""
        name = next(
            name
            for name in (f"{stem}_recording_{i}" for i in itertools.count(1))
            if not any(os.path.lexists(folder / each) for each in self._files_of(name))
        )
        written: list[Path] = []
        try:
            for file, text in self._files(name).items():
                write_new(folder / file, text.encode(), force=False)
                written.append(folder / file)
        except InputError:
            for path in written:
                with suppress(OSError):
                    path.unlink()
            raise
        return written[-1]

    @staticmethod
    def _files_of(name: str) -> tuple[str | Path, ...]:
        return f"{name}.yaml", f"{name}.csv", Path("results", f"{name}-compare").absolute()


def command_for(scenario: Path) -> str:
    """The command that compares a recording, quoted for the shell."""
    words = ["cliklab", "compare", os.path.join(".", scenario) if str(scenario)[0] == "-" else str(scenario)]
    words += [word for file in plugins.loaded_files for word in ("--plugin", str(file))]
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)
