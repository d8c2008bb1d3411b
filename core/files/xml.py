"""XML elements that remember their line, so that a fault in a URDF can be pointed at."""

import math
from dataclasses import dataclass, field
from pathlib import Path
from xml.parsers import expat

from cliklab.core.errors import InputError
from cliklab.core.files.text import MOST_DESCRIPTION_BYTES

_DEEPEST = 100


@dataclass
class Element:
    tag: str
    attributes: dict[str, str]
    where: str
    children: list["Element"] = field(default_factory=list)

    def all(self, tag: str) -> list["Element"]:
        return [child for child in self.children if child.tag == tag]

    def first(self, tag: str) -> "Element | None":
        return next(iter(self.all(tag)), None)

    def child(self, tag: str) -> "Element":
        """The child with this tag, or an empty one that gives every default."""
        return self.first(tag) or Element(tag, {}, self.where)

    def fault(self, message: str) -> InputError:
        return InputError(f"{self.where}: {message}")

    def text(self, name: str) -> str:
        if not self.attributes.get(name):
            raise self.fault(f"<{self.tag}> needs the attribute '{name}'.")
        return self.attributes[name]

    def numbers(self, name: str, default: tuple[float, ...]) -> tuple[float, ...]:
        """An attribute of as many numbers as the default has. Infinity passes only where it is the default."""
        written = self.attributes.get(name, "").strip()
        if not written:
            return default
        try:
            values = tuple(map(float, written.split()))
        except ValueError:
            values = ()
        usable = all(
            abs(value) < 1e30 or (math.isinf(default[0]) and value * default[0] > 0) for value in values
        )
        if len(values) != len(default) or not usable:
            wanted = "a number" if len(default) == 1 else f"{len(default)} numbers with spaces between"
            hint = (
                " This looks like xacro, but the file does not declare xmlns:xacro." if "$" in written else ""
            )
            raise self.fault(f'<{self.tag} {name}="{written}"> needs {wanted}.{hint}')
        return values

    def number(self, name: str, default: float) -> float:
        return self.numbers(name, (default,))[0]


def read_xml(text: str, path: Path | str) -> Element:
    """The root element of a file's text."""
    open_elements = [Element("", {}, str(path))]
    parser = expat.ParserCreate("utf-8")

    def entity(name: str, _: bool, value: str | None, *rest: object) -> None:
        if value is None or "&" in value or len(value) * text.count(f"&{name};") > MOST_DESCRIPTION_BYTES:
            raise InputError(
                f"{path}: the entity '{name}' passes the limit on entity expansion: only short, plain text."
            )

    def start(tag: str, attributes: dict[str, str]) -> None:
        element = Element(tag, attributes, f"{path}:{parser.CurrentLineNumber + skipped}")
        open_elements[-1].children.append(element)
        open_elements.append(element)
        if len(open_elements) > _DEEPEST:
            raise element.fault(f"nested deeper than the limit of {_DEEPEST} levels.")

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: open_elements.pop()
    parser.EntityDeclHandler = entity
    skipped = text[: len(text) - len(text.lstrip())].count("\n")
    try:
        parser.Parse(text.lstrip().encode(), True)
    except expat.ExpatError as error:
        raise InputError(
            f"{path}:{error.lineno + skipped}: not valid XML: {expat.ErrorString(error.code)}."
        ) from None
    return open_elements[0].children[0]
