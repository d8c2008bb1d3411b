"""The result of one run, in memory and as a folder."""

import json
import os
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from cliklab.analysis.metrics import Metrics
from cliklab.analysis.trace import Trace
from cliklab.folder import settle, writing
from cliklab.forking import share
from cliklab.robots.errors import InputError, choose
from cliklab.robots.files import read_text

FORMAT = 1
METRICS = "metrics.json"
REPORT = "report.html"
FIGURE_FORMATS = ("png", "pdf", "svg")


def json_text(data: Any) -> str:
    return json.dumps(data, indent=1, allow_nan=False) + "\n"


def yaml_text(data: Any) -> str:
    return yaml.safe_dump(data, sort_keys=False, default_flow_style=None, allow_unicode=True)


def read_json(path: Path) -> dict[str, Any]:
    """One of cliklab's own JSON files."""
    try:
        data = json.loads(read_text(path))
    except json.JSONDecodeError as error:
        raise InputError(f"{path}:{error.lineno}: not valid JSON: {error.msg}.") from None
    if not isinstance(data, dict) or "format" not in data:
        raise InputError(f"{path} was not written by cliklab: it has no format number.")
    if data["format"] != FORMAT:
        raise InputError(f"{path} has format {data['format']}, but this cliklab reads format {FORMAT}.")
    return data


def figure_formats(formats: Sequence[str]) -> list[str]:
    """PNG, and the others that were asked for."""
    names = ["png", *([formats] if isinstance(formats, str) else formats)]
    return list(dict.fromkeys(choose("figure format", name, FIGURE_FORMATS) for name in names))


@dataclass(frozen=True)
class Result:
    name: str
    scenario: dict[str, Any] = field(repr=False)  # with every default filled in
    metrics: Metrics
    trace: Trace = field(repr=False)

    @property
    def diverged(self) -> bool:
        return bool(self.metrics["status"] != "ok")

    @property
    def title(self) -> str:
        return f"{self.name}: {self.scenario['ik']['scheme']}, {1000 * self.scenario['ik']['dt']:g} ms step"

    @property
    def scenario_text(self) -> str:
        return yaml_text(self.scenario)

    def _repr_html_(self) -> str:
        from cliklab.report import notebook_html

        return notebook_html(self)

    def save(self, folder: str | os.PathLike[str], plots: bool = True, formats: Sequence[str] = ()) -> Path:
        """Write the result folder. `formats` adds "pdf" or "svg" figures to the PNG ones."""
        with writing(Path(folder), METRICS) as draft:
            self.write(draft, figure_formats(formats) if plots else [])
        return Path(folder)

    def write(self, folder: Path, formats: Sequence[str]) -> None:
        (folder / "scenario.yaml").write_text(self.scenario_text, encoding="utf-8")
        (folder / METRICS).write_text(json_text(self.metrics), encoding="utf-8")
        np.savez(folder / "trace.npz", allow_pickle=False, **self.trace)
        if formats:
            from cliklab import report
            from cliklab.analysis import figures, style  # loads Matplotlib

            title = self.title + " (diverged)" * self.diverged
            drawing = style.jobs(figures.run_figures(self.trace, title), folder, formats)
            share([*drawing, lambda: (folder / REPORT).write_text(report.run_report(self), encoding="utf-8")])

    @staticmethod
    def load(folder: Path) -> "Result":
        settle(folder)
        metrics = read_json(folder / METRICS)
        try:
            scenario = yaml.safe_load(read_text(folder / "scenario.yaml"))
            with np.load(folder / "trace.npz") as arrays:
                trace = dict(arrays)
        except (OSError, ValueError, EOFError, zipfile.BadZipFile, yaml.YAMLError) as error:
            raise InputError(f"the result in {folder} is damaged: {error}") from None
        return Result(folder.absolute().name, scenario, metrics, trace)
