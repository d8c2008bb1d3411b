"""Several runs side by side: a scenario's variants, several schemes, or earlier results."""

import itertools
import math
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from cliklab.analysis.metrics import ending_of, finding_kinds, flatten
from cliklab.analysis.standings import Standings
from cliklab.core.errors import InputError, find_name, log
from cliklab.core.settings.document import Document
from cliklab.pipeline import run_all
from cliklab.results import tables
from cliklab.results.folder import writing
from cliklab.results.formats import FORMAT, METRICS, figure_formats, json_text, read_json
from cliklab.results.result import Result, read_result, write_result
from cliklab.results.shown import Drawings, Folder, Shown
from cliklab.scenario import plugins
from cliklab.scenario.cell import Cell
from cliklab.scenario.source import (
    BUNDLED,
    Scenario,
    Settings,
    Source,
    listed,
    overridden_alike,
    read_settings,
)

SUMMARY = "comparison.json"


def _unused(name: str, taken: Iterable[str], pattern: str) -> str:
    names, candidate, number = set(taken), name, 1
    while candidate in names:
        number += 1
        candidate = pattern.format(name, number)
    return candidate


def entries(
    sources: Sequence[Source | Result], schemes: Sequence[str], settings: Settings
) -> dict[str, Cell | Result]:
    """What to compare, by label. Every scenario is checked before any of them runs."""
    found: dict[str, Scenario | Result] = {}
    for source in sources:
        members = _members(source, schemes, again=bool(schemes or settings))
        for label, member in members.items():
            prefix = f"{name_of(source)}: " if len(sources) > 1 and len(members) > 1 else ""
            found[_unused(prefix + label, found, "{} ({})")] = member
    unrun = {label: each for label, each in found.items() if isinstance(each, Scenario)}
    cells = {label: each.cell() for label, each in overridden_alike(unrun, read_settings(settings)).items()}
    if len(found) < 2:
        more = "Add variants to the scenario" if unrun else "Give another result"
        log.warning("Only one run to show. %s, or name schemes with --scheme.", more)
    for first, second in itertools.combinations(cells, 2):
        if cells[first].resolved == cells[second].resolved:
            log.warning("'%s' and '%s' are the same scenario.", first, second)
    return {label: each if isinstance(each, Result) else cells[label] for label, each in found.items()}


def _stored_runs(folder: Path) -> dict[str, Path]:
    return {label: folder / run["folder"] for label, run in read_json(folder / SUMMARY)["runs"].items()}


def stored_results(folder: Path) -> dict[str, Result]:
    """The run, or the comparison's runs, that a folder holds."""
    if os.path.isfile(folder / SUMMARY):
        return {label: read_result(run) for label, run in _stored_runs(folder).items()}
    if not os.path.isfile(folder / METRICS):
        raise InputError(f"{folder} is no result folder. `cliklab run` and `cliklab compare` write one.")
    return {folder.absolute().name: read_result(folder)}


def name_of(source: Source | Result) -> str:
    if isinstance(source, str | os.PathLike):
        return Path(source).absolute().name.removesuffix(".yaml").removesuffix(".yml")
    return source.name if isinstance(source, Result) else "scenario"


def _members(source: Source | Result, schemes: Sequence[str], again: bool) -> Mapping[str, Scenario | Result]:
    """The runs that one argument stands for. Stored results run `again` if anything is overridden."""
    if isinstance(source, Result) and not again:
        return {source.name: source}
    if isinstance(source, str | os.PathLike):
        folder = Path(source)
        if os.path.isfile(folder / SUMMARY) or (os.path.isfile(folder / METRICS) and not again):
            if find_name(os.fspath(source), BUNDLED):
                log.warning("Taking the result folder %s, not the bundled scenario of that name.", source)
            if again:
                return {label: Scenario.open(run) for label, run in _stored_runs(folder).items()}
            return stored_results(folder)
    scenario = (
        replace(Scenario.open(source.scenario), name=source.name)
        if isinstance(source, Result)
        else Scenario.open(source)
    )
    for name in schemes:
        plugins.provide(name)
    changes = {name: {"ik.scheme": Document.from_data(name, f"--scheme {name}")} for name in schemes}
    by_scheme = {name: scenario.overridden(change) for name, change in changes.items()}
    return by_scheme or scenario.variants() or {scenario.name: scenario}


