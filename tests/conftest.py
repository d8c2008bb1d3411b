import shutil
from typing import NamedTuple

import pytest
from hypothesis import settings

from cliklab.cli.app import main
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
