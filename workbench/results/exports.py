"""A result in other tools' formats: CSV and MAT."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from cliklab.analysis.metrics import error_norms
from cliklab.analysis.trace import PREFIX, signals, sources
from cliklab.core.arrays import Array
from cliklab.core.geometry.rotations import continuous_quaternions
from cliklab.results.record import RunRecord


def columns_of(result: RunRecord) -> Iterator[tuple[str, Array]]:
    """Every heading starts with a word of ours, so no spreadsheet takes a joint's name for a formula."""
    trace = result.trace
    yield "t", trace["t"]
    for key in ("q", "dq", "ddq", "sim_q", "sim_dq", "sim_torque"):
        if key in trace:
            yield from zip((f"{key}_{name}" for name in trace["joint_names"]), trace[key].T, strict=True)
    for key in ("desired", "pose", "sim_pose", "base_pose", "sim_base_pose"):
        if key in trace:
            parts = np.hstack([trace[key][:, :3, 3], continuous_quaternions(trace[key])])
            yield from zip(
                (f"{key}_{axis}" for axis in ("x", "y", "z", "qw", "qx", "qy", "qz")), parts.T, strict=True
            )
    norms = error_norms(trace)
    for source in sources(trace):
        yield from ((f"{source}_{name}_error", norm) for name, norm in norms[source].items())
    if "move_names" in trace:
        yield from ((key, trace[key]) for key in ("move", "tool_speed", "sim_tool_speed") if key in trace)
    for signal, by_source in signals(trace).items():
        yield from ((f"{source}_{signal.key}", values) for source, values in by_source.items())


def _csv(result: RunRecord) -> bytes:
    names, values = zip(*columns_of(result), strict=True)
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(names)
    writer.writerows(row.tolist() for row in np.column_stack(values))
    return text.getvalue().encode()


def _matlab_name(key: str) -> str:
    return re.sub("[^A-Za-z0-9]", "_", key).lstrip("_0123456789")[:63]


def _mat(result: RunRecord) -> bytes:
    from scipy.io import savemat

    arrays = {
        key: values.astype(object) if values.dtype.kind == "U" else values
        for key, values in result.trace.items()
    }
    arrays |= {
        f"{PREFIX[source]}{name}_error": norm
        for source, each in error_norms(result.trace).items()
        for name, norm in each.items()
    }
    file: Any = io.BytesIO()
    savemat(file, {_matlab_name(key): values for key, values in arrays.items()}, oned_as="column")
    return bytes(file.getvalue())


TABLE_FORMATS: dict[str, Callable[[RunRecord], bytes]] = {"csv": _csv, "mat": _mat}
