"""Compiling only when that will pay."""

import os
import subprocess
import sys

from cliklab.core.kernels.economy import is_cheaper_uncompiled, short_lived


def test_the_first_run_of_the_demo_compiles_nothing_and_meets_its_recorded_metrics(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    for command in ("run", "check"):
        arguments = [sys.executable, "-m", "cliklab", command, "puma_second_order"]
        done = subprocess.run(
            arguments, env=environment, cwd=tmp_path, capture_output=True, text=True, check=True
        )
        assert "Compiling" not in done.stderr
    assert not list(tmp_path.rglob("*.nbc"))


def test_longer_runs_put_it_off_until_they_have_cost_as_much(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.delitem(sys.modules, "numba", raising=False)

    def in_a_new_process(seconds):
        with short_lived():
            return is_cheaper_uncompiled(seconds)

    assert not is_cheaper_uncompiled(0.1)
    assert [in_a_new_process(seconds) for seconds in (60, 5, 5, 5, 0.1)] == [False, True, True, False, True]
    (tmp_path / "cliklab" / "track_0").mkdir()
    assert not in_a_new_process(1)
