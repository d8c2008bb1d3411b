"""Several runs side by side: a scenario's variants, several schemes, or earlier results."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cliklab.document import Document
from cliklab.folder import writing
from cliklab.result import FORMAT, Result, json_text
from cliklab.robots.errors import log
from cliklab.runs import execute
from cliklab.scenario import Plan, Scenario


def _unused(name: str, taken: Iterable[str], pattern: str) -> str:
    names, candidate, number = set(taken), name, 1
    while candidate in names:
        number += 1
        candidate = pattern.format(name, number)
    return candidate


def entries(
    sources: Sequence[str], schemes: Sequence[str], settings: Sequence[str]
) -> dict[str, Plan | Result]:
    """What to compare, by label. Every scenario is checked before any of them runs."""
    found: dict[str, Plan | Result] = {}
    for source in sources:
        if Path(source, "metrics.json").is_file() and not (schemes or settings):
            result = Result.load(Path(source))
            found[_unused(result.name, found, "{} ({})")] = result
            continue
        scenario = Scenario.open(source)
        changes = {name: {"ik.scheme": Document.from_data(name, f"--scheme {name}")} for name in schemes}
        variants = {
            name: scenario.overridden(change) for name, change in changes.items()
        } or scenario.variants()
        prefix = f"{scenario.name}: " if len(sources) > 1 and variants else ""
        for label, variant in (variants or {scenario.name: scenario}).items():
            found[_unused(prefix + label, found, "{} ({})")] = variant.with_settings(settings).plan()
    if len(found) < 2:
        log.warning("Only one run to show. Add variants to the scenario, or name schemes with --scheme.")
    return found


@dataclass(frozen=True)
class Comparison:
    title: str
    results: dict[str, Result]

    @staticmethod
    def of(title: str, entries: dict[str, Plan | Result], sim: bool) -> "Comparison":
        results = {
            label: entry if isinstance(entry, Result) else execute(label, entry, sim)
            for label, entry in entries.items()
        }
        return Comparison(title, results)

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
        with writing(folder) as draft:
            (draft / "comparison.json").write_text(json_text(self.summary()), encoding="utf-8")
            for label, name in self.folders().items():
                (draft / name).mkdir()
                self.results[label].write(draft / name, formats=[])
            if formats:
                from cliklab.analysis import overlay, style  # loads Matplotlib

                traces = {label: result.trace for label, result in self.results.items()}
                diverged = [label for label, result in self.results.items() if result.diverged]
                style.save(overlay.comparison_figures(traces, diverged, self.title), draft, formats)
