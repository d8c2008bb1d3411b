"""What all of cliklab's own files share: the format number, and how JSON and YAML are written."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import yaml

from cliklab.core.errors import InputError, choose
from cliklab.core.files.text import read_text

FORMAT = 1
METRICS = "metrics.json"
REPORT = "report.html"
FIGURE_FORMATS = ("png", "pdf", "svg")


def json_text(data: Any) -> str:
    return json.dumps(data, indent=1, allow_nan=False) + "\n"


def yaml_text(data: Any) -> str:
    return yaml.safe_dump(data, sort_keys=False, default_flow_style=None, allow_unicode=True)


def read_json(path: Path) -> dict[str, Any]:
    """One of cliklab's own JSON files."""
    try:
        data = json.loads(read_text(path))
    except json.JSONDecodeError as error:
        raise InputError(f"{path}:{error.lineno}: not valid JSON: {error.msg}.") from None
    if not isinstance(data, dict) or "format" not in data:
        raise InputError(f"{path} was not written by cliklab: it has no format number.")
    if data["format"] != FORMAT:
        raise InputError(f"{path} has format {data['format']}, but this cliklab reads format {FORMAT}.")
    return data


def figure_formats(formats: Sequence[str]) -> list[str]:
    """PNG, and the others that were asked for."""
    names = ["png", *([formats] if isinstance(formats, str) else formats)]
    return list(dict.fromkeys(choose("figure format", name, FIGURE_FORMATS) for name in names))
