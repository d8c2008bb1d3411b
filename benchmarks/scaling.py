"""Time and peak memory of a whole run, saved with its figures, at two lengths. Each has a process of its own.

The peak is read from Linux's /proc, since getrusage would give that of the parent.
"""

import json
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

SAMPLES = (600, 60_000, 600_000)  # the first gives the fixed base


def measure(samples: int, sim: bool) -> dict[str, float]:
    import cliklab

    path = {"path": "circle", "center_by": [0.05, 0, 0], "duration": samples / 1000, "turns": samples / 5000}
    began = time.perf_counter()
    result = cliklab.run({"robot": "ur5", "trajectory": path}, sim)
    with tempfile.TemporaryDirectory() as folder:
        result.save(folder)
    return {
        "seconds": time.perf_counter() - began,
        "peak": int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) * 1024 / 1e6,
        "trace": sum(array.nbytes for array in result.trace.values()) / 1e6,
    }


def main() -> None:
    for sim in (False, True):
        _, base, short, long = (
            json.loads(subprocess.check_output([sys.executable, __file__, str(samples), "sim" * sim]))
            for samples in (SAMPLES[0], *SAMPLES)  # once more at first, to fill the cache
        )
        print(
            f"{'With physics' if sim else 'IK alone'}: base {base['seconds']:.1f} s and {base['peak']:.0f} MB"
        )
        for samples, run in zip(SAMPLES[1:], (short, long), strict=True):
            print(
                f"  {samples:7,} samples: {run['seconds']:5.1f} s, trace {run['trace']:4.0f} MB, "
                f"peak above the base {(run['peak'] - base['peak']) / run['trace']:.2f} times the trace"
            )


if __name__ == "__main__":
    print(json.dumps(measure(int(sys.argv[1]), bool(sys.argv[2]))))
