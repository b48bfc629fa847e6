"""This package's files, as they were when it was first imported.

Its modules are loaded as they are needed. So if the files change while a process runs, as in an upgrade beside an open
notebook, nothing on disk tells which code that process has.
"""

import contextlib
import hashlib
from pathlib import Path

_ROOT = Path(__file__).parents[1]


def _stamps() -> list[tuple[Path, int, int]]:
    """Return each module's path, size and time of change. An editor's backups and checkpoints are no modules."""
    found = []
    for path in sorted(_ROOT.rglob("[A-Za-z_]*.py")):
        if ".ipynb_checkpoints" not in path.parts:
            with contextlib.suppress(FileNotFoundError):
                status = path.stat()
                found.append((path, status.st_size, status.st_mtime_ns))
    return found


_AT_IMPORT = _stamps()


def digest_of_loaded_code() -> bytes | None:
    """Return a digest of the source that this process runs, or None if the files have changed since it began."""
    digest = hashlib.sha256()
    try:
        for path, _, _ in _AT_IMPORT:
            digest.update(path.read_bytes())
    except FileNotFoundError:
        return None
    return digest.digest() if _stamps() == _AT_IMPORT else None
