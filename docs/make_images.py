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
    "ur5_weld.png": ("run ur5_weld", "moves.png"),
    "puma_real_drives.png": ("compare puma_real_drives", "errors.png"),
    "iiwa_obstacle.png": ("compare iiwa_obstacle", "diagnostics.png"),
    "iiwa_obstacle.gif": ("run iiwa_obstacle --no-plots", "replay.gif"),
}


def cliklab(*arguments: str) -> None:
    subprocess.run([sys.executable, "-m", "cliklab", *arguments], check=True)


def fit(folder: str) -> Path:
    """Of the tutorial's stand-in for a real arm."""
    circle = "{path: circle, center_by: [0.05, 0, 0], normal: [0, 1, 1], turns: 4, "
    circle += "rotate: {axis: [1, 1, 1], angle: 0.4}, duration: 4}"
    Path(folder, "s.yaml").write_text(
        f"{{robot: ur5, trajectory: {circle}, sim: {{bandwidth: 44, damping_ratio: 0.47, delay: 6 ms}}}}"
    )
    cliklab("run", f"{folder}/s.yaml", "--no-plots", "--out", f"{folder}/run")
    cliklab("export", f"{folder}/run", "--out", f"{folder}/log.csv")
    cliklab("fit", "ur5", f"{folder}/log.csv", "--out", f"{folder}/fit.yaml")
    return Path(folder, "fit.png")


def play(folder: str) -> Path:
    from playwright.sync_api import sync_playwright

    command = [sys.executable, "-m", "cliklab", "play", "iiwa_obstacle", "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server, sync_playwright() as driver:
        try:
            browser = driver.chromium.launch(
                executable_path=shutil.which("chromium"), args=["--enable-unsafe-swiftshader"]
            )
            page = browser.new_page(viewport={"width": 1300, "height": 830})
            page.goto(server.stdout.readline().split()[1])
            page.locator(
                ".mantine-Notification-closeButton"
            ).first.click()  # of the note that there is no graphics card
            page.wait_for_timeout(8000)
            page.screenshot(path=f"{folder}/play.png")
        finally:
            server.terminate()
    return Path(folder, "play.png")


def drawn(name: str, folder: str) -> Path:
    if name in OTHERS:
        return OTHERS[name](folder)
    command, file = IMAGES[name]
    cliklab(*command.split(), "--out", folder)
    if file.endswith(".gif"):
        cliklab("render", folder, "--width", "420")
    return Path(folder, file)


OTHERS = {"fit.png": fit, "play.png": play}

if __name__ == "__main__":
    for name in sys.argv[1:] or [*IMAGES, *OTHERS]:
        with tempfile.TemporaryDirectory() as folder:
            file, target = drawn(name, folder), Path(__file__).parent / "images" / name
            if file.suffix == ".gif":
                shutil.copy(file, target)
            else:
                Image.open(file).convert("RGB").quantize(256 if name == "play.png" else 128).save(
                    target, optimize=True
                )
