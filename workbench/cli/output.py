"""A command's result on stdout."""

import os
import sys
from typing import Any

from cliklab.results.formats import json_text


def say(text: str) -> None:
    """A reader that has left, as `head` does, must not keep the command from writing its files."""
    try:
        print(text, flush=True)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def say_json(data: Any) -> None:
    say(json_text(data).rstrip())


def show(text: str, data: Any, as_json: bool) -> None:
    if as_json:
        say_json(data)
    else:
        say(text)
