"""A sweep's figures, and the page that holds them."""

import json
from pathlib import Path

import numpy as np

from cliklab.analysis.figures import style, sweep
from cliklab.analysis.report import page
from cliklab.results.folder import write_new
from cliklab.results.forking import share
from cliklab.results.formats import REPORT, yaml_text
from cliklab.results.report import versions
from cliklab.results.shown import Drawings
from cliklab.studies.study import Study, cell
from cliklab.studies.summary import Summary


def drawings(study: Study, summary: Summary) -> Drawings:
    grid = study.grid
    listed = {key: [cell(value) for value in values] for key, values in grid.listed.items()}
    draws = [grid.values(run) for run in range(grid.draws)]
    drawn = {key: np.array([cell(each[key]) for each in draws], dtype=float) for key in grid.drawn}
    stopped = " or ".join(each for each in ("diverged", "cut") if summary.endings[each])
    return sweep.Sweep(listed, drawn, summary.values, summary.metric, stopped).figures()


def write_report(out: Path, study: Study, summary: Summary) -> None:
    figures = drawings(study, summary)
    share(style.jobs(figures, out, ["png"]))
    plain_scenario = json.loads(json.dumps(study.scenario.document.data))  # its texts are of a class of ours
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
        page.section("Scenario", page.code(yaml_text(plain_scenario))),
        versions(),
    ]
    write_new(out / REPORT, page.document(f"{study.scenario.name}: sweep", parts).encode(), force=True)
