"""Whole files by key, under an s3:// URL."""

import contextlib
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any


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
