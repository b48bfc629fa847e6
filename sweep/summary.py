"""Reports and estimates in words."""

import re

from hedge_model.support.wording import IN_PYTHON, Terms

from .errors import how_to_repair
from .store.submissions import Submission
from .store.survey import JobReport, Report

_MOST_LINES, _MOST_SUBMISSIONS = 10, 3
# SLURM's reasons that no waiting mends. PartitionNodeLimit, InvalidAccount and their kin also show in an outage.
BARRED = r"PartitionTimeLimit|MaxMemPerLimit|BadConstraints|\w+NotAllowed|QOSMin\w+|\w+Max\w+Per(Job|Node)(Limit)?"
_HELD = r".*requeued.held|JobHoldMaxRequeue|ReservationDeleted|DependencyNeverSatisfied"


def unsolved(report: Report) -> bool:
    return report["solved"] < report["cells"] or bool(report["damaged"])


def _some(words: list[str]) -> str:
    return ", ".join(words[:_MOST_LINES]) + ", ..." * (len(words) > _MOST_LINES)


def _jobs(record: Submission) -> str:
    jobs = _some([job.replace(";", " on ") for job in record["jobs"]])
    return f"{len(record['parts']):,} of {record['of']:,} parts, as {record['kind']} job {jobs}. Logs: {record['logs']}"


def cannot_start(state: str, reason: str | None) -> bool:
    """Whether SLURM's reason for a job's wait is one that no waiting will mend."""
    return state in ("PENDING", "RESV_DEL_HOLD") and bool(re.fullmatch(f"{BARRED}|{_HELD}", reason or ""))


def jobs_in_words(jobs: list[JobReport], say: Terms) -> list[str]:
    """A line for the parts that fare alike, and first for those that ended unfinished."""
    alike: dict[str, list[str]] = {}
    for job in sorted(jobs, key=lambda job: "error" not in job):
        how = job["state"] + f" ({job['reason']})" * bool(job["reason"])
        if "error" in job:
            how += f", unfinished: {job['error'] or 'no error is logged, as after a cancel or a kill for memory'}"
        alike.setdefault(how, []).append(str(job["part"]))
    lines = [f"  part{'s' * (len(parts) > 1)} {_some(parts)}: {how}" for how, parts in alike.items()]
    return lines[:_MOST_LINES] + [f"  ... and more: {say.status} lists them"] * (len(lines) > _MOST_LINES)


def _next_steps(jobs: list[JobReport]) -> list[str]:
    steps = []
    reasons = [str(job["reason"]) for job in jobs if cannot_start(job["state"], job["reason"])]
    if any(re.fullmatch(_HELD, reason) for reason in reasons):
        steps.append("SLURM holds some parts after a fault. Cancel and submit again, or try `scontrol release`.")
    if any(re.fullmatch(BARRED, reason) for reason in reasons):
        steps.append(
            "Some parts ask for what the queue never gives. Cancel, change the cluster file, and submit again."
        )
    if any("error" in job for job in jobs):
        steps.append("Finished points are kept. To go on, mend any fault above, and submit again.")
    return steps


def submitted_in_words(record: Submission | None, queued: int, left_out: int) -> str:
    lines = [f"Submitted {_jobs(record)}" if record else "Submitted nothing."]
    if queued:
        lines.append(f"{queued:,} parts were queued before, and are left so. `cancel --cluster` takes them out.")
    if left_out:
        lines.append(f"{left_out:,} parts are not queued yet. Submit again when the others are solved.")
    return "\n".join(lines) if record or queued or left_out else "Submitted nothing: every point is solved."


def in_words(report: Report, say: Terms = IN_PYTHON) -> str:
    lines = [
        f"{report['store']}: {report['solved']:,} of {report['cells']:,} points solved, {report['pending']:,} pending, "
        f"{report['failed']:,} failed, {report['not_converged']:,} not converged"
    ]
    if report["proved"] is not None:
        lines.append(f"  {report['proved']:,} are proved: no other mix of at most R types can add over 1e-8")
    for problem in report["problems"][:_MOST_LINES]:
        spans = (
            f"{name} {lo:.6g}" + (f" to {hi:.6g}" if hi > lo else "") for name, (lo, hi) in problem["where"].items()
        )
        lines.append(
            f"  {problem['cells']:,} {problem['status'].replace('_', ' ')} at {', '.join(spans)}: {problem['reason']}"
        )
    lines += [f"  damaged: {damage}" for damage in report["damaged"][:_MOST_LINES]]
    if max(len(report["problems"]), len(report["damaged"])) > _MOST_LINES:
        lines.append(f"  ... and more: {say.status} lists them")
    if report["damaged"]:
        lines.append(how_to_repair(say))
    elif report["verified"]:
        lines.append("Every finished chunk was read, and is intact.")
    for record in report["submitted"][-_MOST_SUBMISSIONS:]:
        when = record["time"][:16].replace("T", " ")
        lines.append(f"Submitted at {when} UTC{', and cancelled' * record['cancelled']}: {_jobs(record)}")
    if report["pending"]:
        lines += jobs_in_words(report["jobs"], say) + _next_steps(report["jobs"])
    return "\n".join(lines)
