"""What becomes of a point: its status, and the cause if it is not solved.

The kernels note a cause, and `solving/reasons` puts it into words with its remedy.
"""

from enum import IntEnum, auto

PROVED_GAP = 1e-8  # a point whose `gap` is no more than this is called proved


class Status(IntEnum):
    """What became of a point, as the variable `status` has it. Trust a value only where that is SOLVED.

    Attributes
    ----------
    PENDING
        0: it is not solved yet.
    SOLVED
        1: its values hold.
    NOT_CONVERGED
        2: its values are the best that were found.
    FAILED
        3: its values are NaN.

    Examples
    --------
    >>> import hedgesweep as hs
    >>> hs.Status(hs.solve(hs.Model(menu=(25, 5000)), 350, 2.3, R=2).status.item()).name
    'SOLVED'
    """

    PENDING = 0
    SOLVED = 1
    NOT_CONVERGED = 2
    FAILED = 3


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
    TAILS = auto()
    ZERO_SIGNAL = auto()
    ZERO_INDEX = auto()
    SINGLE_IS_ZERO = auto()


def lines_about(reason: str, status: Status) -> str:
    """Return the lines of a reason that are about points of that status."""
    wanted = [line for line in reason.splitlines() if line.startswith(NOT_CONVERGED_MARK) == (status != Status.FAILED)]
    return "\n".join(line.removeprefix(NOT_CONVERGED_MARK) for line in wanted)
