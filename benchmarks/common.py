"""What the benchmarks share: one URDF for every library, Pinocchio as the judge, and timing in turns."""

import gc
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pinocchio as pin

import cliklab

TIP = "tool"
_folder = tempfile.TemporaryDirectory()


def cliklab_command(*arguments: object, **options: Any) -> None:
    subprocess.run(
        [sys.executable, "-m", "cliklab", *map(str, arguments)], check=True, capture_output=True, **options
    )


class Model:
    """A catalogue arm as a URDF without shapes or spare frames, which is all that each library is given."""

    def __init__(
        self, name: str, limits: Mapping[int, Mapping[str, float]] | None = None, tips: Sequence[str] = (TIP,)
    ) -> None:
        self.name, self.start = name, cliklab.load_robot(name).start
        self.file = Path(tempfile.mkdtemp(dir=_folder.name), "robot.urdf")
        cliklab_command("export", name, "--out", self.file)
        tree = ElementTree.parse(self.file)
        robot = tree.getroot()
        for joint in robot.findall("joint[@type='fixed']"):
            name = joint.find("child").get("link")
            if name not in tips and robot.find(f"joint/parent[@link='{name}']") is None:
                robot.remove(joint)
                robot.remove(robot.find(f"link[@name='{name}']"))
        for link in tree.iter("link"):
            for shape in [*link.findall("visual"), *link.findall("collision")]:
                link.remove(shape)
        for i, limit in enumerate(tree.iter("limit")):
            limit.attrib |= {key: repr(float(value)) for key, value in (limits or {}).get(i, {}).items()}
        tree.write(self.file)
        self.robot = cliklab.load_robot(self.file, tip=list(tips))
        self.judge = pin.buildModelFromUrdf(str(self.file))

    def poses(self, q: np.ndarray, tip: str = TIP) -> np.ndarray:
        data, frame = self.judge.createData(), self.judge.getFrameId(tip, pin.BODY)
        return np.array(
            [pin.framesForwardKinematics(self.judge, data, row) or data.oMf[frame].homogeneous for row in q]
        )

    def errors(self, q: np.ndarray, wanted: np.ndarray, tip: str = TIP) -> np.ndarray:
        """For each row, the larger of distance in m and angle in rad."""
        reached = self.poses(q, tip)
        distance = np.linalg.norm(reached[:, :3, 3] - wanted[:, :3, 3], axis=1)
        angle = [
            np.linalg.norm(pin.log3(a[:3, :3].T @ b[:3, :3])) for a, b in zip(reached, wanted, strict=True)
        ]
        return np.maximum(distance, angle)

    def within_limits(self, q: np.ndarray, slack: float = 1e-9) -> np.ndarray:
        judge = self.judge
        return ((q >= judge.lowerPositionLimit - slack) & (q <= judge.upperPositionLimit + slack)).all(axis=1)

    def random_q(self, count: int) -> np.ndarray:
        lower, upper = np.maximum(self.robot.lower, -np.pi), np.minimum(self.robot.upper, np.pi)
        return np.random.default_rng(1).uniform(lower, upper, (count, len(lower)))

    def toolbox_chain(self) -> Any:
        """Robotics Toolbox's fast form of the same chain."""
        from roboticstoolbox import ET, ETS

        judge, parts = self.judge, []
        for i in range(1, judge.njoints):
            axis = np.reshape(judge.joints[i].createData().S, 6)[3:]
            along = int(np.abs(axis).argmax())
            limits = [judge.lowerPositionLimit[i - 1], judge.upperPositionLimit[i - 1]]
            turn = (ET.Rx, ET.Ry, ET.Rz)[along](flip=bool(axis[along] < 0), qlim=limits)
            parts += [ET.SE3(judge.jointPlacements[i].homogeneous), turn]
        return ETS([*parts, ET.SE3(judge.frames[judge.getFrameId(TIP, pin.BODY)].placement.homogeneous)])


def race(entrants: Mapping[str, Callable[[], Any]], rounds: int = 25) -> dict[str, tuple[float, Any]]:
    """Each one's least time in seconds, and its answer. They take turns; one that is far behind runs only three times."""
    best: dict[str, tuple[float, Any]] = dict.fromkeys(entrants, (np.inf, None))
    for done in range(rounds):
        for name, entrant in entrants.items():
            if done < 3 or best[name][0] < 8 * min(seconds for seconds, _ in best.values()):
                gc.disable()  # or whoever keeps lists would pay for everyone's objects
                began = time.perf_counter()
                answer = entrant()
                best[name] = min(time.perf_counter() - began, best[name][0]), answer
                gc.enable()
    return best


def require(holds: bool, fault: str) -> None:
    """A time counts only for a right answer."""
    if not holds:
        sys.exit(f"The benchmark is void: {fault}.")


def judged(what: str, value: float, *, least: float = -np.inf, most: float = np.inf) -> None:
    target = f"at least {least:g}" if most == np.inf else f"at most {most:g}"
    print(
        f"  => {what}: {value:.4g} (target {target}): {'met' if least <= value <= most else 'MISSED'}",
        flush=True,
    )
