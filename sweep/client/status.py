"""A store's report, with what became of its batch jobs."""

import re
from pathlib import Path

from ..planning.parts import unsolved_parts
from ..store.lifecycle import Store
from ..store.survey import JobReport, Report, report, survey
from .jobs import Job
from .requeue import GOING_BACK

_TAIL = 100_000  # bytes of a log
_GOING_WELL = rf"(?m)^(?:Running on \d.*|{re.escape(GOING_BACK)})$"  # what came before these did not end the job
_NO_ERROR = r"$|warning: |Interrupted\.|Finished \w+ are kept|(Computed|[\d,]+ of) [\d,]+ (points|cells)"


def _last_error(job: Job) -> str | None:
    try:
        log = max(Path(job.record["logs"]).glob(f"*-{job.id.partition(';')[0]}.err"), key=lambda p: p.stat().st_mtime)
        with log.open("rb") as file:
            file.seek(max(0, log.stat().st_size - _TAIL))
            text = file.read().decode(errors="replace")
    except (OSError, ValueError):  # it never started, or its log cannot be read from here
        return None
    lines = [line.strip() for line in re.split(_GOING_WELL, text)[-1].splitlines()]
    errors = [line for line in reversed(lines) if not re.match(_NO_ERROR, line)]
    return min(errors, key=lambda line: " CANCELLED AT " in line, default=None)  # a cause says more than SLURM's notice


def job_report(job: Job) -> JobReport:
    return JobReport(part=job.part, id=job.id, state=job.state, reason=job.reason)


def report_with_jobs(store: Store, jobs: list[Job], *, verify: bool) -> Report:
    """`jobs` are looked up before this reads the store, so that one which ends in between is not called unfinished."""
    states = survey(store, verify=verify)
    found, ended = report(store, states, verify=verify), [job for job in jobs if job.ended]
    pending = unsolved_parts(store.spec, states, ended[0].record["of"])[0] if ended and found["pending"] else []
    for job in jobs:
        found["jobs"].append(job_report(job))
        if job.ended and job.part in pending:
            found["jobs"][-1]["error"] = _last_error(job)
    return found
