"""What `cliklab list` shows."""

from cliklab import plugins, tables
from cliklab.commands.output import show
from cliklab.document import Document
from cliklab.robots.catalogue import CATALOGUE
from cliklab.robots.errors import choose
from cliklab.scenario import BUNDLED
from cliklab.schemes import SCHEMES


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