@dataclass(frozen=True, repr=False)
class Comparison(Shown):
    _title: str
    results: dict[str, Result]  # by label

    def __repr__(self) -> str:
        return f"{tables.comparison_table(self.results)}\n{self.verdict}"

    @property
    def verdict(self) -> str:
        return _standings(self).sentence

    def table(self) -> list[dict[str, Any]]:
        """A row for each run, with every metric under its dotted name."""
        return [
            {
                "label": label,
                "status": run.metrics["status"],
                "findings": " ".join(finding_kinds(run.metrics)),
                **flatten(run.metrics),
                "passed": run.passed,
                "cycle_time": math.nan if run.cycle_time is None else run.cycle_time,
            }
            for label, run in self.results.items()
        ]

    def save(self, folder: Folder, plots: bool = True, formats: Sequence[str] = ()) -> Path:
        with writing(Path(folder), SUMMARY) as draft:
            (draft / SUMMARY).write_text(json_text(summary_of(self)), encoding="utf-8")
            for label, name in _folders(self.results).items():
                (draft / name).mkdir()
                write_result(self.results[label], draft / name, formats=[])
            if plots:
                from cliklab.results import report

                html = partial(report.comparison_report, self._title, self.results)
                report.write_report(draft, html, self._drawings(), figure_formats(formats))
        return Path(folder)

    def _drawings(self) -> Drawings:
        from cliklab.analysis.figures import overlay  # loads Matplotlib

        traces = {label: result.trace for label, result in self.results.items()}
        stopped = {label: ending_of(each.metrics) for label, each in self.results.items() if each.diverged}
        return overlay.comparison_figures(traces, stopped, self._title)

    def _html(self) -> Iterable[str]:
        from cliklab.results.report import comparison_summary

        return comparison_summary(self.results)


def _folders(labels: Iterable[str]) -> dict[str, str]:
    """A name for each run's own folder that any file system takes."""
    names: dict[str, str] = {}
    for label in labels:
        names[label] = _unused(
            re.sub(r"\W+", "_", label.lower()).strip("_")[:60] or "run", names.values(), "{}_{}"
        )
    return names


def _standings(comparison: Comparison) -> Standings:
    return Standings.of({label: result.metrics for label, result in comparison.results.items()})


def summary_of(comparison: Comparison) -> dict[str, Any]:
    runs = {
        label: {**comparison.results[label].metrics, "folder": name}
        for label, name in _folders(comparison.results).items()
    }
    standings = _standings(comparison)
    best, tied = next(iter(standings.level), None), standings.level[1:]
    return {"format": FORMAT, "runs": runs, "best": best, "tied": tied, "verdict": standings.sentence}


def compare(
    scenario: Source | Result | Sequence[Source | Result],
    *more: Source | Result,
    schemes: str | Sequence[str] = (),
    settings: Settings = None,
    sim: bool = True,
) -> Comparison:
    """Put a scenario's variants, several schemes, several scenarios or earlier results side by side.

    `settings` overrides keys, as in `{"ik.dt": "2 ms"}`. A run that diverges is marked, and does not stop the others.
    """
    if not (sources := [*listed(scenario), *more]):
        raise InputError("there is nothing to compare: give a scenario.")
    chosen = entries(sources, listed(schemes), settings)
    cells = {label: replace(each, name=label) for label, each in chosen.items() if isinstance(each, Cell)}
    ran = dict(run_all(cells, sim))
    results = {label: each if isinstance(each, Result) else ran[label] for label, each in chosen.items()}
    return Comparison(", ".join(dict.fromkeys(map(name_of, sources))), results)
