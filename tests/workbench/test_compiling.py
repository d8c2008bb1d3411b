"""Compiling ahead of use. `.ci/check_wheel.py` tries the build itself."""

import os
import pty
import subprocess
import sys
import time

import pytest

from cliklab import compiling
from cliklab.core.kernels import ahead, notices

GOOD = """
from cliklab.core.kernels import compiled_entry

@compiled_entry
def good(x: float) -> float:
    return 2 * x
"""
BAD = """
@compiled_entry
def mistyped(x: float) -> float:
    return x.no_such_field

@compiled_entry
def deadly(x: float) -> float:
    return x
"""
# Compiling `deadly` ends the process, as a lack of memory would.
PACKAGE = """
import os
from cliklab import compiling
from cliklab.core.kernels import ahead

compiling.PACKAGES, make = ("trial",), ahead.Piece.make
ahead.Piece.make = lambda piece: os._exit(1) if "deadly" in piece.title else make(piece)

def work(title, real=compiling._make):
    return real(title)

compiling._make = work
"""


@pytest.fixture
def command(tmp_path):
    (tmp_path / "trial").mkdir()
    (tmp_path / "trial/__init__.py").write_text(PACKAGE)

    def run(kernels, *arguments):
        (tmp_path / "trial/kernels.py").write_text(kernels)
        program = [
            sys.executable,
            "-B",
            "-c",
            "import trial; from cliklab.cli import main; main()",
            *arguments,
        ]
        env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        return subprocess.run(program, cwd=tmp_path, env=env, capture_output=True, text=True)

    return run


@pytest.mark.slow
def test_a_piece_that_fails_or_kills_its_process_does_not_stop_the_others(command, tmp_path):
    done = command(GOOD + BAD, "compile")
    assert (done.returncode, done.stderr) == (1, "")
    assert "deadly failed. Its process died" in done.stdout and "mistyped failed. TypingError" in done.stdout
    assert [file.name.split("-")[0] for file in tmp_path.rglob("*.bin")] == ["good"]
    assert command(GOOD, "compile").stdout.splitlines()[1:] == ["Nothing was missing."]


@pytest.mark.slow
def test_compile_stops_at_a_cache_that_cannot_be_written(command, tmp_path):
    (tmp_path / "cache").touch()
    done = command(GOOD, "compile")
    assert done.returncode == 2 and "Set NUMBA_CACHE_DIR" in done.stderr and "Traceback" not in done.stderr


@pytest.mark.slow
def test_one_of_the_workers_says_that_they_compile(tmp_path):
    (tmp_path / "job.py").write_text(
        GOOD + "from cliklab.core.kernels import compiled\ndef work(x):\n    return compiled(good)(x)\n"
    )
    program = "import job; from cliklab.studies.pool import answers; list(answers(job.work, [1.0, 2.0], 2))"
    (tmp_path / "cache").touch()  # so that neither finds the other's code
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    done = subprocess.run(
        [sys.executable, "-c", program], cwd=tmp_path, env=env, capture_output=True, text=True
    )
    assert done.returncode == 0 and done.stderr.count("Compiling cliklab for this machine") == 1


def test_every_law_and_task_is_compiled_into_a_part():
    pieces = ahead.pieces_of(compiling.PACKAGES).values()
    plugs = {each for each, entry in ahead.ENTRIES.items() if entry.by == "plug"}
    assert len(plugs) > 30 and plugs <= {each for piece in pieces for each in piece.functions}


@pytest.fixture
def fresh_tally(monkeypatch):
    for name in ("pieces", "seconds", "told"):
        monkeypatch.setattr(notices._Tally, name, 0)


def test_a_terminal_shows_what_is_being_compiled_and_is_left_clean(monkeypatch, fresh_tally):
    screen, device = pty.openpty()
    with open(device, "w") as terminal:
        monkeypatch.setattr(sys, "stderr", terminal)
        monkeypatch.setattr(notices.multiprocessing, "parent_process", lambda: None)
        with notices.compiling("qp"):
            shown = os.read(screen, 1000)
        while not shown.endswith(b" \r"):
            shown += os.read(screen, 1000)
    os.close(screen)
    assert shown.startswith(b"\rCompiling piece 1, qp: ") and b"\n" not in shown


def test_a_log_gets_a_line_now_and_then(monkeypatch, caplog, fresh_tally):
    monkeypatch.setattr(notices, "_PAUSE", 0.05)
    with notices.compiling("qp"):
        deadline = time.monotonic() + 30
        while len(caplog.messages) < 2 and time.monotonic() < deadline:
            time.sleep(0.01)
    assert caplog.messages[1].startswith("Compiling piece 1, qp: ")
