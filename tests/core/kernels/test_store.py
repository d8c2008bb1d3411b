"""Machine code in the package and in the cache: when it is loaded, and when it must not be."""

import os
import shutil
import subprocess
import sys

import pytest

PROGRAM = """
import sys
from pathlib import Path
from cliklab.core.kernels import compiled, kernel, processors, store
from callee import factor

store.PREBUILT = Path("prebuilt")
exec(sys.argv[1])

@kernel
def scaled(x: float) -> float:
    return factor() * x

print(compiled(scaled)(2.0))
"""
CALLEE = """
from cliklab.core.kernels import kernel
from constants import FACTORS

@kernel
def factor():
    return FACTORS[1]
"""
BUILDING = {"CLIKLAB_BUILDING_FOR": "generic", "NUMBA_CPU_NAME": "generic"}


@pytest.fixture
def run(tmp_path):
    """Gives the answer, and what the process said of compiling."""
    (tmp_path / "program.py").write_text(PROGRAM)
    (tmp_path / "callee.py").write_text(CALLEE)

    def run(factor=3.0, before="", **variables):
        (tmp_path / "constants.py").write_text(f"FACTORS = (1.0, {factor})")
        env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")} | variables
        command = [sys.executable, "-B", "program.py", before]
        done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        assert float(done.stdout) == 2 * factor
        return done.stderr

    return run


def test_the_cache_is_used_until_an_imported_tuple_is_edited(run):
    assert "because it was installed without machine code" in run(3.0)
    assert run(3.0) == ""
    assert "Compiling" in run(5.0)


def test_the_package_is_used_until_an_imported_tuple_is_edited(run, tmp_path):
    run(3.0, **BUILDING)
    assert run(3.0) == "" and not (tmp_path / "cache").exists()
    assert "from other source files" in run(5.0)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("before", "variables", "reason"),
    [
        ("import numba; numba.__version__ = '0.99.0'", {}, "and 0.99.0 is installed"),
        ("processors._KINDS['generic'] = 'no-such-instruction'", {}, "needs a processor of the kind generic"),
        ("sys.implementation.cache_tag = 'cpython-399'", {}, "another Python"),
        ("", {"NUMBA_CPU_NAME": "generic"}, "NUMBA_CPU_NAME"),
        ("", {"NUMBA_BOUNDSCHECK": "1"}, "NUMBA_BOUNDSCHECK is set"),
    ],
)
def test_code_that_does_not_suit_is_not_loaded(run, before, variables, reason):
    run(**BUILDING)
    assert reason in run(before=before, **variables)
    assert run(before=before, **variables) == ""


def zeroed(file, other):
    contents = bytearray(file.read_bytes())
    start = contents.index(b"\x7fELF") + 64 if b"\x7fELF" in contents else len(contents) // 4
    contents[start : start + 512] = bytes(512)
    file.write_bytes(contents)


DAMAGE = {
    "a zeroed block": zeroed,
    "truncated": lambda file, other: file.write_bytes(file.read_bytes()[:-100]),
    "empty": lambda file, other: file.write_bytes(b""),
    "text": lambda file, other: file.write_text("not machine code"),
    "the whole file of other code": lambda file, other: shutil.copy(other, file),
    "a folder": lambda file, other: (file.unlink(), (file / "inner").mkdir(parents=True)),
    "a broken link": lambda file, other: (file.unlink(), file.symlink_to("nowhere")),
}


@pytest.mark.parametrize("place", ["cache", "prebuilt"])
@pytest.mark.parametrize(
    "damage", [pytest.param(each, marks=[pytest.mark.slow] * (each != "a zeroed block")) for each in DAMAGE]
)
def test_a_damaged_file_is_compiled_again(run, tmp_path, place, damage):
    variables = BUILDING if place == "prebuilt" else {}
    run(7.0, **variables)
    (other,) = (tmp_path / place).rglob("*.bin")
    other = other.rename(tmp_path / "other")
    run(**variables)
    (file,) = (tmp_path / place).rglob("*.bin")
    DAMAGE[damage](file, other)
    assert (f"{file.name} is damaged" if place == "prebuilt" else "Compiling") in run()
    assert run() == ""


@pytest.mark.slow
def test_with_no_place_for_a_cache_it_says_so_and_answers(run, tmp_path):
    (tmp_path / "cache").write_text("a file")
    assert "cannot be kept" in (said := run()) and "Later runs" not in said


@pytest.mark.slow
def test_what_was_compiled_from_a_value_that_has_since_changed_is_not_kept(run, tmp_path):
    """Numba compiles a callee once in a process, so the second kernel gets the old value too."""
    (tmp_path / "program.py").write_text(
        PROGRAM.replace(
            "print(",
            "@kernel\ndef earlier() -> float:\n    return factor()\n"
            "if sys.argv[1]:\n    import callee\n    compiled(earlier)\n    callee.FACTORS = (1.0, 5.0)\nprint(",
        )
    )
    run(3.0, before="pass")
    assert "Compiling" in run(5.0)
