"""Free moves through clutter, against roboplan and OMPL: `moves.py FOLDER`.

The problems are MotionBenchMaker's for a Panda, as github.com/KavrakiLab/vamp ships them. FOLDER has `panda/` with
`robot.urdf`, `robot.srdf` and `problems.json`, and `judge.py`, which tries an answer every 0.004 rad in PyBullet.
"""

import importlib.util
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from common import judged
from scipy.spatial.transform import Rotation

import cliklab

Planner = Callable[[dict[str, Any]], np.ndarray | None]
POSTURES, VAMP_LENGTH, GIVE_UP, STEP = 200, 5.18, 3.0, 0.05  # rad, s, and rad between a peer's tests


def ours(judge: Any) -> Planner:
    robot = cliklab.load_robot(judge.urdf, tip=judge.tip, srdf=str(judge.srdf), safety_limits=False)

    def plan(problem: dict[str, Any]) -> np.ndarray | None:
        found = cliklab.solve_move(
            robot, problem["start"], problem["goal"], obstacles=problem["obstacles"], clearance=0
        )
        return found.q if found.success else None

    return plan


class Peers:
    """Both use roboplan's scene, which is Pinocchio's and Coal's. Setting its obstacles is not timed."""

    def __init__(self, judge: Any) -> None:
        from roboplan import core

        text = judge.urdf.read_text().replace('filename="', f'filename="{judge.urdf.parent}/')
        self.judge, self.scene, self.placed = (
            judge,
            core.Scene("panda", core.loadUrdfSceneDescriptionFromXml(text)),
            0,
        )
        self.scene.importSrdf(judge.srdf.read_text())

    def furnish(self, problem: dict[str, Any]) -> None:
        from roboplan import core

        for i in range(self.placed):
            self.scene.removeGeometry(f"o{i}")
        self.placed = len(problem["obstacles"])
        for i, each in enumerate(problem["obstacles"]):
            T = np.eye(4, order="F")
            T[:3, :3], T[:3, 3] = Rotation.from_quat(each["quat_xyzw"]).as_matrix(), each["center"]
            if each["shape"] == "box":
                self.scene.addBoxGeometry(f"o{i}", "universe", core.Box(*each["size"]), T, np.ones(4))
            else:
                shape = core.Cylinder(each["radius"], each["length"])
                self.scene.addCylinderGeometry(f"o{i}", "universe", shape, T, np.ones(4))
        others = [(f"o{i}", f"o{k}") for i in range(self.placed) for k in range(i)]
        self.scene.setCollisions(others, False)

    def roboplan(self, problem: dict[str, Any], shortens: bool) -> np.ndarray | None:
        from roboplan import core, rrt

        options = rrt.RRTOptions(
            max_nodes=100_000,
            max_connection_distance=1.0,
            collision_check_step_size=STEP,
            max_planning_time=GIVE_UP,
            rrt_connect=True,
        )
        search = rrt.RRT(self.scene, options)
        search.setRngSeed(1)
        try:
            path = search.plan(
                *(
                    core.JointConfiguration(self.judge.names, np.array(problem[end]))
                    for end in ("start", "goal")
                )
            )
        except RuntimeError:
            return None
        if shortens:
            path = core.PathShortcutter(
                self.scene, core.PathShortcuttingOptions(max_step_size=STEP)
            ).shortcut(path)
        return np.array(path.positions)

    def ompl(self, problem: dict[str, Any]) -> np.ndarray | None:
        from ompl import base, geometric, util

        util.setLogLevel(util.LOG_ERROR)
        count = len(self.judge.names)
        space, bounds = base.RealVectorStateSpace(count), base.RealVectorBounds(count)
        for j in range(count):
            bounds.setLow(j, self.judge.lower[j])
            bounds.setHigh(j, self.judge.upper[j])
        space.setBounds(bounds)
        setup, ends = geometric.SimpleSetup(space), [space.allocState(), space.allocState()]
        setup.setStateValidityChecker(
            lambda state: not self.scene.hasCollisions(np.array([state[j] for j in range(count)]))
        )
        setup.getSpaceInformation().setStateValidityCheckingResolution(STEP / space.getMaximumExtent())
        for state, end in zip(ends, ("start", "goal"), strict=True):
            for j in range(count):
                state[j] = problem[end][j]
        setup.setStartAndGoalStates(*ends)
        setup.setPlanner(search := geometric.RRTConnect(setup.getSpaceInformation()))
        search.setRange(1.0)
        setup.solve(GIVE_UP)
        if not setup.haveExactSolutionPath():
            return None
        return np.array([[state[j] for j in range(count)] for state in setup.getSolutionPath().getStates()])


def main(folder: Path) -> None:
    sys.dont_write_bytecode = True
    sys.path.insert(0, str(folder))
    judge, peers = importlib.import_module("judge").Judge(folder / "panda"), None
    planners = {"cliklab": ours(judge)}
    if importlib.util.find_spec("roboplan"):
        peers = Peers(judge)
        planners["roboplan, not shortened"] = lambda problem: peers.roboplan(problem, False)
        planners["roboplan"] = lambda problem: peers.roboplan(problem, True)
        planners |= {"OMPL, not shortened": peers.ompl} if importlib.util.find_spec("ompl") else {}
    rows: dict[str, list[tuple[float, float, bool]]] = {name: [] for name in planners}
    tests = []
    planners["cliklab"](next(iter(judge.problems.values())))
    for name, problem in judge.problems.items():
        if peers:
            peers.furnish(problem)
        for label, plan in planners.items():
            began = time.perf_counter()
            q = plan(problem)
            seconds, (faults, length) = (
                time.perf_counter() - began,
                (set(), np.nan) if q is None else judge(name, q),
            )
            rows[label].append((seconds, length, bool(faults)))
        began = time.perf_counter()
        judge.clearance(problem, np.linspace(problem["start"], problem["goal"], POSTURES), within=0)
        tests.append(time.perf_counter() - began)
    print(
        f"{len(tests)} problems. {POSTURES} of the judge's posture tests take a median of {1e3 * np.median(tests):.1f} ms."
    )
    medians = {}
    for label, (seconds, lengths, invalid) in ((label, np.transpose(each)) for label, each in rows.items()):
        medians[label] = float(np.median(seconds))
        print(
            f"  {label}: {np.isfinite(lengths).sum()} solved, {invalid.sum():.0f} invalid, "
            f"mean length {np.nanmean(lengths):.2f} rad, "
            f"median {1e3 * medians[label]:.1f} ms, longest {seconds.max():.2f} s"
        )
    (_, lengths, invalid), own = np.transpose(rows["cliklab"]), medians.pop("cliklab")
    judged("share solved", np.isfinite(lengths).mean(), least=0.99)
    judged("invalid answers", invalid.sum(), most=0)
    judged("mean length, in rad", np.nanmean(lengths), most=VAMP_LENGTH)
    judged("median time against the judge's tests", own / np.median(tests), most=1)
    if medians:
        judged("median time against the fastest peer's", own / min(medians.values()), most=1)


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve()) if sys.argv[1:] else print(
        "Free moves are skipped: no folder of problems is given."
    )
