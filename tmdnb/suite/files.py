"""Writing so that a full disk or an interruption leaves the old file or the new one, and never half."""

import errno
import hashlib
import os
import uuid
from contextlib import suppress
from pathlib import Path


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def write_whole(path: Path, content: bytes | str) -> None:
    """Make or replace a file, and its folders. Text is saved as UTF-8. An OSError names `path`."""
    draft = path.with_name(f".{uuid.uuid4().hex[:12]}.unfinished")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(content.encode() if isinstance(content, str) else content)
        draft.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from error
    finally:
        with suppress(OSError):
            draft.unlink()


def explain(error: OSError) -> str:
    """One line with the path, if the system gave it, the cause and the fix."""
    where = "" if error.filename is None else f"{error.filename}: "
    if error.errno in (errno.ENOSPC, errno.EDQUOT):
        return f"{where}The disk is full. Free some space, and run this again."
    fix = " Give a path that you can use." if where else ""
    return f"{where}{error.strerror or error}.{fix}"
