"""Whole files by key, in a folder. A file appears complete or not at all."""

import contextlib
import os
import shutil
import uuid
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

# Files that are not Zarr's are kept inside an array's folder, which Zarr's readers never list.
SCRATCH = "status/scratch"


@dataclass(frozen=True)
class Folder:
    url: str  # absolute, so that it means the same in any working directory

    def get(self, key: str) -> bytes | None:
        try:
            return Path(self.url, key).read_bytes()
        except (FileNotFoundError, NotADirectoryError, IsADirectoryError):
            return None

    def stamp(self, key: str) -> Any:
        """Something that changes whenever the file does; None if there is none."""
        try:
            stat = Path(self.url, key).stat()
        except (FileNotFoundError, NotADirectoryError):
            return None
        return stat.st_ino, stat.st_mtime_ns, stat.st_size

    def put(self, key: str, data: bytes, *, replace: bool = True) -> None:
        for last_try in (False, False, True):
            try:
                return self._put(Path(self.url, key), data, replace)
            except FileNotFoundError:  # another run has just swept the scratch folder
                if last_try:
                    raise
        return None

    def _put(self, path: Path, data: bytes, replace: bool) -> None:
        temporary = Path(self.url, SCRATCH, uuid.uuid4().hex)
        for folder in (temporary.parent, path.parent):
            with contextlib.suppress(FileExistsError):
                folder.mkdir(parents=True)
        try:
            with temporary.open("wb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())  # on the disk before `status` can say so
            if not replace:
                with contextlib.suppress(OSError):  # it exists, or this file system has no hard links
                    os.link(temporary, path)
            if replace or not path.exists():
                temporary.replace(path)
        finally:
            temporary.unlink(missing_ok=True)

    def listing(self, prefix: str = "") -> Iterator[str]:
        for folder, _, names in os.walk(Path(self.url, prefix)):
            start = Path(folder).relative_to(self.url)
            yield from ((start / name).as_posix() for name in names)

    def delete(self, key: str) -> None:
        """A file, or all under a prefix."""
        path = Path(self.url, key)
        while path.is_dir() and not path.is_symlink():
            with contextlib.suppress(FileNotFoundError):  # someone else is deleting too
                shutil.rmtree(path)
        path.unlink(missing_ok=True)
