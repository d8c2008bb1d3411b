"""The studies as functions, their tables and figures, the example notebook, and the plugin for pytest."""

import json
import subprocess
import sys

import nbformat
import numpy as np
import pandas as pd
import pytest
from nbclient import NotebookClient

import cliklab
from support import LINE, ROOT, peak, run_ik


def test_compare_takes_schemes_mappings_and_results(tmp_path):
    compared = cliklab.compare(LINE, schemes=["inverse", "transpose"], settings={"ik.dt": "4 ms"}, sim=False)
    table = pd.DataFrame(compared.table()).set_index("label")
    assert (
        table["ik.position.peak"]["inverse"]
        == peak(run_ik(LINE, ik={"dt": 0.004}))
        < table["ik.position.peak"]["transpose"]
    )
    assert (
        "inverse" in compared.verdict and "<img" in compared._repr_html_() and "transpose" in repr(compared)
    )
    figure = compared.figures()["errors"]
    assert len(figure.axes[0].lines) == 2 and figure._repr_png_().startswith(b"\x89PNG")
    folder = compared.save(tmp_path / "both", plots=False)
    stored = cliklab.load_result(folder / "inverse")
    assert stored.metrics == compared.results["inverse"].metrics and pd.DataFrame(stored.table()).shape[
        0
    ] == len(stored.trace["t"])
    assert list(cliklab.compare(stored, LINE, sim=False).results) == ["inverse", "scenario"]
    with pytest.raises(cliklab.InputError, match="It holds these"):
        cliklab.load_result(folder)


def test_check_passes_until_something_moves(tmp_path):
    (file := tmp_path / "line.yaml").write_text(json.dumps(LINE))
    with pytest.raises(cliklab.InputError, match="--record"):
        cliklab.check(file)
    assert cliklab.check(file, record=True).passed and cliklab.check(tmp_path).passed
    moved = cliklab.check(file, settings={"ik.gain": 50})
    assert not moved.passed and not moved and "ik.position.peak" in set(pd.DataFrame(moved.table())["name"])
    assert not json.loads((moved.save(tmp_path / "out") / "check.json").read_text())["passed"]


def test_a_sweep_knows_a_law_of_the_program_and_can_be_resumed_from_where_it_was_saved(tmp_path, caplog):
    @cliklab.law
    def own(task, gain=10.0):
        return np.linalg.solve(task.jacobian, task.velocity + gain * task.error)

    arguments = {
        "vary": {"ik.gain": [10, 100, 900]},
        "settings": {"ik": {"scheme": "own", "dt": 0.004}},
        "sim": False,
    }
    swept = cliklab.sweep(LINE, **arguments)
    table = pd.DataFrame(swept.table())
    assert table["status"].tolist() == ["ok", "ok", "diverged"] and table["ik.position.peak"].dtype == float
    assert swept.best == {"ik.gain": 100} and list(swept.figures()) == ["curves"]
    assert (
        cliklab.sweep(LINE, out=swept.save(tmp_path / "kept"), **arguments).best == swept.best
        and "3 of 3 runs are saved" in caplog.text
    )


@pytest.mark.slow
def test_a_script_needs_no_guard_for_its_workers(tmp_path):
    (tmp_path / "s.py").write_text(
        f"import cliklab\nprint(cliklab.sweep({LINE}, {{'ik.gain': [10, 50]}}, sim=False, workers=2).best)"
    )
    done = subprocess.run([sys.executable, tmp_path / "s.py"], capture_output=True, text=True)
    assert done.stdout == "{'ik.gain': 50}\n", done.stderr


@pytest.mark.slow
def test_the_example_notebook_runs(tmp_path):
    notebook = nbformat.read(ROOT / "docs/tour.ipynb", as_version=4)
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    shown = {
        kind
        for cell in notebook.cells
        for output in cell.get("outputs", ())
        for kind in output.get("data", ())
    }
    assert shown >= {"text/html", "image/png"}


@pytest.mark.slow
def test_pytest_collects_each_variant_and_prints_what_moved(tmp_path):
    def run_pytest(*arguments):
        return subprocess.run(
            [sys.executable, "-m", "pytest", "-q", *arguments], cwd=tmp_path, capture_output=True, text=True
        ).stdout

    (file := tmp_path / "line.yaml").write_text(
        json.dumps(LINE | {"variants": {"slow": {"ik.gain": 10}, "fast": {"ik.gain": 200}}})
    )
    (tmp_path / "unrecorded.yaml").write_text(json.dumps(LINE))
    (tmp_path / "test_own.py").write_text(
        "import sys\ndef test_it():\n    assert not {'numpy', 'cliklab.core'} & set(sys.modules)"
    )
    cliklab.check(file, record=True)
    assert "1 passed" in run_pytest("-p", "no:hypothesispytest")
    file.write_text(file.read_text().replace("200", "150"))
    out = run_pytest("--cliklab", "--ignore", "test_own.py")
    assert (
        "1 failed, 2 passed" in out
        and "line.yaml::fast" in out
        and "ik.position.peak" in out
        and "Traceback" not in out
    )
