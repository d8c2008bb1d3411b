"""Expanding xacro without ROS."""

import contextlib
import glob
import io
import os
import re
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path

from cliklab.core.errors import InputError, log
from cliklab.core.files.packages import Packages
from cliklab.core.files.remote import record_use

_expanding = threading.Lock()  # xacro keeps its state in module variables


def expand_xacro(path: Path, text: str, arguments: Mapping[str, str], packages: Packages) -> str:
    import xacro
    from xacro import substitution_args

    missing: list[str] = []

    def find(package: str) -> str:
        for folder in packages.folders(package, path.parent):
            if folder.is_dir():
                return str(folder.absolute())
        missing.append(package)
        raise xacro.XacroException(
            f"package '{package}' was not found. Name its folder with --package, or under robot.packages."
        )

    with _expanding, contextlib.redirect_stderr(io.StringIO()) as said, contextlib.redirect_stdout(said):
        own = substitution_args._eval_find
        substitution_args._eval_find = substitution_args._eval_dict["find"] = find
        try:
            xacro.init_stacks(str(path))
            document = xacro.parse(text.lstrip())
            declared = {each.getAttribute("name") for each in document.getElementsByTagName("xacro:arg")}
            includes = bool(document.getElementsByTagName("xacro:include"))
            xacro.all_includes.clear()
            xacro.process_doc(document, mappings=dict(arguments))
            for included in xacro.all_includes:
                record_use(included)
        except Exception as error:  # a macro's expression can raise anything
            file = xacro.filestack[-1] if xacro.filestack else path
            reason = (
                "its macros or includes call each other without end"
                if isinstance(error, RecursionError)
                else " ".join(str(error).split())[:400]
            )
            hint = "" if missing else _argument_help(path, text, arguments, find, reason)
            raise InputError(f"{file}: xacro cannot expand it: {reason.rstrip('.')}.{hint}") from None
        finally:
            substitution_args._eval_find = substitution_args._eval_dict["find"] = own
    for name in arguments:
        if name not in declared and f"arg {name})" not in text:
            note = "%s has no argument '%s'%s."
            log.warning(note, path.name, name, ", unless a file that it includes does" if includes else "")
    if said.getvalue().strip():
        log.warning("%s: %s", path.name, " ".join(said.getvalue().split()))
    return str(document.toxml())


def _argument_help(
    path: Path, text: str, given: Mapping[str, str], find: Callable[[str], str], reason: str
) -> str:
    """The file's arguments with their defaults, and with their choices where it declares them or names files by them."""
    plain, listed = re.sub(r"<!--.*?-->", "", text, flags=re.DOTALL), []
    for declaration in re.findall(r"<xacro:arg\b[^>]*>", plain):
        attributes = {
            key: value for key, _, value in re.findall(r"""(\w+)\s*=\s*(["'])(.*?)\2""", declaration)
        }
        name = attributes.get("name", "")
        choices = re.findall(r"[\w.+-]+", attributes.get("choices", "")) or _files_named_by(
            name, path, plain, find
        )
        facts = [f"default '{attributes['default']}'" if "default" in attributes else "no default"]
        facts += [f"now '{given[name]}'"] if name in given else []
        facts += [f"choices: {', '.join(choices)}"] if choices else []
        listed.append(f"{name} ({'; '.join(facts)})")
    if not listed and "Undefined substitution argument" not in reason:
        return ""
    hint = " Set an argument with --arg NAME=VALUE, or in a scenario under robot.args."
    return hint + (f" {path.name} declares {', '.join(listed[:30])}." if listed else "")


def _files_named_by(name: str, path: Path, text: str, find: Callable[[str], str]) -> list[str]:
    """The values of an argument for which a file exists whose path holds it."""
    for before, after in re.findall(rf'"([^"]*)\$\(arg {re.escape(name)}\)([^"$]*\.\w+)"', text):
        with suppress(Exception):  # a hint must not hide the fault that it is for
            start = os.path.join(
                path.parent, re.sub(r"\$\(find (\S+)\)", lambda match: find(match[1]), before)
            )
            files = set(glob.glob(f"{glob.escape(start)}*{glob.escape(after)}")) - {
                os.path.join(path.parent, path.name)
            }
            if files:
                return sorted(file[len(start) : -len(after)] for file in files)
    return []
