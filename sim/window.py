"""The live view of `--gui`."""

import itertools
import time
from collections.abc import Sequence

import numpy as np

from cliklab.core.arrays import Matrix
from cliklab.core.geometry.solids import Solid
from cliklab.core.signals import Samples
from cliklab.sim.bullet import Client
from cliklab.sim.clearance import add_solid, move_solid

_PATH_SEGMENTS = 60
_PAUSE = 1.0  # s, before and after the motion


class Window:
    """Frames the arm, draws the desired path, and paces the run to the clock."""

    def __init__(self, client: Client, ik: Samples, base: Matrix, solids: Sequence[Solid]) -> None:
        self.client, self.ik = client, ik
        paths = [(ik.get("frame_pose", np.eye(4)) @ ik["desired"])[:, :3, 3]]
        paths += list(ik["other_desired"][..., :3, 3].swapaxes(0, 1)) if "other_desired" in ik else []
        self._solids, self._paths = solids, paths
        points = np.vstack([*paths, base[:3, 3]])
        low, high = points.min(axis=0), points.max(axis=0)
        client.configureDebugVisualizer(client.COV_ENABLE_GUI, 0)
        client.resetDebugVisualizerCamera(1.2 * np.linalg.norm(high - low) + 0.3, 60, -20, (low + high) / 2)
        self.furnish()
        time.sleep(_PAUSE)
        self.began = time.monotonic()

    def furnish(self) -> None:
        """Put the obstacles and the paths into a world that has none."""
        self.obstacles = [add_solid(self.client, solid, touchable=False) for solid in self._solids]
        self._place_obstacles(0)
        shown = np.linspace(0, len(self.ik["t"]) - 1, _PATH_SEGMENTS + 1).astype(int)
        for start, end in (pair for path in self._paths for pair in itertools.pairwise(path[shown].tolist())):
            if start != end:
                self.client.addUserDebugLine(start, end, (0.84, 0.37, 0.0), 3)

    def _place_obstacles(self, k: int) -> None:
        for i, body in enumerate(self.obstacles):
            move_solid(self.client, body, self.ik["obstacle_pose"][k, i])

    def show(self, k: int) -> None:
        if (wait := self.began + self.ik["t"][k] - time.monotonic()) > 0 or k % 20 == 0:
            self._place_obstacles(k)
            time.sleep(max(wait, 0.0))

    def linger(self) -> None:
        time.sleep(_PAUSE)
