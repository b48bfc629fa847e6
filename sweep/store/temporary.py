"""The names of temporary files. Each lies beside its target, in a folder that Zarr's readers never list."""

import re
import uuid


def temporary_key(key: str) -> str:
    folder, slash, name = key.rpartition("/")
    return f"{folder}{slash}.{name}.{uuid.uuid4().hex}.tmp"


def target_of(key: str) -> str | None:
    """The key that a temporary file was to become; None for any other file."""
    if key.startswith("status/scratch/"):  # where release 0.1 kept them
        return ""
    match = re.fullmatch(r"(.*/)?\.([^/]+)\.[0-9a-f]{32}\.tmp", key) if key.endswith(".tmp") else None
    return f"{match[1] or ''}{match[2]}" if match else None
