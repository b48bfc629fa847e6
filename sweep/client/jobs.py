"""Which batch jobs are a store's own, and what the queue says of them."""

import contextlib
import getpass
import logging
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path
from urllib.parse import quote

from cluster import slurm
from cluster.commands import PATIENCE
from cluster.errors import QueueError

from ..store import submissions
from ..store.location import Location
from ..store.submissions import Submission
from ..summary import BARRED

log = logging.getLogger(__name__)
_FORGOTTEN = "it has left the queue"
_QUICK = 5.0  # seconds for which `status` waits for a command of the queue; chosen


@dataclass(frozen=True)
class Job:
    """One part of one submission."""

    record: Submission
    part: int
    id: str
    state: str  # SLURM's word, or "unknown"
    reason: str | None
    ended: bool
    in_reach: bool  # it is this store's, and the queue's commands reach it from here


def _user() -> str:
    with contextlib.suppress(ImportError, KeyError):  # getpass believes $USER, which `su` may leave as it was
        import pwd

        return pwd.getpwuid(os.getuid()).pw_name
    return getpass.getuser()


def may_control(record: Submission) -> bool:
    return _user() in (record.get("owner", _user()), "root")


def new_record(location: Location, kind: str, parts: int, logs: str) -> Submission:
    """With no jobs yet."""
    cluster = None
    with contextlib.suppress(QueueError):  # a site may keep scontrol from its users
        cluster = slurm.configuration().get("ClusterName") if kind == "slurm" else None
    now, logs = datetime.now(UTC).isoformat(), str(Path(logs).absolute())
    record = Submission(time=now, kind=kind, jobs=[], parts=[], of=parts, logs=logs, cancelled=False)
    record["store"], record["owner"], record["cluster"] = location.url, _user(), cluster
    return record


def as_word(text: str) -> str:
    """Percent-encoded, so that no shell and no queue's own language can take any of it for code."""
    return quote(os.fsencode(text), safe="/:")


def store_flag(location: Location) -> str:
    """What names the store in a job's script."""
    return f"--store={as_word(location.url)}"


def script_name(record: Submission) -> str:
    """Return a name for the script that no other submission has. SLURM shows it to every user."""
    return f"hedgesweep-{submissions.stamp(record)}.sh"


def _recorded(record: Submission, reason: str, *, in_reach: bool) -> list[Job]:
    array, semicolon, cluster = record["jobs"][0].partition(";")
    members = [f"{array}_{part}{semicolon}{cluster}" for part in record["parts"]]
    ids = zip(record["parts"], members if record["kind"] == "slurm" else record["jobs"], strict=True)
    return [Job(record, part, job, "unknown", reason, record["cancelled"], in_reach) for part, job in ids]


def _why_out_of_reach(record: Submission, location: Location, site: dict[str, str]) -> str | None:
    if not submissions.is_for(record, location):
        return f"it was submitted for the store at {record['store']}"
    if record.get("cluster") not in (None, site.get("ClusterName")) and ";" not in record["jobs"][0]:
        return f"it was submitted on the cluster {record['cluster']}"
    if "jobs" in site.get("PrivateData", "") and not may_control(record):
        return f"only {record['owner']} can see it"
    return None


def _seems_ours(record: Submission, listing: slurm.Listing) -> bool:
    """Judge by the script's name. Earlier releases gave one name to all, which is enough only for a report."""
    earlier = re.search(r"/tmp\w{8}/job\.sh$", listing.command) and listing.user == record.get("owner", listing.user)
    return script_name(record) in listing.command or bool(earlier)


def _is_ours(job: Job, listing: slurm.Listing, location: Location, seconds: float) -> bool | None:
    """Return whether the listed job is the recorded one, since ids are used again, or None if that cannot be told."""
    if re.search(r"hedgesweep-\d+\.sh", listing.command):
        return _seems_ours(job.record, listing)
    script = slurm.script_of(job.id, seconds)
    if store_flag(location) in script.split():
        return True
    # A record that names no store may be a copy's, and then the job is that of the original.
    if "store" in job.record and (script or listing.user != job.record["owner"]):
        return False
    return True if _seems_ours(job.record, listing) and not may_control(job.record) else None


def _as_listed(job: Job, listed: dict[str, slurm.Listing]) -> Job:
    """The queue lists a job for as long as it has it, so one that is missing has ended."""
    if job.id not in listed:
        return replace(job, ended=True)
    state, reason, partitions, *_ = listed[job.id]
    if "," in partitions and re.fullmatch(BARRED, reason):  # SLURM gives the reason of one, and another may take it
        reason += f" in one of {partitions}"
    return replace(job, state=state, reason=None if reason in ("None", "") else reason, ended=state in slurm.ENDED)


def _look_up(location: Location, records: list[Submission], seconds: float) -> Iterator[Job]:
    """Raises QueueError. However many the records, the queue lists their jobs once."""
    named = any(record.get("cluster") and submissions.is_for(record, location) for record in records)
    site = slurm.configuration(seconds) if named else {}
    asked = [r for r in records if r["kind"] == "slurm" and not _why_out_of_reach(r, location, site)]
    listed = slurm.listed([record["jobs"][0] for record in asked], seconds)
    for record in records:
        if record not in asked:
            why = _why_out_of_reach(record, location, site)
            yield from _recorded(record, why or "only SLURM is asked about its jobs", in_reach=not why)
            continue
        found = _recorded(record, _FORGOTTEN, in_reach=True)
        shown = [job for job in found if job.id in listed]
        ours = _is_ours(shown[0], listed[shown[0].id], location, seconds) if shown else False
        if ours is None and any(listed[job.id].state not in slurm.ENDED for job in shown):
            yield from _recorded(record, "the job with its id may be another store's or another user's", in_reach=False)
        else:
            yield from (_as_listed(job, listed if ours else {}) for job in found)


def not_ended(location: Location, kind: str) -> list[Job]:
    """Those that are, or may be, in a queue of this kind. Raises QueueError."""
    records = [record for record in submissions.load(location) if record["kind"] == kind and not record["cancelled"]]
    return [job for job in _look_up(location, records, PATIENCE) if not job.ended]


def queued(location: Location, kind: str) -> list[Job]:
    """Those that need not be submitted again. If in doubt a job is left out, since at worst it runs twice."""
    found = not_ended(location, kind)
    unseen = [job for job in found if not job.in_reach and submissions.is_for(job.record, location)]
    for array, reason in {job.record["jobs"][0]: job.reason for job in unseen}.items():
        log.warning("Job %s is not counted, though it may still be queued: %s.", array, reason)
    return [job for job in found if job.in_reach and job.state != "COMPLETING"]


def latest(location: Location) -> list[Job]:
    """Those of the latest submission, and earlier ones that SLURM still holds. It returns within seconds."""
    if not (records := submissions.load(location)):
        return []
    *earlier, last = records
    try:
        found = list(_look_up(location, [*(record for record in earlier if not record["cancelled"]), last], _QUICK))
    except QueueError as error:
        return _recorded(last, f"the queue cannot be asked from here: {error}", in_reach=False)
    found = [job for job in found if job.record is last or not (job.ended or job.state == "unknown")]
    accounts = slurm.accounted(last["jobs"], _QUICK) if any(job.reason == _FORGOTTEN for job in found) else {}
    ends = {
        job: listing._replace(reason="")  # in the accounts, that is why it once waited
        for job, listing in accounts.items()
        if listing.state in slurm.ENDED and _seems_ours(last, listing)
    }
    return [_as_listed(job, ends) if job.reason == _FORGOTTEN else job for job in found]
