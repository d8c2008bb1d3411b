"""`cliklab play`."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from cliklab.cli.output import say
from cliklab.core.extras import from_extra
from cliklab.live.session import Session
from cliklab.live.view import View


def play(
    source: str,
    keys: dict[str, Any],
    schemes: list[str],
    settings: list[str] | None,
    out: Path | None,
    address: tuple[str, int],
) -> None:
    viser = from_extra("viser", "play", "cliklab play")
    view = View(viser, Session(source, keys, schemes, settings, out), *address)
    view.frame(0.0, with_panels=True)
    say(f"Open {view.address} in a browser. Ctrl-C ends it.")
    with suppress(KeyboardInterrupt):
        view.run()
