"""Why a point is not solved. The kernels note a cause, and `reasons` puts it into words with its remedy."""

from enum import IntEnum, auto

from .problem import Status

# A note is a cause; the c, the K or the SNR, and the k or g at which it was met; and a value. A point has one for
# each of these statuses, in this order.
NOTE_SIZE = 5
NOTED = (Status.FAILED, Status.NOT_CONVERGED)
NOT_CONVERGED_MARK = "not converged: "  # starts each line of a reason that is about that status


class Cause(IntEnum):
    UNDERFLOW = 0  # A failed point with no note has this cause, and one that is not converged has STALLED.
    BEYOND_LIMITS = auto()
    TOO_MANY_NODES = auto()
    BAD_SIGNAL = auto()
    BAD_INDEX = auto()
    STALLED = auto()
    RANGE_CLIPPED = auto()
    N_AT_LIMIT = auto()
    SHARP_IN_K = auto()
    SHARP_IN_SNR = auto()
    SHARP_IN_C = auto()
    STILL_CHANGING = auto()
    SIGNAL_ROUNDS = auto()
    INDEX_ROUNDS = auto()


def lines_about(reason: str, status: Status) -> str:
    """Return the lines of a reason that are about points of that status."""
    wanted = [line for line in reason.splitlines() if line.startswith(NOT_CONVERGED_MARK) == (status != Status.FAILED)]
    return "\n".join(line.removeprefix(NOT_CONVERGED_MARK) for line in wanted)
