"""Run the benchmarks that are named, or all. docs/benchmarks.md gives the method."""

import importlib
import os
import sys

JOBS = (
    "tracking",
    "calls",
    "poses",
    "branches",
    "planning",
    "timing",
    "programs",
    "overhead",
    "first_answers",
    "sweeping",
    "scaling",
)

if __name__ == "__main__":
    os.environ |= dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
    for job in sys.argv[1:] or JOBS:
        importlib.import_module(job).main()
