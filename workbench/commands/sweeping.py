"""`cliklab sweep`."""

import json
from collections import Counter
from collections.abc import Sequence
from contextlib import closing, suppress
from pathlib import Path

import numpy as np
from tqdm import tqdm

from cliklab import tables
from cliklab.analysis import page
from cliklab.analysis.metrics import main_metric
from cliklab.document import Document
from cliklab.folder import write_new
from cliklab.forking import share
from cliklab.result import FORMAT, REPORT, json_text, yaml_text
from cliklab.robots.errors import InputError, choose, log
from cliklab.scenario import Scenario, read_settings
from cliklab.studies import cluster, pool
from cliklab.studies.grid import read_varied
from cliklab.studies.sheet import Sheet, opened
from cliklab.studies.study import Study, cell

_SHOWN = 10  # rows of a table


def study_of(
    source: str, settings: Sequence[str], vary: Sequence[str], draws: int | None, seed: int | None, sim: bool
) -> Study:
    """--vary replaces the scenario's own sweep section."""
    changes = read_settings(settings) | ({"sweep": read_varied(vary)} if vary else {})
    counts = {"sweep.draws": draws, "sweep.seed": seed}
    changes |= {key: Document.from_data(count) for key, count in counts.items() if count is not None}
    return Study.of(Scenario.open(source).overridden(changes), sim)


def sweep(
    study: Study,
    out: Path | None,
    workers: int | None,
    scheduler: str | None,
    restart: bool,
    metric: str | None,
    plots: bool,
    as_json: bool,
) -> None:
    if workers and scheduler:
        raise InputError("--workers counts local processes, so it cannot go with --scheduler.")
    out = out or Path("results", f"{study.scenario.name}-sweep")
    with opened(out, study, restart) as sheet:
        for name in ("curves.png", "maps.png", "spread.png", REPORT) if sheet.missing() else ():
            (out / name).unlink(missing_ok=True)
        _fill(sheet, study, workers, scheduler)
        metrics = sheet.columns[len(sheet.fixed) :]
        if not metrics:
            raise InputError(f"no run could start. The first: {next(sheet.rows())['reason']}")
        summary = _Summary(
            sheet, study, choose("metric", metric, metrics) if metric else main_metric(metrics)
        )
        if as_json:
            print(
                json_text(
                    {
                        "format": FORMAT,
                        "runs": study.grid.runs,
                        "status": summary.counts,
                        "metric": summary.metric,
                        "best": summary.best,
                    }
                ).rstrip()
            )
        else:
            print(
                "\n".join(
                    [summary.sentence, tables.table(summary.rows), *(f"! {each}" for each in summary.faults)]
                )
            )
        if plots:
            _report(out, study, summary)
    log.warning("Wrote %s", out)


def _fill(sheet: Sheet, study: Study, workers: int | None, scheduler: str | None) -> None:
    missing, total = sheet.missing(), study.grid.runs
    if len(missing) < total:
        log.warning(
            "%d of %d runs are saved already; --restart would run them again.", total - len(missing), total
        )
    answers = (
        cluster.answers(study, missing, scheduler)
        if scheduler and missing
        else pool.answers(study, missing, workers)
    )
    try:
        with (
            closing(answers),
            tqdm(total=total, initial=total - len(missing), unit="run", disable=None) as bar,
        ):
            for run, row in answers:
                sheet.add(row or study.row(run, "error", pool.DIED))
                bar.update()
    except KeyboardInterrupt:
        log.warning(
            "Stopped with %d of %d runs saved. The same command resumes.", total - len(sheet.missing()), total
        )
        raise
    sheet.rewrite()


class _Summary:
    """One metric of every run: NaN where it has none, and infinity where it diverged."""

    def __init__(self, sheet: Sheet, study: Study, metric: str) -> None:
        self.metric, self.values = metric, np.full(study.grid.runs, np.nan)
        self.counts, self.faults = Counter[str](), list[str]()
        findings = Counter[str]()
        for row in sheet.rows():
            self.counts[row["status"]] += 1
            findings.update(row["findings"].split() if row["status"] == "ok" else ())
            with suppress(ValueError):
                self.values[int(row["run"])] = np.inf if row["status"] == "diverged" else float(row[metric])
            if row["status"] == "error" and len(self.faults) < 3:
                self.faults.append(f"Run {row['run']} failed: {row['reason']}")
        ranked = [
            run
            for run in np.argsort(self.values, kind="stable")[:_SHOWN].tolist()
            if np.isfinite(self.values[run])
        ]
        shown = {int(row["run"]): row for row in sheet.rows() if int(row["run"]) in ranked}
        names, keys = ["run", *study.grid.keys], sheet.columns[1 : 1 + len(study.grid.keys)]
        self.rows = [[*names, metric, "findings"]] + [
            [
                str(run),
                *(_short(shown[run][key]) for key in keys),
                tables.number(self.values[run]),
                shown[run]["findings"],
            ]
            for run in ranked
        ]
        self.best = (
            {key: cell(each) for key, each in study.grid.values(ranked[0]).items()} if ranked else None
        )
        counts = ", ".join(f"{count} {status}" for status, count in self.counts.most_common())
        self.sentence = f"{study.grid.runs} runs: {counts}."
        if self.best:
            where = ", ".join(f"{key} = {_short(str(value))}" for key, value in self.best.items())
            self.sentence += f" The least {metric} is {self.values[ranked[0]]:.3g}, at {where}."
        self.faults += [
            f"{count} that ended ok have the finding {kind}." for kind, count in findings.most_common()
        ]


def _short(text: str) -> str:
    with suppress(ValueError):
        return f"{float(text):.5g}"
    return text


def _report(out: Path, study: Study, summary: _Summary) -> None:
    from cliklab.analysis import style, sweep_figures  # loads Matplotlib
    from cliklab.report import versions

    grid = study.grid
    listed = {key: [cell(value) for value in values] for key, values in grid.listed.items()}
    draws = [grid.values(run) for run in range(grid.draws)]
    drawn = {key: np.array([cell(each[key]) for each in draws], dtype=float) for key in grid.drawn}
    figures = sweep_figures.Sweep(listed, drawn, summary.values, summary.metric).figures()
    share(style.jobs(figures, out, ["png"]))
    parts = [
        page.verdict(summary.sentence, summary.best is None),
        page.bullets(summary.faults),
        *(
            page.section(name.capitalize(), page.image((out / f"{name}.png").read_bytes(), name))
            for name in figures
        ),
        page.section(
            "The best runs", page.table(summary.rows), page.paragraph("sweep.csv holds every run.", "note")
        ),
        page.section("Scenario", page.code(yaml_text(json.loads(json.dumps(study.scenario.document.data))))),
        versions(),
    ]
    write_new(out / REPORT, page.document(f"{study.scenario.name}: sweep", parts).encode(), force=True)
