"""Reports and estimates in words."""

from .errors import REPAIR
from .store.submissions import Submission
from .store.survey import Report

_MOST_LINES, _MOST_SUBMISSIONS = 10, 3


def unsolved(report: Report) -> bool:
    return report["solved"] < report["cells"] or bool(report["damaged"])


def _jobs(record: Submission) -> str:
    jobs = ", ".join(job.replace(";", " on ") for job in record["jobs"][:_MOST_LINES])
    jobs += ", ..." * (len(record["jobs"]) > _MOST_LINES)
    return f"{len(record['parts']):,} of {record['of']:,} parts, as {record['kind']} job {jobs}. Logs: {record['logs']}"


def submitted_in_words(record: Submission | None, queued: int, left_out: int) -> str:
    lines = [f"Submitted {_jobs(record)}" if record else "Submitted nothing."]
    if queued:
        lines.append(f"{queued:,} parts were queued before, and are left so. `cancel --cluster` takes them out.")
    if left_out:
        lines.append(f"{left_out:,} parts are not queued yet. Submit again when the others are solved.")
    return "\n".join(lines) if record or queued or left_out else "Submitted nothing: every cell is solved."


def in_words(report: Report) -> str:
    lines = [
        f"{report['store']}: {report['solved']:,} of {report['cells']:,} cells solved, {report['pending']:,} pending, "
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
        lines.append("  ... and more: `sweep.status` lists them")
    if report["damaged"]:
        lines.append(REPAIR)
    elif report["verified"]:
        lines.append("Every finished chunk was read, and is intact.")
    for record in report["submitted"][-_MOST_SUBMISSIONS:]:
        when = record["time"][:16].replace("T", " ")
        lines.append(f"Submitted at {when} UTC{', and cancelled' * record['cancelled']}: {_jobs(record)}")
    return "\n".join(lines)
