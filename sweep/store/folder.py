"""Whole files by key, in a folder. A file appears complete or not at all."""

import contextlib
import errno
import os
import shutil
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from .retries import PassingError, retried
from .temporary import temporary_key

_CANNOT_FLUSH = (errno.EINVAL, errno.ENOTSUP, errno.ENOSYS, errno.EBADF, errno.EACCES, errno.EPERM)


@retried
def _entries(folder: Path) -> list[os.DirEntry[str]]:
    """A folder that is not there is empty. One that cannot be listed is an error."""
    try:
        with os.scandir(folder) as entries:
            return list(entries)
    except FileNotFoundError:
        return []


def _flush(folder: Path) -> None:
    try:
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
    except OSError as error:
        if error.errno not in (*_CANNOT_FLUSH, errno.ENOENT):  # a store that is gone is noticed elsewhere
            raise


def _replace(temporary: Path, path: Path) -> None:
    try:
        temporary.replace(path)
    except PermissionError as error:  # on Windows, while a reader has the target open
        raise PassingError(str(error)) from None


def _link_if_absent(temporary: Path, path: Path) -> None:
    try:
        os.link(temporary, path)
    except FileExistsError:
        return
    except OSError as error:
        if error.errno not in (errno.EPERM, errno.ENOTSUP, errno.ENOSYS, errno.EINVAL, errno.EACCES, errno.EXDEV):
            raise
        if not path.exists():  # this file system has no hard links
            temporary.replace(path)


@dataclass(frozen=True)
class Folder:
    url: str  # absolute, so that it means the same in any working directory

    @retried
    def get(self, key: str) -> bytes | None:
        try:
            return Path(self.url, key).read_bytes()
        except (FileNotFoundError, NotADirectoryError, IsADirectoryError):
            return None

    @retried
    def put(self, key: str, data: bytes, *, replace: bool = True) -> None:
        self._write({key: data}, _replace if replace else _link_if_absent)

    @retried
    def put_durably(self, files: Mapping[str, bytes]) -> None:
        """Their names are flushed to the disk too, where the system allows it."""
        self._write(files, _replace)
        for folder in {parent for key in files for parent in Path(key).parents[:-1]}:
            _flush(Path(self.url, folder))

    def _write(self, files: Mapping[str, bytes], move: Callable[[Path, Path], None]) -> None:
        """A temporary file is beside its target: Lustre locks the whole file system to rename between folders."""
        temporaries = {key: Path(self.url, temporary_key(key)) for key in files}
        try:
            with contextlib.ExitStack() as stack:
                opened = []
                for key, temporary in temporaries.items():
                    with contextlib.suppress(FileExistsError):
                        temporary.parent.mkdir(parents=True)
                    opened.append(stack.enter_context(temporary.open("wb")))
                    opened[-1].write(files[key])
                    opened[-1].flush()
                for file in opened:  # after all are written, so that a journal commits once for them
                    os.fsync(file.fileno())
            for key, temporary in temporaries.items():
                move(temporary, Path(self.url, key))
        except FileNotFoundError as error:  # another run has just tidied up
            raise PassingError(str(error)) from None
        finally:
            for temporary in temporaries.values():
                with contextlib.suppress(OSError):
                    temporary.unlink()

    def listing(self, prefix: str = "") -> Iterator[str]:
        """The keys of all files under a prefix."""
        start, entries = f"{prefix}/" if prefix else "", _entries(Path(self.url, prefix))
        yield from (start + entry.name for entry in entries if not entry.is_dir())
        for entry in entries:
            if entry.is_dir(follow_symlinks=False) and entry.name != "lost+found":
                yield from self.listing(start + entry.name)

    def last_change(self, prefix: str) -> float:
        """The time at which a file under a prefix was last written."""
        times = [0.0]
        for key in self.listing(prefix):
            with contextlib.suppress(FileNotFoundError):
                times.append(Path(self.url, key).stat().st_mtime)
        return max(times)

    @retried
    def delete(self, *keys: str) -> None:
        for key in keys:
            Path(self.url, key).unlink(missing_ok=True)

    @retried
    def delete_under(self, prefix: str) -> None:
        path = Path(self.url, prefix)
        while path.is_dir() and not path.is_symlink():
            with contextlib.suppress(FileNotFoundError):  # someone else is deleting too
                shutil.rmtree(path)
        path.unlink(missing_ok=True)
