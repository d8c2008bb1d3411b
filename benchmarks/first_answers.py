"""A new user's wait: the install from source, the first answers with an empty cache, and what portable code costs later.

`.ci/check_wheel.py` runs the same first answers, to see that they compile nothing. So this imports no peer.
"""

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
FLOOR = "import numba, scipy.linalg"
_ARM = "import cliklab; robot = cliklab.load_robot('ur5'); T = robot.fk(robot.start + 0.001)\n"
CALLS = {
    "fk": _ARM + "assert abs(T[:3, :3] @ T[:3, :3].T - [[1, 0, 0], [0, 1, 0], [0, 0, 1]]).max() < 1e-12",
    "solve": _ARM + "assert abs(robot.fk(cliklab.solve(robot, T).q) - T).max() < 1e-5",
    "solve_all": _ARM + "assert len(cliklab.solve_all(robot, T)) == 8",
    "Tracker with qp": _ARM
    + "assert abs(robot.fk(cliklab.Tracker(robot, scheme='qp').step(T)) - T).max() < 1e-3",
}
RUNS = {
    file.stem: f"import cliklab; assert 'ik' in cliklab.run('{file.stem}', sim=False).metrics"
    for file in sorted(ROOT.glob("scenarios/*.yaml"))
}

# Times each job that it is told to. They stay in machine code, where the processor's instructions matter.
STEADY = """
import sys, timeit, numpy as np, cliklab
robot = cliklab.load_robot("iiwa")
q = np.random.default_rng(0).uniform(-1, 1, (2000, 7))
T, ur5 = robot.fk(q), cliklab.load_robot("ur5")
poses = ur5.fk(q[:, :6])
def run(robot, scheme):
    circle = {"path": "circle", "center_by": [0, 0.05, 0], "duration": 10}
    return lambda: cliklab.run({"robot": robot, "trajectory": circle, "ik": {"scheme": scheme}}, sim=False)
jobs = {
    "fk": lambda: robot.fk(q),
    "solve": lambda: cliklab.solve(robot, T, workers=1),
    "solve_all": lambda: cliklab.solve_all(ur5, poses),
    "inverse": run("ur5", "inverse"),
    "damped": run("iiwa", "damped"),
    "qp": run("panda", "qp"),
    "planned": lambda: cliklab.run("panda_planned", sim=False),
}
for line in sys.stdin:
    print(min(timeit.repeat(jobs[line.strip()], number=1, repeat=2)), flush=True)
"""


def copy_source(target: Path) -> Path:
    """As a fresh clone has it."""

    def leftovers(folder: str, names: list[str]) -> set[str]:
        at_top = ("build", "dist", "results") if Path(folder) == ROOT else ()
        return shutil.ignore_patterns(".*", "*.egg-info", "__pycache__", "prebuilt", *at_top)(folder, names)

    return shutil.copytree(ROOT, target, ignore=leftovers)


def answer(python: Path, program: str, cache: Path, **variables: str) -> subprocess.CompletedProcess[str]:
    """In a new process, outside the checkout."""
    env = os.environ | {"NUMBA_CACHE_DIR": str(cache)} | variables
    done = subprocess.run([python, "-c", program], cwd=cache.parent, env=env, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"This failed:\n{program}\n{done.stderr}")
    return done


def _installed(folder: Path, compiles: bool) -> float:
    source = copy_source(folder / "source")
    subprocess.run([sys.executable, "-m", "venv", folder / "env"], check=True)
    began, env = time.perf_counter(), os.environ | {"CLIKLAB_COMPILE": str(int(compiles))}
    subprocess.run([folder / "env/bin/pip", "install", source], env=env, check=True, capture_output=True)
    return time.perf_counter() - began


def _steady(python: Path, cache: Path) -> None:
    """Two processes take turns, since a shared machine's speed changes from one second to the next."""
    from common import judged

    host = answer(
        python, "from llvmlite import binding; print(binding.get_host_cpu_name())", cache
    ).stdout.strip()
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL, "text": True}
    env = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
    with (
        subprocess.Popen([python, "-c", STEADY], cwd=cache.parent, env=env, **pipes) as packaged,
        subprocess.Popen(
            [python, "-c", STEADY], cwd=cache.parent, env=env | {"NUMBA_CPU_NAME": host}, **pipes
        ) as native,
    ):

        def seconds(process: subprocess.Popen[str], job: str) -> float:
            print(job, file=process.stdin, flush=True)
            return float(process.stdout.readline())

        print(f"The package's machine code, in times as long as code compiled for {host}")
        for job in ("fk", "solve", "solve_all", "inverse", "damped", "qp", "planned"):
            ratios = [seconds(packaged, job) / seconds(native, job) for _ in range(101)]
            judged(job, statistics.median(ratios), most=1.1)


def main() -> None:
    from common import judged, race, require

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        without, whole = (_installed(folder / str(each), each) for each in (False, True))
        print(f"pip install of the source: {whole:.0f} s, and {without:.0f} s with CLIKLAB_COMPILE=0")
        judged("seconds more", whole - without, most=120)

        python, cache, ratios = folder / "True/env/bin/python", folder / "cache", {}
        print(f"First answers with an empty cache, as whole processes, against `{FLOOR}`")
        for title, program in (CALLS | RUNS).items():
            entrants = {each: lambda each=each: answer(python, each, cache) for each in (program, FLOOR)}
            (seconds, _), (floor, _) = race(entrants, 3).values()
            require(not any(cache.rglob("*.bin")), f"{title} compiled something")
            print(f"  {title:26}{seconds:6.2f} s{seconds / floor:6.1f} times")
            ratios[title] = seconds / floor
        for what, titles in (("call", CALLS), ("scenario", RUNS)):
            slowest = max(titles, key=ratios.get)
            judged(f"the slowest {what}, {slowest}", ratios[slowest], most=5)

        _steady(python, cache)
