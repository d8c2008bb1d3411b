"""Finding ROS packages as ROS does: at any depth below a search path, by the name in their package.xml."""

import functools
import importlib.util
import os
import re
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path

from cliklab.core.files.remote import local_copy, record_use

_NAME = re.compile(r"<name>\s*(.*?)\s*</name>", re.DOTALL)
_IGNORED = {"CATKIN_IGNORE", "COLCON_IGNORE", "AMENT_IGNORE"}
_BUNDLED = "cliklab.scenarios"  # to look for any other dotted name would import its parent
_MOST_FOLDERS = 20_000  # below one search path


def _name_of(folder: Path) -> str | None:
    with suppress(OSError, ValueError):
        text = re.sub(
            r"<!--.*?-->", "", (folder / "package.xml").read_text(errors="replace"), flags=re.DOTALL
        )
        return match[1] if (match := _NAME.search(text)) else None
    return None


def _crawled(root: Path) -> dict[str, Path]:
    """The packages below a folder, the nearest first. None lies within another."""
    found: dict[str, Path] = {}
    waiting, seen = deque([root]), set[str]()
    while waiting and len(seen) < _MOST_FOLDERS:
        with suppress(OSError, ValueError):
            if (real := os.path.realpath(folder := waiting.popleft())) in seen:
                continue
            seen.add(real)
            entries = sorted(os.scandir(folder), key=lambda entry: entry.name)
            if folder != root and _IGNORED & {entry.name for entry in entries}:
                continue
            if name := _name_of(folder):
                found.setdefault(name, folder)
            else:
                waiting += [Path(each) for each in entries if each.is_dir() and not each.name.startswith(".")]
    return found


class Packages:
    """The packages that one robot description can reach. Each search path is crawled at most once."""

    def __init__(self, given: Mapping[str, str]) -> None:
        """Folders by their package's name; those that hold packages stand under numbers."""
        self._given = given
        self._crawled = functools.cache(_crawled)

    def folders(self, package: str, near: Path) -> Iterator[Path]:
        """Where a package may be: where the scenario says, in and above `near`, on the ROS search paths, in the
        same workspace, or among installed Python packages."""
        if package in self._given:
            yield Path(self._given[package])
        above = [near.absolute(), *near.absolute().parents]
        own = [parent for parent in above if _name_of(parent)]
        yield from (self._used(parent) for parent in own if _name_of(parent) == package)
        roots = [Path(root) for name, root in self._given.items() if not name.strip("0123456789")]
        for variable, inner in (("ROS_PACKAGE_PATH", ""), ("AMENT_PREFIX_PATH", "share")):
            roots += [Path(root, inner) for root in os.environ.get(variable, "").split(os.pathsep) if root]
        yield from self._below(roots, package)
        yield from (root for root in roots if root.name == package)
        yield from (local_copy(root / package) for root in (*roots, *above))
        with suppress(ValueError):
            if (package.isidentifier() or package == _BUNDLED) and (
                spec := importlib.util.find_spec(package)
            ):
                yield from map(Path, spec.submodule_search_locations or ())
        if own:
            yield from self._below(
                [own[0].parent, *[parent for parent in above if parent.name == "src"][:1]], package
            )

    def _below(self, roots: Iterable[Path], package: str) -> Iterator[Path]:
        for root in roots:
            if found := self._crawled(local_copy(root)).get(package):
                yield self._used(found)

    @staticmethod
    def _used(folder: Path) -> Path:
        record_use(folder / "package.xml")
        return folder
