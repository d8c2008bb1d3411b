"""`cliklab.solve_path`: paths that can be followed, public problems, the cost of a plan, and how that grows.

Set CLIKLAB_PATHS to a folder with `cppflow/resolved`, `judge.py` and `iklink` for the public problems. They are published at
github.com/jstmn/cppflow and github.com/uwgraphics/IKLink.
"""

import importlib.util
import os
import subprocess
import sys
import time
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
from common import Model, judged, race, require
from scipy.interpolate import CubicSpline
from scipy.spatial.transform import Rotation

import cliklab
from cliklab.core.errors import quietly
from cliklab.sim.bullet import captured

ARMS = ("ur5", "iiwa", "panda", "puma560")
POSES = 300


def feasible_path(model: Model, seed: int, count: int = POSES) -> tuple[np.ndarray, np.ndarray]:
    """Times and joint values of a clamped cubic spline through four random postures, within the limits, at 70% of top
    speed."""
    robot, random = model.robot, np.random.default_rng(seed)
    while True:
        spline = CubicSpline(
            np.linspace(0, 1, 4),
            random.uniform(robot.lower, robot.upper, (4, len(robot.lower))),
            bc_type="clamped",
        )
        if model.within_limits(spline(np.linspace(0, 1, 3000))).all():
            s = np.linspace(0, 1, count)
            return s * (np.abs(spline(s, 1)) / robot.max_speed).max() / 0.7, spline(s)


def is_followed(model: Model, t: np.ndarray, q: np.ndarray, poses: np.ndarray) -> bool:
    """To 1 mm and 0.01 rad."""
    if q.shape[0] != len(poses) or not np.isfinite(q).all():
        return False
    distance = np.linalg.norm(model.poses(q)[:, :3, 3] - poses[:, :3, 3], axis=1).max()
    slow_enough = (np.abs(np.diff(q, axis=0)) <= np.outer(np.diff(t), model.judge.velocityLimit) + 1e-9).all()
    return (
        distance < 1e-3
        and model.errors(q, poses).max() < 0.01
        and slow_enough
        and model.within_limits(q).all()
    )


def by_qp(model: Model, t: np.ndarray, poses: np.ndarray, start: np.ndarray) -> np.ndarray:
    """With ten steps from each pose to the next."""
    file = model.file.with_name(f"path{time.perf_counter_ns()}.csv")
    rows = np.column_stack([t, poses[:, :3, 3], Rotation.from_matrix(poses[:, :3, :3]).as_quat()])
    np.savetxt(file, rows, delimiter=",", header="t,x,y,z,qx,qy,qz,qw", comments="")
    scenario = {"robot": model.robot, "start": [f"{value!r} rad" for value in start.tolist()]}
    scenario |= {"trajectory": {"path": "file", "file": str(file)}, "ik": {"scheme": "qp", "dt": t[1] / 10}}
    with quietly():
        return cliklab.run(scenario, sim=False).trace["q"][::10]


def feasible(name: str, count: int = 100) -> tuple[int, float]:
    """How many were followed, and the median cost in solves of `ik_LM`."""
    model, followed, costs = Model(name), np.zeros(3, int), []
    chain = model.toolbox_chain()
    for seed in range(count):
        t, q = feasible_path(model, seed)
        poses = model.poses(q)
        times = race(
            {
                "plan": lambda: cliklab.solve_path(model.robot, poses, times=t),  # noqa: B023
                "ik_LM": lambda: [chain.ik_LM(T, q0=near) for T, near in zip(poses[1:], q, strict=False)],  # noqa: B023
            },
            rounds=1 if seed else 2,
        )
        answer = times["plan"][1]
        require(
            answer.success <= is_followed(model, t, answer.q, poses),
            f"a false success on {name}, seed {seed}",
        )
        solved = cliklab.solve(model.robot, poses[0], tol=1e-12).q
        followed += [
            answer.success,
            *(is_followed(model, t, by_qp(model, t, poses, start), poses) for start in (solved, q[0])),
        ]
        costs.append(times["plan"][0] / times["ik_LM"][0])
    print(
        f"  {name}: planned {followed[0]} of {count}; qp {followed[1]}, or from the path's own start {followed[2]}. "
        f"A plan costs {np.median(costs):.0f} ik_LM solves per pose, each begun at the pose before.",
        flush=True,
    )
    return followed[0], float(np.median(costs))


