"""Recorded metrics: `NAME.metrics.json` beside `NAME.yaml`, for the scenario and each of its variants."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from cliklab.analysis.baseline import TOLERANCE, Change, changes
from cliklab.analysis.metrics import Metrics, ending_of, flatten
from cliklab.analysis.verdict import failures
from cliklab.core.errors import InputError, log
from cliklab.pipeline import run_all
from cliklab.results.folder import write_new
from cliklab.results.formats import FORMAT, json_text, read_json
from cliklab.scenario.cell import Cell
from cliklab.scenario.source import BUNDLED, Scenario, Settings, overridden_alike, read_settings

_DIGITS = 6


def scenarios_in(sources: Sequence[str]) -> list[Scenario]:
    """Every bundled scenario if none is named. A folder stands for the scenarios in it."""
    found = []
    for source in sources or BUNDLED:
        if source in BUNDLED or not os.path.isdir(source):
            found.append(Scenario.open(source))
            continue
        opened = map(Scenario.open, sorted([*Path(source).glob("*.yaml"), *Path(source).glob("*.yml")]))
        inside = [scenario for scenario in opened if scenario.has_motion]
        if not inside:
            raise InputError(f"{source} holds no scenario file.")
        found += inside
    return found


def baseline_file(scenario: Scenario) -> Path:
    assert scenario.file is not None
    return scenario.file.with_suffix(".metrics.json")


def _cells(scenario: Scenario, settings: Settings, only: str | None = None) -> dict[str, Cell]:
    """Of the scenario itself, under the empty label, and of each variant."""
    runs = overridden_alike({"": scenario, **scenario.variants()}, read_settings(settings))
    return {label: each.cell() for label, each in runs.items() if only in (None, label)}


def _measure(cells: dict[str, Cell]) -> dict[str, Metrics]:
    """Of variants that are the same scenario only the first is run."""
    first = {
        label: next(each for each in cells if cells[each].resolved == cells[label].resolved)
        for label in cells
    }
    metrics = {label: run.metrics for label, run in run_all({each: cells[each] for each in first.values()})}
    return {label: metrics[first[label]] for label in cells}


def _rounded(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _rounded(item) for key, item in value.items() if key not in ("format", "message")}
    if isinstance(value, list):
        return [_rounded(item) for item in value]
    return float(f"{value:.{_DIGITS}g}") if isinstance(value, float) else value


def record(scenario: Scenario) -> Path:
    if scenario.is_installed:
        raise InputError(
            f"{scenario.name} is part of cliklab, so its recorded metrics stay as they are. To record your own, write "
            f"'extends: {scenario.name}' in a file, and check that."
        )
    measured = {label: _rounded(metrics) for label, metrics in _measure(_cells(scenario, ())).items()}
    for label, metrics in measured.items():
        name = f"{scenario.name}: {label}" if label else scenario.name
        if metrics["status"] != "ok":
            how = "is cut" if ending_of(metrics) == "cut" else "diverges"
            log.warning("%s %s, so a check holds only that fact.", name, how)
        elif (
            max(value for key, value in flatten(metrics).items() if key.startswith("ik."))
            < 100 * TOLERANCE["ik"][1]
        ):
            log.warning("%s has errors near rounding, so a check will miss a small change of gain.", name)
    file = baseline_file(scenario)
    data = {"format": FORMAT, "run": measured.pop(""), "variants": measured}
    write_new(file, json_text(data).encode(), force=True)
    return file


def recorded_metrics(scenario: Scenario) -> dict[str, Metrics]:
    file = baseline_file(scenario)
    if not file.is_file():
        raise InputError(f"{file} does not exist yet. Make it with: cliklab check {scenario.file} --record")
    data = read_json(file)
    try:
        recorded: dict[str, Metrics] = {"": data["run"], **data["variants"]}
        for metrics in recorded.values():
            changes(metrics, metrics)
            sum(flatten(metrics).values())
    except (KeyError, TypeError, AttributeError):
        raise InputError(f"{file} is damaged. Restore it, or make it anew with --record.") from None
    return recorded


class Held(NamedTuple):
    """One run against its record and its requirements."""

    changes: list[Change]
    failures: list[str]  # why it does not pass
    must_pass: bool

    @property
    def fails(self) -> bool:
        return self.must_pass and bool(self.failures)


def has_requirements(scenario: Scenario) -> bool:
    return any(each.document.get("require") is not None for each in (scenario, *scenario.variants().values()))


def labels_of(scenario: Scenario, strict: bool) -> list[str]:
    """Of the runs to hold: the scenario's own, which is empty, its variants', and any others that are recorded."""
    return [*dict.fromkeys(["", *(_record_if_any(scenario, strict) or ()), *scenario.variants()])]


def _record_if_any(scenario: Scenario, strict: bool) -> dict[str, Metrics] | None:
    """A scenario that must pass can be checked without a record."""
    if not baseline_file(scenario).is_file() and (strict or has_requirements(scenario)):
        return None
    return recorded_metrics(scenario)


def held(
    scenario: Scenario, settings: Settings = None, only: str | None = None, strict: bool = False
) -> dict[str, Held]:
    """By label, for the scenario and each variant; or `only` for one of them."""
    recorded, cells = _record_if_any(scenario, strict), _cells(scenario, settings, only)
    measured, found = _measure(cells), {}
    for label in labels_of(scenario, strict) if only is None else [only]:
        if label not in measured:
            found[label] = Held([Change("variant", "present", None)], [], False)
            continue
        moved = [] if recorded is None else [Change("variant", None, "present")]
        if recorded and label in recorded:
            moved = changes(recorded[label], measured[label], cells[label].controller.scheme.noise)
        found[label] = Held(moved, failures(measured[label]), strict or cells[label].require is not None)
    return found
