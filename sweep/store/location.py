"""Where a store is: in a folder or under an s3:// URL."""

import contextlib
import os
import re
from collections.abc import Iterator
from pathlib import Path

from ..errors import InputError
from .bucket import Bucket
from .folder import Folder

StorePath = str | os.PathLike[str]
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
