import shutil
import sys
from typing import NamedTuple

import pytest
from hypothesis import settings

from cliklab.cli.app import main
from cliklab.compiling import PACKAGES
from cliklab.core.kernels import ahead, bound_calls, dispatch
from cliklab.scenario import plugins
from cliklab.scenario.registry import SCHEMES

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=150, database=None)
settings.load_profile("seeded")


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture(autouse=True)
def _forget_plugins():
    """In real use each command has a process of its own."""
    built_in = dict(SCHEMES)
    yield
    plugins.loaded_files.clear()
    SCHEMES.clear()
    SCHEMES.update(built_in)


@pytest.fixture(autouse=True)
def undeclared(monkeypatch):
    """Fails a test in which cliklab asks for machine code that a build would not have made."""
    declared, found = set(ahead.pieces_of(PACKAGES).values()), set()

    def watched(real):
        def ask(function, *others):
            piece = ahead.Piece(function, *others)
            if piece not in declared:
                homes = [
                    sys._getframe(2).f_globals["__name__"],
                    *(each.__module__ for each in piece.functions),
                ]
                if all(home.startswith("cliklab.") for home in homes):
                    found.add(piece.title)
            return real(function, *others)

        return ask

    monkeypatch.setattr(dispatch, "_once", watched(dispatch._once))
    monkeypatch.setattr(bound_calls, "entry_of", watched(bound_calls.entry_of))
    yield found
    assert not found, "mark these as core/kernels/marks.py says"


@pytest.fixture
def cli(tmp_path, monkeypatch, capfd):
    """Run the command line in an empty folder. What PyBullet prints from C is captured too."""
    monkeypatch.chdir(tmp_path)

    def invoke(*arguments):
        capfd.readouterr()
        with pytest.raises(SystemExit) as ended:
            main([str(argument) for argument in arguments])
        return Outcome(ended.value.code or 0, *capfd.readouterr())

    return invoke


@pytest.fixture(scope="module")
def browser():
    if not (program := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("there is no Chromium here, so pages are not tested in a browser")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program, args=["--enable-unsafe-swiftshader"])


@pytest.fixture
def forget_laws():
    before = dict(SCHEMES)
    yield
    SCHEMES.clear()
    SCHEMES.update(before)
