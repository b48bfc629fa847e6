"""Reports and estimates in words."""

from .errors import REPAIR
from .store.survey import Report

_MOST_LINES = 10


def unsolved(report: Report) -> bool:
    return report["solved"] < report["cells"] or bool(report["damaged"])


def in_words(report: Report) -> str:
    lines = [
        f"{report['store']}: {report['solved']:,} of {report['cells']:,} cells solved, {report['pending']:,} pending, "
        f"{report['failed']:,} failed, {report['not_converged']:,} not converged"
    ]
    for problem in report["problems"][:_MOST_LINES]:
        spans = (
            f"{name} {lo:.6g}" + (f" to {hi:.6g}" if hi > lo else "") for name, (lo, hi) in problem["where"].items()
        )
        lines.append(
            f"  {problem['cells']:,} {problem['status'].replace('_', ' ')} at {', '.join(spans)}: {problem['reason']}"
        )
    lines += [f"  damaged: {damage}" for damage in report["damaged"][:_MOST_LINES]]
    if max(len(report["problems"]), len(report["damaged"])) > _MOST_LINES:
        lines.append("  ... and more: `hedgesweep status --json` lists them")
    if report["damaged"]:
        lines.append(REPAIR)
    elif report["verified"]:
        lines.append("Every finished chunk was read, and is intact.")
    return "\n".join(lines)
