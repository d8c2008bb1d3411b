import os
import subprocess
import sys

CALLER = """
from callee import factor
from cliklab.core.kernels import compiled
from cliklab.core.kernels import kernel

@kernel
def scaled(x: float) -> float:
    return factor() * x

if __name__ == "__main__":
    print(compiled(scaled)(2.0))
"""
CALLEE = "from cliklab.core.kernels import kernel\n@kernel\ndef factor():\n    return {}\n"


def test_the_cache_is_announced_once_sees_an_edited_callee_and_heals(tmp_path):
    def run(factor):
        (tmp_path / "callee.py").write_text(CALLEE.format(factor))
        env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        done = subprocess.run(
            [sys.executable, "-B", "caller.py"], cwd=tmp_path, env=env, capture_output=True, text=True
        )
        return float(done.stdout), "Compiling" in done.stderr

    (tmp_path / "caller.py").write_text(CALLER)
    assert [run(3.0), run(3.0), run(5.0)] == [(6.0, True), (6.0, False), (10.0, True)]
    for suffix in ("nbc", "nbi"):
        for file in (tmp_path / "cache").rglob(f"*.{suffix}"):
            file.write_bytes(file.read_bytes()[:40])
        assert [run(5.0), run(5.0)] == [(10.0, True), (10.0, False)]
