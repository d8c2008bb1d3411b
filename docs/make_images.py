"""Redraw the manual's figures: `.venv/bin/python docs/make_images.py [NAME]...`."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image

# image: the command, and the file of its result
IMAGES = {
    "puma_second_order.png": ("run puma_second_order", "errors.png"),
    "puma_five_laws.png": ("compare puma_second_order", "errors.png"),
    "stability_map.png": (
        "sweep puma_second_order --no-sim --vary ik.kp=log:100:1e7:41 --vary ik.kd=log:3:3000:31",
        "maps.png",
    ),
    "singular_wrist.png": ("compare singular_wrist --no-sim", "diagnostics.png"),
    "panda_limits.png": ("compare panda_limits", "errors.png"),
    "panda_planned.png": ("run panda_planned", "plan.png"),
    "iiwa_obstacle.png": ("compare iiwa_obstacle", "diagnostics.png"),
    "iiwa_obstacle.gif": ("run iiwa_obstacle --no-plots", "replay.gif"),
}


def cliklab(*arguments: str) -> None:
    subprocess.run([sys.executable, "-m", "cliklab", *arguments], check=True)


if __name__ == "__main__":
    for name in sys.argv[1:] or IMAGES:
        (command, file), target = IMAGES[name], Path(__file__).parent / "images" / name
        with tempfile.TemporaryDirectory() as folder:
            cliklab(*command.split(), "--out", folder)
            if file.endswith(".gif"):
                cliklab("render", folder, "--width", "420")
                shutil.copy(Path(folder, file), target)
            else:
                Image.open(Path(folder, file)).convert("RGB").quantize(128).save(target, optimize=True)
