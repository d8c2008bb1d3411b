"""Several runs side by side: a scenario's variants, several schemes, or earlier results."""

import itertools
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cliklab.core.errors import InputError, log
from cliklab.core.settings.document import Document
from cliklab.results.folder import writing
from cliklab.results.forking import share
from cliklab.results.formats import FORMAT, METRICS, REPORT, json_text, read_json
from cliklab.results.result import Result, read_result, write_result
from cliklab.runs import execute
from cliklab.scenario import plugins
from cliklab.scenario.keys import Setup
from cliklab.scenario.source import Scenario, overridden_alike, read_settings

SUMMARY = "comparison.json"


def _unused(name: str, taken: Iterable[str], pattern: str) -> str:
    names, candidate, number = set(taken), name, 1
    while candidate in names:
        number += 1
        candidate = pattern.format(name, number)
    return candidate


def entries(
    sources: Sequence[str], schemes: Sequence[str], settings: Sequence[str]
) -> dict[str, Setup | Result]:
    """What to compare, by label. Every scenario is checked before any of them runs."""
    found: dict[str, Scenario | Result] = {}
    for source in sources:
        members = _members(source, schemes, again=bool(schemes or settings))
        for label, member in members.items():
            prefix = f"{Path(source).stem}: " if len(sources) > 1 and len(members) > 1 else ""
            found[_unused(prefix + label, found, "{} ({})")] = member
    unrun = {label: each for label, each in found.items() if isinstance(each, Scenario)}
    setups = {label: each.setup() for label, each in overridden_alike(unrun, read_settings(settings)).items()}
    if len(found) < 2:
        log.warning("Only one run to show. Add variants to the scenario, or name schemes with --scheme.")
    for first, second in itertools.combinations(setups, 2):
        if setups[first].resolved == setups[second].resolved:
            log.warning("'%s' and '%s' are the same scenario.", first, second)
    return {label: each if isinstance(each, Result) else setups[label] for label, each in found.items()}


def _stored_runs(folder: Path) -> dict[str, Path]:
    return {label: folder / run["folder"] for label, run in read_json(folder / SUMMARY)["runs"].items()}


def stored_results(folder: Path) -> dict[str, Result]:
    """The run, or the comparison's runs, that a folder holds."""
    if os.path.isfile(folder / SUMMARY):
        return {label: read_result(run) for label, run in _stored_runs(folder).items()}
    if not os.path.isfile(folder / METRICS):
        raise InputError(f"{folder} is no result folder. `cliklab run` and `cliklab compare` write one.")
    return {folder.absolute().name: read_result(folder)}


def _members(source: str, schemes: Sequence[str], again: bool) -> Mapping[str, Scenario | Result]:
    """The runs that one argument stands for. Stored results run `again` if anything is overridden."""
    folder = Path(source)
    if os.path.isfile(folder / SUMMARY) and again:
        return {label: Scenario.open(run) for label, run in _stored_runs(folder).items()}
    if any(os.path.isfile(folder / name) for name in (SUMMARY, METRICS)) and not again:
        return stored_results(folder)
    scenario = Scenario.open(source)
    for name in schemes:
        plugins.provide(name)
    changes = {name: {"ik.scheme": Document.from_data(name, f"--scheme {name}")} for name in schemes}
    by_scheme = {name: scenario.overridden(change) for name, change in changes.items()}
    return by_scheme or scenario.variants() or {scenario.name: scenario}


@dataclass(frozen=True)
class Comparison:
    title: str
    results: dict[str, Result]

    @staticmethod
    def of(title: str, entries: dict[str, Setup | Result], sim: bool) -> "Comparison":
        results = {
            label: entry if isinstance(entry, Result) else execute(label, entry, sim)
            for label, entry in entries.items()
        }
        return Comparison(title, results)

    @property
    def diverged(self) -> bool:
        return all(result.diverged for result in self.results.values())

    def folders(self) -> dict[str, str]:
        """A name for each run's own folder that any file system takes."""
        names: dict[str, str] = {}
        for label in self.results:
            names[label] = _unused(
                re.sub(r"\W+", "_", label.lower()).strip("_")[:60] or "run", names.values(), "{}_{}"
            )
        return names

    def summary(self) -> dict[str, Any]:
        runs = {
            label: {**self.results[label].metrics, "folder": name} for label, name in self.folders().items()
        }
        return {"format": FORMAT, "runs": runs}

    def save(self, folder: Path, formats: Sequence[str]) -> None:
        with writing(folder, SUMMARY) as draft:
            (draft / SUMMARY).write_text(json_text(self.summary()), encoding="utf-8")
            for label, name in self.folders().items():
                (draft / name).mkdir()
                write_result(self.results[label], draft / name, formats=[])
            if formats:
                from cliklab.analysis.figures import (
                    overlay,  # loads Matplotlib
                    style,  # loads Matplotlib
                )
                from cliklab.results import report

                traces = {label: result.trace for label, result in self.results.items()}
                diverged = [label for label, result in self.results.items() if result.diverged]
                share(style.jobs(overlay.comparison_figures(traces, diverged, self.title), draft, formats))
                page = report.comparison_report(self.title, self.results)
                (draft / REPORT).write_text(page, encoding="utf-8")
