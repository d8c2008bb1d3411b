"""The trace: every array of one run, by name. docs/results.md lists them."""

from collections.abc import Mapping
from typing import Any

from numpy.typing import NDArray

from cliklab.robots.signals import Signal

Trace = Mapping[str, NDArray[Any]]

# Each run has two errors that are never mixed. The trace names a source's arrays with its prefix.
PREFIX = {"ik": "", "sim": "sim_"}


def sources(trace: Trace) -> list[str]:
    return [source for source, prefix in PREFIX.items() if f"{prefix}pose" in trace]


def signals(trace: Trace) -> dict[Signal, dict[str, NDArray[Any]]]:
    """The quantities that only some runs have, each by source."""
    return {
        signal: {
            source: trace[prefix + signal.key]
            for source, prefix in PREFIX.items()
            if prefix + signal.key in trace
        }
        for signal in map(Signal._make, trace["signals"].tolist())
    }
