"""Reading users' text files, and finding the files that a robot description refers to."""

import codecs
import importlib.util
import os
from pathlib import Path
from urllib.parse import unquote

from cliklab.robots.errors import InputError


def read_text(path: Path) -> str:
    """A file's text, whether it was saved as UTF-8, UTF-16 or Windows-1252."""
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}.") from None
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


def places(reference: str, folder: Path) -> list[Path]:
    """Where a path, `file://` or `package://` reference made from `folder` may point, likeliest first.

    A package is looked for in and above that folder, on the ROS search paths, and among installed Python
    packages.
    """
    if reference.startswith("file://"):
        return [folder / unquote(reference.removeprefix("file://"))]
    if not reference.startswith("package://"):
        return [folder / os.path.expanduser(reference.replace("\\", "/"))]  # noqa: PTH111 (never raises)
    package, _, rest = reference.removeprefix("package://").partition("/")
    above = [folder.absolute(), *folder.absolute().parents]
    roots = [parent / package for parent in above]
    for variable, inner in (("ROS_PACKAGE_PATH", ""), ("AMENT_PREFIX_PATH", "share")):
        roots += [
            Path(root, inner, package) for root in os.environ.get(variable, "").split(os.pathsep) if root
        ]
    if package.isidentifier() and (spec := importlib.util.find_spec(package)):
        roots += map(Path, spec.submodule_search_locations or ())
    roots += above[:2]  # the package's folder, renamed by a download or a copy
    return [root / rest for root in roots]


def locate(reference: str, folder: Path) -> Path | None:
    return next((place for place in places(reference, folder) if os.path.isfile(place)), None)  # noqa: PTH113
