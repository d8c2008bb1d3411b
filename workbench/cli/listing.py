"""What `cliklab list` shows."""

from cliklab.cli.output import show
from cliklab.core.errors import choose
from cliklab.core.settings.document import Document
from cliklab.results import tables
from cliklab.robots.catalogue import CATALOGUE
from cliklab.scenario import plugins
from cliklab.scenario.registry import SCHEMES
from cliklab.scenario.source import BUNDLED


def list_all(kind: str | None, as_json: bool) -> None:
    """A line for each robot, scheme and bundled scenario."""
    plugins.provide()
    groups = {
        "robots": {name: Document.from_file(file).get("description") for name, file in CATALOGUE.items()},
        "schemes": {name: (scheme.__doc__ or "").partition("\n")[0] for name, scheme in SCHEMES.items()},
        "scenarios": {name: Document.from_file(file).get("description") for name, file in BUNDLED.items()},
    }
    if kind is not None:
        groups = {(name := choose("list", kind, groups)): groups[name]}
    rows = {name: [[f"  {key}", text] for key, text in group.items()] for name, group in groups.items()}
    lists = "\n\n".join(f"{name.capitalize()}\n{tables.table(lines, left=2)}" for name, lines in rows.items())
    show(lists, groups, as_json)
