"""The top-level folders install as one package, since a top-level `sim` would collide with users' scripts."""

from setuptools import find_packages, setup

LAYERS = ("core", "robots", "ik", "planning", "sim", "analysis", "scenarios")
FOLDERS = {"cliklab": "workbench"} | {f"cliklab.{layer}": layer for layer in LAYERS}

if __name__ == "__main__":
    below = [f"{package}.{name}" for package, folder in FOLDERS.items() for name in find_packages(folder)]
    setup(package_dir=FOLDERS, packages=[*FOLDERS, *below])
