"""A finished sweep, judged by one metric."""

from collections import Counter
from collections.abc import Collection
from contextlib import suppress
from typing import Any

import numpy as np

from cliklab.analysis.metrics import ending, main_metric
from cliklab.core.errors import InputError, choose
from cliklab.results import tables
from cliklab.results.formats import FORMAT
from cliklab.studies.grid import Grid
from cliklab.studies.sheet import Sheet
from cliklab.studies.study import cell

_MOST_RANKED = 10
_MOST_FAILURES = 3  # that are quoted


def chosen_metric(asked: str | None, metrics: Collection[str]) -> str:
    return choose("metric", asked, metrics) if asked else main_metric(metrics)


def _short(text: str) -> str:
    with suppress(ValueError):
        return f"{float(text):.5g}"
    return text


class Summary:
    def __init__(self, sheet: Sheet, grid: Grid, metric: str | None) -> None:
        if not sheet.metrics:
            raise InputError(f"no run could start. The first: {next(sheet.rows())['reason']}")
        self.grid, self.metric = grid, chosen_metric(metric, sheet.metrics)
        self.values = np.full(grid.runs, np.nan)  # NaN where a run has none, and infinity where it stopped
        self.counts, self._findings, self._failures = Counter[str](), Counter[str](), list[str]()
        self.endings = Counter[str]()  # as `counts`, but with cuts apart
        for row in sheet.rows():
            self._count(row)
        order = np.argsort(self.values, kind="stable")[:_MOST_RANKED].tolist()
        self._ranked = [run for run in order if np.isfinite(self.values[run])]
        self.rows = [["run", *grid.keys, self.metric, "findings"]]
        for run in self._ranked:
            row = sheet.row(run)
            varied = list(row.values())[1 : 1 + len(grid.keys)]
            self.rows.append(
                [str(run), *map(_short, varied), tables.number(self.values[run]), row["findings"]]
            )

    def _count(self, row: dict[str, str]) -> None:
        run, status = int(row["run"]), row["status"]
        self.counts[status] += 1
        self.endings[ending(status, row["findings"].split())] += 1
        if status == "ok":
            self._findings.update(row["findings"].split())
        elif status == "error" and len(self._failures) < _MOST_FAILURES:
            self._failures.append(f"Run {run} failed: {row['reason']}")
        with suppress(ValueError):
            self.values[run] = np.inf if status == "diverged" else float(row[self.metric])

    @property
    def best(self) -> dict[str, float | int | str] | None:
        """The varied values of the best run."""
        if not self._ranked:
            return None
        return {key: cell(value) for key, value in self.grid.values(self._ranked[0]).items()}

    @property
    def sentence(self) -> str:
        counts = ", ".join(f"{count} {status}" for status, count in self.endings.most_common())
        text = f"{self.grid.runs} runs: {counts}."
        if best := self.best:
            where = ", ".join(f"{key} = {_short(str(value))}" for key, value in best.items())
            text += f" The least {self.metric} is {self.values[self._ranked[0]]:.3g}, at {where}."
        return text

    @property
    def faults(self) -> list[str]:
        findings = self._findings.most_common()
        return self._failures + [
            f"{count} that ended ok have the finding {kind}." for kind, count in findings
        ]

    def text(self) -> str:
        return "\n".join([self.sentence, tables.table(self.rows), *(f"! {fault}" for fault in self.faults)])

    def data(self) -> dict[str, Any]:
        counts = {"runs": self.grid.runs, "status": self.counts}
        return {"format": FORMAT, **counts, "metric": self.metric, "best": self.best}
