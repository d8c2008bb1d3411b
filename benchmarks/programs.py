"""Time and memory of programs of 100 and of 1,000 moves, with physics. Each runs in a process of its own."""

import json
import resource
import subprocess
import sys
import time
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
    """What a run adds to the time and to the peak memory of a process that has made a short one."""
    settings = {"ik.dt": 0.004}
    cliklab.run(JOBS[name](20), settings=settings)
    before, began = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, time.perf_counter()
    passed = cliklab.run(JOBS[name](count), settings=settings).passed
    print(
        json.dumps(
            [
                passed,
                time.perf_counter() - began,
                (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) / 1024,
            ]
        )
    )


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
        judged(
            "time for each entry, long against short",
            long[1] / COUNTS[1] / (short[1] / COUNTS[0]),
            most=LINEAR,
        )
        more = [count - 20 for count in COUNTS]  # the short run's peak was reached before
        judged(
            "memory for each entry, long against short", long[2] / more[1] / (short[2] / more[0]), most=LINEAR
        )


if __name__ == "__main__":
    measure(sys.argv[1], int(sys.argv[2]))
