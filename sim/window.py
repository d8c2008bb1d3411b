"""The live view of `--gui`."""

import itertools
import time

import numpy as np

from cliklab.robots.arrays import Matrix
from cliklab.sim.bullet import Client

_PATH_SEGMENTS = 60
_PAUSE = 1.0  # s, before and after the motion


class Window:
    """Frames the arm, draws the desired path, and paces the run to the clock."""

    def __init__(self, client: Client, path: Matrix, base: Matrix) -> None:
        points = np.vstack([path, base[:3, 3]])
        low, high = points.min(axis=0), points.max(axis=0)
        client.configureDebugVisualizer(client.COV_ENABLE_GUI, 0)
        client.resetDebugVisualizerCamera(1.2 * np.linalg.norm(high - low) + 0.3, 60, -20, (low + high) / 2)
        shown = path[np.linspace(0, len(path) - 1, _PATH_SEGMENTS + 1).astype(int)]
        for start, end in itertools.pairwise(shown.tolist()):
            if start != end:
                client.addUserDebugLine(start, end, (0.84, 0.37, 0.0), 3)
        time.sleep(_PAUSE)
        self.began = time.monotonic()

    def wait_until(self, t: float) -> None:
        time.sleep(max(0.0, self.began + t - time.monotonic()))

    def linger(self) -> None:
        time.sleep(_PAUSE)
