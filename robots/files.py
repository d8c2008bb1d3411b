"""Reading users' text files, and finding the files that a robot description refers to."""

import codecs
import importlib.util
import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from urllib.parse import unquote

from cliklab.robots.errors import InputError
from cliklab.robots.mirror import mirrored, note

MOST_DESCRIPTION_BYTES = 10_000_000  # of a YAML, URDF or DH file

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


def read_text(path: Path, most_bytes: int = MOST_DESCRIPTION_BYTES) -> str:
    """A file's text, whether it was saved as UTF-8, UTF-16 or Windows-1252."""
    try:
        with path.open("rb") as file:
            too_large = os.fstat(file.fileno()).st_size > most_bytes
            raw = b"" if too_large else file.read(most_bytes if not path.is_file() else -1)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', error)}.") from None
    if too_large:
        raise InputError(f"{path} is over the limit of {most_bytes // 10**6} MB for such a file.")
    if raw.startswith(b"PK\x03\x04"):
        raise InputError(f"{path} is a spreadsheet or an archive. Save it as text, such as CSV.")
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encodings = ["utf-16"]
    elif b"\0" in raw[:2]:
        encodings = ["utf-16-be" if raw[0] == 0 else "utf-16-le"]
    else:
        encodings = ["utf-8-sig", "cp1252"]
    for encoding in encodings:
        try:
            return raw.decode(encoding)
        except UnicodeDecodeError:
            continue
    raise InputError(f"{path} is not a text file in UTF-8, UTF-16 or Windows-1252.")


def package_folders(package: str, folder: Path, packages: Packages) -> Iterator[Path]:
    """Where a ROS package may be: where the scenario says, in and above `folder`, on the ROS search paths, or
    among installed Python packages."""
    if package in packages:
        yield Path(packages[package])
    above = [folder.absolute(), *folder.absolute().parents]
    for parent in above:
        with suppress(OSError):
            if f"<name>{package}</name>" in (parent / "package.xml").read_text(errors="replace"):
                note(parent / "package.xml")
                yield parent
    searched = [root for name, root in packages.items() if not name.strip("0123456789")]
    for variable, inner in (("ROS_PACKAGE_PATH", ""), ("AMENT_PREFIX_PATH", "/share")):
        searched += [root + inner for root in os.environ.get(variable, "").split(os.pathsep) if root]
    yield from (Path(root) for root in searched if Path(root).name == package)
    yield from (mirrored(root / package) for root in (*map(Path, searched), *above))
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
    file = next(filter(os.path.isfile, map(mirrored, places(reference, folder, packages))), None)
    if file:
        note(file)
    return file
