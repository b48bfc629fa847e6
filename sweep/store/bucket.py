"""Whole files by key, under an s3:// URL. It has the methods of `Folder`."""

import contextlib
import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from .retries import PassingError, retried

_EXPIRED = ("ExpiredToken", "TokenRefreshRequired", "RequestExpired")
_BULK = 1000  # keys in one request to delete; S3's limit


def _reply(error: BaseException) -> tuple[str, int]:
    """S3's code and the HTTP status behind an error of s3fs."""
    response = getattr(error.__cause__ or error, "response", None) or {}
    return response.get("Error", {}).get("Code", ""), response.get("ResponseMetadata", {}).get("HTTPStatusCode", 0)


def _may_pass(error: Exception) -> bool:
    from botocore import exceptions

    code, status = _reply(error)
    network = (exceptions.ConnectionError, exceptions.HTTPClientError, ConnectionError, TimeoutError, PassingError)
    return isinstance(error, network) or code in _EXPIRED or status in (408, 409, 429, 500, 502, 503, 504)


@contextlib.contextmanager
def _files() -> Iterator[Any]:
    import fsspec

    try:
        # With a concurrency above 1, s3fs asks for the size of each file before it reads it.
        yield fsspec.filesystem("s3", use_listings_cache=False, max_concurrency=1)
    except Exception as error:  # botocore has many kinds, and a server's reply may quote a key
        if _reply(error)[0] in _EXPIRED:  # so that the next try reads the credentials again
            fsspec.get_filesystem_class("s3").clear_instance_cache()
        message = f"{type(error).__name__}: {error}"
        for name in ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY", "AWS_SESSION_TOKEN"):
            message = message.replace(os.environ.get(name) or "\0", "***")
        raise (PassingError if _may_pass(error) else OSError)(re.sub(r"//[^/\s]*@", "//***@", message)) from None


@dataclass(frozen=True)
class Bucket:
    """Credentials and the endpoint come from each process's own AWS settings, and are never passed on."""

    url: str

    def _get(self, files: Any, key: str) -> bytes | None:
        with contextlib.suppress(FileNotFoundError):
            return files.cat_file(f"{self.url}/{key}")
        return None

    @retried
    def get(self, key: str) -> bytes | None:
        with _files() as files:
            return self._get(files, key)

    @retried
    def put(self, key: str, data: bytes, *, replace: bool = True) -> None:
        with _files() as files:
            try:
                files.pipe_file(f"{self.url}/{key}", data, mode="overwrite" if replace else "create")
            except OSError as error:
                if replace or _reply(error)[1] not in (409, 412):
                    raise
                if self._get(files, key) is None:  # a rival's write got in the way, and has not landed
                    raise PassingError(f"the server refuses to create {key} ({error})") from None

    def put_durably(self, files: Mapping[str, bytes]) -> None:
        for key, data in files.items():
            self.put(key, data)

    @retried
    def _details(self, prefix: str) -> dict[str, dict[str, Any]]:
        root, found = self.url.removeprefix("s3://"), {}
        with _files() as files, contextlib.suppress(FileNotFoundError):
            found = files.find(f"{root}/{prefix}".rstrip("/"), detail=True)
        return {path[len(root) + 1 :]: about for path, about in found.items() if not path.endswith("/")}

    def listing(self, prefix: str = "") -> Iterator[str]:
        return iter(self._details(prefix))

    def last_change(self, prefix: str) -> float:
        return max((about["LastModified"].timestamp() for about in self._details(prefix).values()), default=0.0)

    @retried
    def _delete(self, keys: tuple[str, ...]) -> None:
        with _files() as files:
            if len(keys) == 1:
                files.rm_file(f"{self.url}/{keys[0]}")
                return
            # The `rm` of s3fs takes a key for a pattern, and says nothing of those that it could not delete.
            bucket, _, root = f"{self.url.removeprefix('s3://')}/".partition("/")
            wanted = {"Objects": [{"Key": root + key} for key in keys], "Quiet": True}
            for refused in files.call_s3("delete_objects", Bucket=bucket, Delete=wanted).get("Errors", []):
                kind = PassingError if refused.get("Code") in ("InternalError", "SlowDown") else OSError
                raise kind(f"{refused.get('Key')} was not deleted: {refused.get('Code')}")

    def delete(self, *keys: str) -> None:
        for start in range(0, len(keys), _BULK):
            self._delete(keys[start : start + _BULK])

    def delete_under(self, prefix: str) -> None:
        self.delete(*self.listing(prefix))
