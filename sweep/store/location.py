"""Whole files by key, in a folder or under an s3:// URL. A file appears complete or not at all."""

import contextlib
import os
import re
import shutil
import uuid
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..errors import InputError

StorePath = str | os.PathLike[str]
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


@dataclass(frozen=True)
class Bucket:
    """Credentials and the endpoint come from each process's own AWS settings, and are never passed on."""

    url: str

    @contextlib.contextmanager
    def _files(self) -> Iterator[Any]:
        import fsspec

        try:
            yield fsspec.filesystem("s3", use_listings_cache=False)
        except Exception as error:  # botocore has many kinds, and a server's reply may quote a key
            message = f"{type(error).__name__}: {error}"
            for name in ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY", "AWS_SESSION_TOKEN"):
                message = message.replace(os.environ.get(name) or "\0", "***")
            raise OSError(re.sub(r"//[^/\s]*@", "//***@", message)) from None

    def get(self, key: str) -> bytes | None:
        with self._files() as files, contextlib.suppress(FileNotFoundError):
            return files.cat_file(f"{self.url}/{key}")
        return None

    def stamp(self, key: str) -> Any:
        with self._files() as files, contextlib.suppress(FileNotFoundError):
            return files.info(f"{self.url}/{key}").get("ETag")
        return None

    def put(self, key: str, data: bytes, *, replace: bool = True) -> None:
        with self._files() as files, contextlib.suppress(FileExistsError):
            files.pipe_file(f"{self.url}/{key}", data, mode="overwrite" if replace else "create")

    def listing(self, prefix: str = "") -> Iterator[str]:
        root = self.url.removeprefix("s3://")
        with self._files() as files, contextlib.suppress(FileNotFoundError):
            found = files.find(f"{root}/{prefix}".rstrip("/"))
            return iter([path[len(root) + 1 :] for path in found if not path.endswith("/")])
        return iter([])

    def delete(self, key: str) -> None:
        keys = list(self.listing(key))
        with self._files() as files:
            for found in keys:
                files.rm_file(f"{self.url}/{found}")


Location = Folder | Bucket


@contextlib.contextmanager
def usable(location: Location) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"{location.url}: cannot be used as a store: {error}. Mend that, or give another path."
        ) from None


def locate(store: StorePath) -> Location:
    if not isinstance(store, str | os.PathLike) or not (text := os.fspath(store)).strip() or "\0" in text:
        raise InputError("The store must be the path of a folder, or an s3:// URL.")
    url = re.match(r"([A-Za-z][\w+]+):(?://|(?<=s3:)/)(.*)", text)  # a Path has lost one of the slashes
    if url is None or url[1] == "file":
        path = Path(os.path.realpath(os.path.expanduser(url[2] if url else text)))
        if os.path.lexists(path) and not path.is_dir():
            raise InputError(f"{text}: is not a folder, so it is not a hedgesweep store. Give another path.")
        return Folder(str(path))
    if "@" in url[2] or "?" in url[2]:
        raise InputError(
            "The store's URL seems to hold credentials, so it is not shown or used. Give s3://BUCKET/PATH, and "
            "put the keys in AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or in ~/.aws/credentials."
        )
    if url[1].lower() != "s3" or not url[2].strip("/"):
        raise InputError(f"{text}: is not supported. A store is a folder, or s3://BUCKET/PATH.")
    try:
        import s3fs  # noqa: F401
    except ImportError:
        raise InputError(
            f"{text}: stores on S3 need the s3 extra. Run `pip install s3fs`, or in a clone `pip install '.[s3]'`."
        ) from None
    return Bucket(f"s3://{url[2].strip('/')}")
