"""How the package is laid out, and the compiling of its kernels while it is built.

The top-level folders install as one package, since a top-level `sim` would collide with users' scripts.
CLIKLAB_COMPILE=0 skips the compiling. CLIKLAB_PIN_NUMBA=1 makes the wheel ask for the Numba that compiled it.
"""

import os
import platform
import re
import shutil
import subprocess
import sys
import sysconfig
import tomllib
from contextlib import suppress
from importlib import metadata
from pathlib import Path

from setuptools import Distribution, find_packages, setup
from setuptools.command.bdist_wheel import bdist_wheel
from setuptools.command.build_py import build_py

LAYERS = ("core", "robots", "ik", "planning", "sim", "analysis", "scenarios")
FOLDERS = {"cliklab": "workbench"} | {f"cliklab.{layer}": layer for layer in LAYERS}
PREBUILT = Path("core/kernels/prebuilt")
COMPILES = os.environ.get("CLIKLAB_COMPILE", "").lower() not in ("0", "no", "false", "off")


def build_requirements() -> list[str]:
    """What the kernels' modules import. Where the environment has a Numba that will stay, it is that one."""
    wanted = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))["project"]["dependencies"]
    least = dict(each.split(">=") for each in wanted if re.match(r"(numba|numpy|pydantic|pyyaml)>=", each))
    needs = [f"{name}>={version}" for name, version in least.items()]
    # pip hides the environment's packages from a build, but runs it with the environment's Python.
    for found in metadata.distributions(name="numba", path=[sysconfig.get_path("platlib")]):
        is_release = re.fullmatch(r"\d+\.\d+\.\d+", found.version)
        if is_release and [*map(int, found.version.split("."))] >= [*map(int, least["numba"].split("."))]:
            return [*needs, f"numba=={found.version}"]
    return needs


def tell(line: str, stays: bool = False) -> None:
    """In the build's log, and in one line of the terminal too, since pip shows that log only with --verbose."""
    print(line, flush=True)
    if not sys.stdout.isatty():
        with suppress(OSError), open("CONOUT$" if os.name == "nt" else "/dev/tty", "w") as terminal:
            width = (os.get_terminal_size(terminal.fileno()).columns or 80) - 1
            shown = f"  {line}".ljust(width)  # pip's spinner turns in the first column
            terminal.write(f"\r{shown}\n" if stays else f"\r{shown[:width]}\r")


def compile_kernels(folder: Path) -> bool:
    """In the copy of the package there. Whatever is missing afterwards is compiled on first use."""
    env = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    env["PYTHONPATH"] = os.pathsep.join(filter(None, [str(folder.resolve()), env.get("PYTHONPATH")]))
    command = [sys.executable, "-c", "from cliklab.compiling import build; build()"]
    try:
        with subprocess.Popen(command, cwd=folder, env=env, stdout=subprocess.PIPE, text=True) as process:
            for line in process.stdout:
                tell(line.rstrip())
    except OSError as error:
        print(error)
        return False
    finally:
        for bytecode in list(folder.rglob("__pycache__")):
            shutil.rmtree(bytecode)
    return process.returncode == 0


class Build(build_py):
    def run(self) -> None:
        package, is_editable = Path(self.build_lib, "cliklab"), self.editable_mode
        for file in list(package.rglob("*")):  # of an earlier build only machine code is of use
            if file.is_file() and not (COMPILES and file.is_relative_to(package / PREBUILT)):
                file.unlink()
        self.editable_mode = is_editable and not COMPILES  # compiling needs the files laid out as installed
        super().run()
        self.editable_mode = is_editable
        if not COMPILES:
            return
        if compile_kernels(Path(self.build_lib)):
            tell("All of cliklab is compiled.", stays=True)
        else:
            tell(
                "Not all of cliklab could be compiled. It works, and compiles the rest on first use.",
                stays=True,
            )
        if is_editable and (package / PREBUILT).is_dir():
            shutil.rmtree(PREBUILT, ignore_errors=True)
            shutil.copytree(package / PREBUILT, PREBUILT)


class WithMachineCode(Distribution):
    def has_ext_modules(self) -> bool:
        """It ties the wheel to one system and one version of Python."""
        return COMPILES

    def parse_config_files(self, *arguments: object, **named: object) -> None:
        super().parse_config_files(*arguments, **named)
        if COMPILES and os.environ.get("CLIKLAB_PIN_NUMBA") == "1":
            needs = [*self.install_requires, f"numba=={metadata.version('numba')}"]
            self.install_requires = self.metadata.install_requires = needs


class Wheel(bdist_wheel):
    def get_tag(self) -> tuple[str, str, str]:
        """A Mac's Python may run on two architectures, but the machine code is for one."""
        python, abi, system = super().get_tag()
        if system.endswith("_universal2"):
            system = "macosx_11_0_arm64" if platform.machine() == "arm64" else system[:-10] + "x86_64"
        return python, abi, system


if __name__ == "__main__":
    below = [f"{package}.{name}" for package, folder in FOLDERS.items() for name in find_packages(folder)]
    setup(
        package_dir=FOLDERS,
        packages=[*FOLDERS, *below],
        setup_requires=build_requirements() if COMPILES else [],
        distclass=WithMachineCode,
        cmdclass={"build_py": Build, "bdist_wheel": Wheel},
    )
