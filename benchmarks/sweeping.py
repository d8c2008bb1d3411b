"""A sweep of about a minute, on one worker and on two."""

import tempfile
import time
from pathlib import Path

from common import cliklab_command, judged


def main() -> None:
    seconds, tables = [], []
    cliklab_command("check", "puma_second_order")  # fills the cache
    for workers in (1, 2):
        with tempfile.TemporaryDirectory() as folder:
            varied = ("--vary", "ik.kp=log:50:5000:25", "--vary", "ik.kd=log:10:300:40")
            began = time.perf_counter()
            cliklab_command("sweep", "puma_second_order", *varied, "--workers", workers, "--out", folder)
            seconds.append(time.perf_counter() - began)
            tables.append(Path(folder, "sweep.csv").read_text())
    same = "the same" if tables[0] == tables[1] else "DIFFERENT"
    print(
        f"1,000 runs with physics: {seconds[0]:.0f} s on one worker, {seconds[1]:.0f} s on two, with {same} rows"
    )
    judged("two workers, times faster than one", seconds[0] / seconds[1], least=1.7)
