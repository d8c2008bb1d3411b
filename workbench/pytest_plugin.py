"""`pytest --cliklab`: a test for each variant of each scenario that has recorded metrics beside it, or `require`.

pytest loads this whenever cliklab is installed, so it imports nothing of ours until the flag is given.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pytest


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.getgroup("cliklab").addoption(
        "--cliklab",
        action="store_true",
        help="Hold cliklab scenarios against the metrics recorded beside them, and against their require.",
    )
    parser.getgroup("cliklab").addoption(
        "--cliklab-strict",
        action="store_true",
        help="The same for every scenario, each of which must also pass.",
    )


def pytest_configure(config: pytest.Config) -> None:
    """pytest undoes the filter that cliklab sets for this warning of Numba's."""
    config.addinivalue_line("filterwarnings", "ignore:First-class function type")


def pytest_collect_file(file_path: Path, parent: pytest.Collector) -> pytest.Collector | None:
    strict = parent.config.getoption("cliklab_strict")
    if not (strict or parent.config.getoption("cliklab")) or file_path.suffix.lower() not in (
        ".yaml",
        ".yml",
    ):
        return None
    if file_path.with_suffix(".metrics.json").is_file() or _must_pass(file_path, strict):
        return ScenarioFile.from_parent(parent, path=file_path)
    return None


def _must_pass(file: Path, strict: bool) -> bool:
    """A file that cannot be read is taken for a scenario if it has the top-level keys of one."""
    from cliklab.core.errors import InputError
    from cliklab.scenario.source import Scenario
    from cliklab.studies.regression import has_requirements

    try:
        scenario = Scenario.open(file)
        return scenario.has_motion and (strict or has_requirements(scenario))
    except InputError:
        keys = set(re.findall(rb"(?m)^(\w+) *:", file.read_bytes()))
        return bool(keys & {b"trajectory", b"program", b"extends"}) and (strict or b"require" in keys)


class ScenarioFile(pytest.File):
    def collect(self) -> Iterator[pytest.Item]:
        """A scenario that cannot be read is one test that fails, and does not keep the others from running."""
        from cliklab.core.errors import InputError
        from cliklab.scenario.source import Scenario
        from cliklab.studies.regression import labels_of

        try:
            labels = labels_of(Scenario.open(self.path), self.config.getoption("cliklab_strict"))
        except InputError:
            labels = [""]
        for label in labels:
            yield Variant.from_parent(self, name=str(label) or "(base)", label=label)


class Variant(pytest.Item):
    def __init__(self, *, label: str, **arguments: Any) -> None:
        super().__init__(**arguments)
        self.label = label

    def runtest(self) -> None:
        from cliklab.core.errors import InputError
        from cliklab.results.tables import changes_table
        from cliklab.scenario.source import Scenario
        from cliklab.studies.regression import held

        try:
            strict = self.config.getoption("cliklab_strict")
            run = held(Scenario.open(self.path), only=self.label, strict=strict)[self.label]
            fault = f"It does not pass: {'; '.join(run.failures)}.\n" * run.fails
            if run.changes:
                advice = f"If that is right: cliklab check {self.path} --record"
                fault += f"These moved:\n{changes_table(run.changes)}\n{advice}"
        except InputError as error:
            fault = str(error)
        if fault:
            pytest.fail(fault, pytrace=False)

    def reportinfo(self) -> tuple[Path, None, str]:
        return self.path, None, f"{self.path.stem}: {self.name}"
