"""What `cliklab list` shows."""

from cliklab.document import Document
from cliklab.ik.schemes import SCHEMES
from cliklab.robots.catalogue import CATALOGUE
from cliklab.robots.errors import choose
from cliklab.scenario import BUNDLED


def listing(kind: str | None = None) -> dict[str, dict[str, str]]:
    """A line for each robot, scheme and bundled scenario."""
    groups = {
        "robots": {name: Document.from_file(file).get("description") for name, file in CATALOGUE.items()},
        "schemes": {name: (scheme.__doc__ or "").partition("\n")[0] for name, scheme in SCHEMES.items()},
        "scenarios": {name: Document.from_file(file).get("description") for name, file in BUNDLED.items()},
    }
    return groups if kind is None else {(name := choose("list", kind, groups)): groups[name]}
