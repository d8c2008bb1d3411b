"""Reading a text file in whichever encoding it was saved."""

import codecs
import os
from pathlib import Path

from cliklab.core.errors import InputError

MOST_DESCRIPTION_BYTES = 10_000_000  # of a YAML, URDF or DH file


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
