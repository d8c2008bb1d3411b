"""Compiling ahead of use. `.ci/check_wheel.py` tries the build itself."""

import os
import pty
import subprocess
import sys
import time

import pytest

from cliklab import compiling
from cliklab.core.kernels import ahead, notices

MODULE = """
import os
from cliklab.core.kernels import compiled_entry

@compiled_entry
def good(x: float) -> float:
    return 2 * x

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


@pytest.mark.slow
def test_a_piece_that_fails_or_kills_its_process_does_not_stop_the_others(tmp_path):
    (tmp_path / "trial").mkdir()
    (tmp_path / "trial/__init__.py").write_text(PACKAGE)
    (tmp_path / "trial/kernels.py").write_text(MODULE)
    program = "import trial; from cliklab.cli import main; main(['compile'])"
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    done = subprocess.run(
        [sys.executable, "-c", program], cwd=tmp_path, env=env, capture_output=True, text=True
    )
    assert done.returncode == 1, done.stderr
    assert "deadly failed. its process died" in done.stdout and "mistyped failed. TypingError" in done.stdout
    assert [file.name.split("-")[0] for file in tmp_path.rglob("*.bin")] == ["good"]


def test_compile_refuses_a_cache_that_cannot_be_written(cli, monkeypatch, tmp_path):
    (tmp_path / "file").touch()
    monkeypatch.setattr(compiling.store, "cache_folder", lambda: tmp_path / "file/code")
    status, _, err = cli("compile")
    assert status == 2 and "cannot be written" in err and "NUMBA_CACHE_DIR" in err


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
