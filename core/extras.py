"""Packages that only an extra installs."""

import importlib
from typing import Any

from cliklab.core.errors import InputError


def from_extra(module: str, extra: str, what: str) -> Any:
    """The module; or else how to get it. `what` needs it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        is_missing = isinstance(error, ModuleNotFoundError) and error.name == module.partition(".")[0]
        fault = "is not installed" if is_missing else f"cannot be loaded ({error})"
        raise InputError(
            f'{what} needs {module}, which {fault}. Install it with: pip install "cliklab[{extra}]"'
        ) from None