def against_descartes(count: int = 20) -> None:
    if not importlib.util.find_spec("tesseract_robotics"):
        print("  Descartes is skipped: tesseract-robotics is not installed.")
        return
    model = Model("ur5")
    paths = [(t, model.poses(q)) for t, q in (feasible_path(model, seed) for seed in range(count))]
    np.savez(file := model.file.with_name("paths.npz"), poses=[poses for _, poses in paths])
    subprocess.run([sys.executable, Path(__file__).with_name("descartes.py"), model.file, file], check=True)
    theirs = np.load(file)
    followed = sum(is_followed(model, t, q, poses) for (t, poses), q in zip(paths, theirs["q"], strict=True))
    ours = [
        race({"": partial(cliklab.solve_path, model.robot, poses, times=t)}, rounds=1)[""][0]
        for t, poses in paths
    ]
    print(
        f"  ur5: Descartes follows {followed} of {count}, in {np.median(theirs['seconds'] / ours):.1f} times a plan's time."
    )


def public(folder: Path) -> None:
    spec = importlib.util.spec_from_file_location("judge", folder / "judge.py")
    spec.loader.exec_module(rule := importlib.util.module_from_spec(spec))
    valid, shares = 0, []
    for name, beam in rule.BEAM_SEARCH.items():
        problem, poses, urdf = rule.problem(name)
        limits = zip(problem["joints"], problem["lower"], problem["upper"], strict=True)
        robot = cliklab.load_robot(
            urdf,
            tip=problem["tip"],
            lock={"torso_lift_joint": 0} if name.startswith("fetch_arm") else None,
            joints={joint: {"limits": ends} for joint, *ends in limits},
        )
        began = time.perf_counter()
        answer = cliklab.solve_path(
            robot,
            poses,
            max_step=[0.02 if "torso" in joint else np.radians(7) for joint in problem["joints"]],
            obstacles=[
                {"shape": "box", "center": box["centre"], "size": box["size"]} for box in problem["boxes"]
            ],
            clearance=0,
            self_clearance=0,
        )
        seconds = time.perf_counter() - began
        with captured():
            faults, length = rule.judge(name, answer.q)
        valid, shares = valid + (not faults), shares + [length / (beam or 1)] * bool(beam)
        print(
            f"  {name}: {', '.join(faults) or 'valid'}, {length:.2f} rad (beam search {beam}), {seconds:.2f} s",
            flush=True,
        )
    judged("valid public problems", valid, least=len(rule.BEAM_SEARCH))
    judged("mean length against the beam search", float(np.mean(shares)), most=0.9)
    rows = np.loadtxt(folder / "iklink/path.csv", delimiter=",", skiprows=1)
    poses = np.tile(np.eye(4), (len(rows), 1, 1))
    poses[:, :3, 3], poses[:, :3, :3] = rows[:, 1:4], Rotation.from_quat(rows[:, 4:]).as_matrix()
    with quietly():
        robot = cliklab.load_robot(folder / "iklink/panda.urdf", tip="panda_hand")
    judged(
        "reconfigurations on IKLink's path",
        len(cliklab.solve_path(robot, poses, times=rows[:, 0]).cuts),
        most=2,
    )


def growth() -> None:
    """The same path ever more finely, and ever longer paths that go to and fro along it."""
    model = Model("iiwa")
    t, q = feasible_path(model, 0)
    there_and_back = np.vstack([q[:-1], q[:0:-1]])
    for kind in ("finer", "longer"):
        costs = []
        for count in (300, 3000, 30_000):
            if kind == "finer":
                times, joints = feasible_path(model, 0, count)
            else:
                times, joints = (
                    t[1] * np.arange(count),
                    there_and_back[np.arange(count) % len(there_and_back)],
                )
            solve = partial(cliklab.solve_path, model.robot, model.poses(joints), times=times)
            seconds, answer = race({"plan": solve}, rounds=2)["plan"]
            require(answer.success, f"{count} poses were not followed")
            tracemalloc.start()
            solve()
            costs.append(np.array([seconds, tracemalloc.get_traced_memory()[1]]) / count)
            tracemalloc.stop()
            print(
                f"  {kind}, {count} poses: {1e3 * costs[-1][0]:.3f} ms and {costs[-1][1] / 1e3:.1f} kB per pose",
                flush=True,
            )
        judged(
            f"{kind}: time and memory per pose, 30,000 against 300",
            float((costs[-1] / costs[0]).max()),
            most=1.5,
        )


def main() -> None:
    print("Planning")
    followed, costs = zip(*map(feasible, ARMS), strict=True)
    judged("share of feasible paths followed", sum(followed) / (100 * len(ARMS)), least=0.99)
    judged("ik_LM solves per pose, for the dearest arm", max(costs), most=50)
    against_descartes()
    if folder := os.environ.get("CLIKLAB_PATHS"):
        public(Path(folder))
    else:
        print("  The public problems are skipped: CLIKLAB_PATHS is not set.")
    growth()
