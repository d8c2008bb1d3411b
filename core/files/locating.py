"""Finding the files that a scenario or a robot description refers to."""

import importlib.util
import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from urllib.parse import unquote

from cliklab.core.errors import InputError
from cliklab.core.files.remote import local_copy, record_use

Packages = Mapping[str, str]  # folders by their package's name; those that hold packages stand under numbers


class Text(str):
    """A value that knows the folder of the file it was written in, so that it can be a path from there."""

    folder = Path()


def folder_of(written: object) -> Path:
    return written.folder if isinstance(written, Text) else Path()


def existing_file(written: object) -> str:
    """The absolute path of a file that a scenario names."""
    if not isinstance(written, str):
        raise InputError("needs the path of a file.")
    if (file := locate(written, folder_of(written))) is None:
        raise InputError(f"there is no file {places(written, folder_of(written))[0]}.")
    return os.path.abspath(file)


def package_folders(package: str, folder: Path, packages: Packages) -> Iterator[Path]:
    """Where a ROS package may be: where the scenario says, in and above `folder`, on the ROS search paths, or
    among installed Python packages."""
    if package in packages:
        yield Path(packages[package])
    above = [folder.absolute(), *folder.absolute().parents]
    for parent in above:
        with suppress(OSError):
            if f"<name>{package}</name>" in (parent / "package.xml").read_text(errors="replace"):
                record_use(parent / "package.xml")
                yield parent
    searched = [root for name, root in packages.items() if not name.strip("0123456789")]
    for variable, inner in (("ROS_PACKAGE_PATH", ""), ("AMENT_PREFIX_PATH", "/share")):
        searched += [root + inner for root in os.environ.get(variable, "").split(os.pathsep) if root]
    yield from (Path(root) for root in searched if Path(root).name == package)
    yield from (local_copy(root / package) for root in (*map(Path, searched), *above))
    with suppress(ValueError):
        if package.isidentifier() and (spec := importlib.util.find_spec(package)):
            yield from map(Path, spec.submodule_search_locations or ())


def places(reference: str, folder: Path, packages: Packages | None = None) -> list[Path]:
    """Where a path, `file://` or `package://` reference made from `folder` may point, likeliest first."""
    if reference.startswith("file://"):
        return [folder / unquote(reference.removeprefix("file://"))]
    if not reference.startswith("package://"):
        return [folder / os.path.expanduser(reference.replace("\\", "/").replace("\0", ""))]
    package, _, rest = reference.removeprefix("package://").partition("/")
    # The package's own folder may have another name, after a download or a copy.
    renamed = [folder.absolute(), folder.absolute().parent]
    return [root / rest for root in (*package_folders(package, folder, packages or {}), *renamed)]


def locate(reference: str, folder: Path, packages: Packages | None = None) -> Path | None:
    file = next(filter(os.path.isfile, map(local_copy, places(reference, folder, packages))), None)
    if file:
        record_use(file)
    return file
