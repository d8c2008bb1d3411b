"""`pytest --cliklab`: a test for each variant of each scenario that has recorded metrics beside it.

pytest loads this whenever cliklab is installed, so it imports nothing of ours until the flag is given.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pytest


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.getgroup("cliklab").addoption(
        "--cliklab",
        action="store_true",
        help="Hold cliklab scenarios against the metrics recorded beside them.",
    )


def pytest_configure(config: pytest.Config) -> None:
    """pytest undoes the filter that cliklab sets for this warning of Numba's."""
    config.addinivalue_line("filterwarnings", "ignore:First-class function type")


def pytest_collect_file(file_path: Path, parent: pytest.Collector) -> pytest.Collector | None:
    if (
        parent.config.getoption("cliklab")
        and file_path.suffix.lower() in (".yaml", ".yml")
        and file_path.with_suffix(".metrics.json").is_file()
    ):
        return ScenarioFile.from_parent(parent, path=file_path)
    return None


class ScenarioFile(pytest.File):
    def collect(self) -> Iterator[pytest.Item]:
        """A scenario that cannot be read is one test that fails, and does not keep the others from running."""
        from cliklab.core.errors import InputError
        from cliklab.scenario.source import Scenario
        from cliklab.studies.regression import recorded_metrics

        try:
            scenario = Scenario.open(self.path)
            labels = [*dict.fromkeys([*recorded_metrics(scenario), *scenario.variants()])]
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
        from cliklab.studies.regression import moved

        try:
            changes = moved(Scenario.open(self.path), only=self.label)[self.label]
            fault = (
                changes
                and f"These moved:\n{changes_table(changes)}\nIf that is right: cliklab check {self.path} --record"
            )
        except InputError as error:
            fault = str(error)
        if fault:
            pytest.fail(fault, pytrace=False)

    def reportinfo(self) -> tuple[Path, None, str]:
        return self.path, None, f"{self.path.stem}: {self.name}"
