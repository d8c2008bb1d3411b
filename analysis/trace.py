"""The trace: every array of one run, by name. docs/results.md lists them."""

from collections.abc import Mapping
from typing import Any

from numpy.typing import NDArray

Trace = Mapping[str, NDArray[Any]]

# Each run has two errors that are never mixed. The trace names a source's arrays with its prefix.
PREFIX = {"ik": "", "sim": "sim_"}


def sources(trace: Trace) -> list[str]:
    return [source for source, prefix in PREFIX.items() if f"{prefix}pose" in trace]
