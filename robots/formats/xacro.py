"""Expanding xacro without ROS."""

import contextlib
import io
import threading
from collections.abc import Mapping
from pathlib import Path

from cliklab.core.errors import InputError, log
from cliklab.core.files.locating import Packages, package_folders
from cliklab.core.files.remote import record_use

_expanding = threading.Lock()  # xacro keeps its state in module variables


def expand_xacro(path: Path, text: str, arguments: Mapping[str, str], packages: Packages) -> str:
    import xacro
    from xacro import substitution_args

    def find(package: str) -> str:
        for folder in package_folders(package, path.parent, packages):
            if folder.is_dir():
                return str(folder.absolute())
        raise xacro.XacroException(
            f"package '{package}' was not found. Name its folder under robot.packages."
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
            hint = " Give it under robot.args." if "Undefined substitution argument" in reason else ""
            raise InputError(f"{file}: xacro cannot expand it: {reason.rstrip('.')}.{hint}") from None
        finally:
            substitution_args._eval_find = substitution_args._eval_dict["find"] = own
    for name in arguments:
        if name not in declared and f"arg {name})" not in text:
            log.warning(
                "%s has no argument '%s'%s.",
                path.name,
                name,
                ", unless a file that it includes does" if includes else "",
            )
    if said.getvalue().strip():
        log.warning("%s: %s", path.name, " ".join(said.getvalue().split()))
    return str(document.toxml())
