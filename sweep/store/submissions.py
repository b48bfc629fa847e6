"""Records of the batch jobs that were queued for a store. They say nothing of its progress."""

import contextlib
import json
import re
from typing import NotRequired, TypedDict

from .location import Location

_FOLDER = "status/jobs"  # in an array's folder, which Zarr's readers never list


class Submission(TypedDict):
    time: str  # in UTC
    kind: str  # of queue
    jobs: list[str]  # the id of a job array, or one for each of the parts
    parts: list[int]
    of: int
    logs: str
    cancelled: bool
    # Releases up to 0.3 did not record these.
    store: NotRequired[str]  # its address, which tells a copy from the original
    owner: NotRequired[str]
    cluster: NotRequired[str | None]  # SLURM's name for the one on which it was submitted


def is_for(record: Submission, location: Location) -> bool:
    return record.get("store", location.url) == location.url


def stamp(record: Submission) -> str:
    """Return the digits of its time, which tell it from every other."""
    return re.sub("[^0-9]", "", record["time"])


def save(location: Location, submission: Submission) -> None:
    location.put(f"{_FOLDER}/{stamp(submission)}.json", json.dumps(submission).encode())


def load(location: Location) -> list[Submission]:
    """From the oldest on. A damaged record is left out."""
    found = []
    for key in sorted(key for key in location.listing(_FOLDER) if key.endswith(".json")):
        with contextlib.suppress(ValueError):
            record = json.loads(location.get(key) or b"")
            if isinstance(record, dict) and set(record) >= Submission.__required_keys__:
                found.append(record)
    return found  # type: ignore[return-value]
