"""Time and memory of programs of 100 and of 1,000 moves, with physics. Each runs in a process of its own."""

import json
import subprocess
import sys
import time
import tracemalloc
from typing import Any

from common import judged, require

import cliklab

COUNTS = (100, 1000)
LINEAR = 1.3  # the most that a move may cost in the long program, against one in the short


def line(by: list[float], **keys: Any) -> dict[str, Any]:
    return {"move": "line", "by": by, **keys}


def blended(count: int) -> dict[str, Any]:
    """One motion from rest to rest, which must slow at every corner."""
    sides = [0.02, 0, 0], [0, 0.02, 0], [-0.02, 0, 0], [0, -0.02, 0]
    return {
        "robot": "panda",
        "program": [line(sides[i % 4], speed=0.1, blend=0.003 * (i < count - 1)) for i in range(count)],
    }


def handling(count: int) -> dict[str, Any]:
    """A pin goes back and forth over a wall."""
    down, up, cycle = line([0, 0, -0.08], speed=0.2), line([0, 0, 0.08], blend=0.02), []
    for here, there in ([0.5, -0.25, 0.28], [0.5, 0.25, 0.3]), ([0.5, 0.25, 0.3], [0.5, -0.25, 0.28]):
        cycle += [
            {"move": "free", "to": {"position": here, "rpy": ["180 deg", 0, 0]}},
            down,
            {"pick": "pin"},
            up,
        ]
        cycle += [
            {"move": "free", "to": there},
            down,
            {"place": "pin"},
            up,
            {"move": "joint", "by": [-0.05, 0, 0.02]},
            {"wait": 0.1},
        ]
    return {
        "extends": "panda_pick_and_place",
        "program": (cycle * count)[:count],
        "require": {"cycle_time": 1e3},
    }


JOBS = {"blended": blended, "handling": handling}


def measure(name: str, count: int) -> None:
    """The time of a run in a process that has made a short one; and of a second run, the most that it has allocated.

    The process's own peak would hide most of a short program's memory, since loading the libraries has freed as much.
    """
    settings = {"ik.dt": 0.004}
    cliklab.run(JOBS[name](20), settings=settings)
    began = time.perf_counter()
    passed, seconds = cliklab.run(JOBS[name](count), settings=settings).passed, time.perf_counter() - began
    tracemalloc.start()
    cliklab.run(JOBS[name](count), settings=settings)
    print(json.dumps([passed, seconds, tracemalloc.get_traced_memory()[1] / 2**20]))


def main() -> None:
    print("Programs")
    for name in JOBS:
        runs = (
            subprocess.run([sys.executable, __file__, name, str(count)], capture_output=True, check=True)
            for count in COUNTS
        )
        short, long = (json.loads(run.stdout) for run in runs)
        require(short[0] and long[0], f"the program {name} does not pass")
        print(
            f"  {name}: {short[1]:.1f} s and {short[2]:.0f} MB for {COUNTS[0]} entries, "
            f"{long[1]:.1f} s and {long[2]:.0f} MB for {COUNTS[1]}"
        )
        for what, i in ("time", 1), ("memory", 2):
            judged(
                f"{what} for each entry, long against short",
                long[i] / COUNTS[1] / (short[i] / COUNTS[0]),
                most=LINEAR,
            )


if __name__ == "__main__":
    measure(sys.argv[1], int(sys.argv[2]))
