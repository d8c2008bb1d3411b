"""Build the wheel, see that it holds every source and data file, and run it outside the checkout."""

import itertools
import json
import shutil
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def expected_files() -> set[str]:
    folders = {"cliklab": "workbench"} | {
        f"cliklab.{file.parent.name}": file.parent.name
        for file in ROOT.glob("*/__init__.py")
        if file.parent.name != "workbench"
    }
    return {
        f"{package.replace('.', '/')}/{file.relative_to(ROOT / folder).as_posix()}"
        for package, folder in folders.items()
        for file in (ROOT / folder).rglob("*")
        if file.is_file() and "__pycache__" not in file.parts
    }


def leftovers(folder: str, names: list[str]) -> set[str]:
    at_top = ("build", "results") if Path(folder) == ROOT else ()
    return shutil.ignore_patterns(".*", "*.egg-info", "__pycache__", *at_top)(folder, names)


def newer_pythons() -> list[str]:
    """Python 3.13, where there is one. pyenv has it on the path only if asked."""
    places = [shutil.which("python3.13"), *map(str, Path.home().glob(".pyenv/versions/3.13*/bin/python"))]
    working = (
        each
        for each in places
        if each and not subprocess.run([each, "-c", ""], capture_output=True).returncode
    )
    return list(itertools.islice(working, 1))


def try_out(python: str, wheel: Path, folder: Path) -> None:
    """From wheels alone, so with no compiler."""
    subprocess.run([python, "-m", "venv", folder / "env"], check=True)
    subprocess.run(
        [folder / "env/bin/pip", "install", "--quiet", "--only-binary", ":all:", wheel], check=True
    )
    subprocess.run([folder / "env/bin/cliklab", "run", "puma_second_order"], check=True, cwd=folder)
    result = folder / "results/puma_second_order"
    metrics = json.loads((result / "metrics.json").read_text())
    if metrics["status"] != "ok" or "sim" not in metrics or not (result / "report.html").is_file():
        sys.exit(f"The installed wheel wrote an incomplete result on {python}")
    print(f"It runs on {python}.")


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        shutil.copytree(ROOT, scratch / "source", ignore=leftovers)
        build = [sys.executable, "-m", "build", "--outdir", scratch, scratch / "source"]
        subprocess.run(build, check=True, stdout=subprocess.DEVNULL, cwd=scratch)
        shutil.rmtree(scratch / "source")
        (wheel,) = scratch.glob("*.whl")
        if missing := expected_files() - set(zipfile.ZipFile(wheel).namelist()):
            sys.exit(f"The wheel lacks {sorted(missing)}")

        for i, python in enumerate(dict.fromkeys([sys.executable, *newer_pythons()])):
            try_out(python, wheel, scratch / f"trial{i}")
    print("The wheel is complete and runs.")


if __name__ == "__main__":
    main()
