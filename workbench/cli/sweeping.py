"""`cliklab sweep`."""

from collections.abc import Sequence
from contextlib import closing
from pathlib import Path

from tqdm import tqdm

from cliklab.cli.output import show
from cliklab.core.errors import InputError, log
from cliklab.core.settings.document import Document
from cliklab.results.formats import REPORT
from cliklab.scenario.source import Scenario, read_settings
from cliklab.studies import cluster, pool
from cliklab.studies.grid import read_varied
from cliklab.studies.sheet import Sheet, opened
from cliklab.studies.study import Study
from cliklab.studies.summary import Summary, chosen_metric

_OUTPUTS = ("curves.png", "maps.png", "spread.png", REPORT)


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
        if sheet.missing():
            for name in _OUTPUTS:
                (out / name).unlink(missing_ok=True)
        _fill(sheet, study, workers, scheduler, metric)
        summary = Summary(sheet, study.grid, metric)
        show(summary.text(), summary.data(), as_json)
        if plots:
            from cliklab.studies.sweep_report import write_report  # loads Matplotlib

            write_report(out, study, summary)
    log.warning("Wrote %s", out)


def _fill(sheet: Sheet, study: Study, workers: int | None, scheduler: str | None, metric: str | None) -> None:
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
                # Refuse a misspelt metric as soon as it is clear that no later run can have it.
                if metric and sheet.metrics and study.grid.is_numeric:
                    chosen_metric(metric, sheet.metrics)
    except KeyboardInterrupt:
        log.warning(
            "Stopped with %d of %d runs saved. The same command resumes.", total - len(sheet.missing()), total
        )
        raise
    sheet.rewrite()
