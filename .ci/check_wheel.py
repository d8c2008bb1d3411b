"""Build the wheel, see that it holds every file, and run it outside the checkout, where it must compile nothing."""

import itertools
import json
import os
import runpy
import shutil
import subprocess
import sys
import sysconfig
import tempfile
import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

ROOT = Path(__file__).resolve().parent.parent
first = SimpleNamespace(**runpy.run_path(str(ROOT / "benchmarks/first_answers.py")))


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
        if file.is_file() and not {"__pycache__", "prebuilt"} & set(file.parts)
    }


def newer_pythons() -> list[str]:
    """Python 3.13, where there is one. pyenv has it on the path only if asked."""
    places = [shutil.which("python3.13"), *map(str, Path.home().glob(".pyenv/versions/3.13*/bin/python"))]
    working = (
        each
        for each in places
        if each and not subprocess.run([each, "-c", ""], capture_output=True).returncode
    )
    return list(itertools.islice(working, 1))


def built(folder: Path, crashes: bool = False, **variables: str) -> Path:
    """By way of the source archive."""
    source = first.copy_source(folder / "source")
    if crashes:
        (source / "workbench/compiling.py").write_text("import os\nos.abort()\n")
    command = [sys.executable, "-m", "build", "--outdir", folder, source]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL, cwd=folder, env=os.environ | variables)
    shutil.rmtree(source)
    (wheel,) = folder.glob("*.whl")
    if missing := expected_files() - set(zipfile.ZipFile(wheel).namelist()):
        sys.exit(f"The wheel lacks {sorted(missing)}")
    return wheel


def installed(python: str, wheel: Path) -> Path:
    """From wheels alone, so with no compiler. Returns the environment's Python."""
    subprocess.run([python, "-m", "venv", wheel.parent / "env"], check=True)
    own = wheel.parent / "env/bin/python"
    subprocess.run([own, "-m", "pip", "install", "--quiet", "--only-binary", ":all:", wheel], check=True)
    return own


def run_demo(python: Path, cache: Path) -> None:
    env = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
    subprocess.run(
        [python.with_name("cliklab"), "run", "puma_second_order"], check=True, cwd=cache.parent, env=env
    )
    result = cache.parent / "results/puma_second_order"
    metrics = json.loads((result / "metrics.json").read_text())
    if metrics["status"] != "ok" or "sim" not in metrics or not (result / "report.html").is_file():
        sys.exit(f"The installed wheel wrote an incomplete result on {python}")


def check_tags(wheel: Path) -> None:
    python, system = f"cp{sysconfig.get_config_var('py_version_nodot')}", sysconfig.get_platform()
    if not wheel.stem.endswith(f"-{python}-{python}-{system.replace('-', '_').replace('.', '_')}"):
        sys.exit(f"{wheel.name} holds machine code, but is not tagged for this Python and this system")
    with zipfile.ZipFile(wheel) as archive:
        (version,) = {name.split("/")[4].split("-")[1] for name in archive.namelist() if "/prebuilt/" in name}
        (metadata,) = (archive.read(name) for name in archive.namelist() if name.endswith("/METADATA"))
    if f"Requires-Dist: numba=={version}" not in metadata.decode():
        sys.exit(f"The wheel does not ask for Numba {version}, which compiled it")


def check_compiled(folder: Path) -> Path:
    wheel, cache = built(folder, CLIKLAB_COMPILE="1", CLIKLAB_PIN_NUMBA="1"), folder / "cache"
    check_tags(wheel)
    python = installed(sys.executable, wheel)
    run_demo(python, cache)
    programs = first.CALLS | first.RUNS
    with ThreadPoolExecutor(2) as threads:
        answers = threads.map(lambda program: first.answer(python, program, cache), programs.values())
        noisy = [title for title, done in zip(programs, answers, strict=True) if "Compiling" in done.stderr]
    rest = first.answer(python, "from cliklab.cli import main; main(['compile'])", cache).stdout
    noisy += ["`cliklab compile`"] * ("Nothing was missing." not in rest)
    if (compiled := [file.name for file in cache.rglob("*.bin")]) or noisy:
        sys.exit(f"The installed wheel had to compile {compiled}, for {noisy or 'the demo'}")
    print(f"{len(programs)} first answers compiled nothing.")
    return python


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        python = check_compiled(scratch / "compiled")

        wheel = built(scratch / "crashed", crashes=True, CLIKLAB_COMPILE="1")
        subprocess.run(
            [python, "-m", "pip", "install", "-q", "--no-deps", "--force-reinstall", wheel], check=True
        )
        if (
            "without machine code"
            not in first.answer(python, first.CALLS["fk"], wheel.parent / "cache").stderr
        ):
            sys.exit("After a build whose compiler crashed, the first use did not say why it compiles")

        wheel = built(scratch / "plain", CLIKLAB_COMPILE="0")
        if not wheel.stem.endswith("-py3-none-any"):
            sys.exit(f"{wheel.name} holds no machine code, but is not tagged for every system")
        run_demo(installed([*newer_pythons(), sys.executable][0], wheel), wheel.parent / "cache")
    print("The wheels are complete and run.")


if __name__ == "__main__":
    main()
