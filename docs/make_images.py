"""Redraw the manual's figures: `.venv/bin/python docs/make_images.py`."""

import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image

# image: command, scenario, figure
IMAGES = {
    "puma_second_order": ("run", "puma_second_order", "errors"),
    "puma_five_laws": ("compare", "puma_second_order", "errors"),
}

if __name__ == "__main__":
    for name in sys.argv[1:] or IMAGES:
        command, scenario, figure = IMAGES[name]
        with tempfile.TemporaryDirectory() as folder:
            subprocess.run([sys.executable, "-m", "cliklab", command, scenario, "--out", folder], check=True)
            image = Image.open(Path(folder, f"{figure}.png")).convert("RGB").quantize(128)
            image.save(Path(__file__).parent / "images" / f"{name}.png", optimize=True)
