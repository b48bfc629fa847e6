"""Which errors of a shared disk or of S3 may pass, and how long they are given."""

import errno
from collections.abc import Callable

import tenacity

PATIENCE = 15.0  # seconds; chosen
_NAMES = "ESTALE EIO EAGAIN EINTR EBUSY ETIMEDOUT ENOLCK ENOTCONN ECONNRESET ESHUTDOWN EREMOTEIO ENOTEMPTY"
_PASSING = {getattr(errno, name) for name in _NAMES.split() if hasattr(errno, name)}


class PassingError(OSError):
    """An error that may pass, whatever its number."""


def _may_pass(error: BaseException) -> bool:
    return isinstance(error, PassingError) or (isinstance(error, OSError) and error.errno in _PASSING)


# Only for calls that can be repeated. The jitter keeps the workers of a cluster from returning together.
retried = tenacity.retry(
    retry=tenacity.retry_if_exception(_may_pass),
    wait=tenacity.wait_exponential(multiplier=0.05, max=2) + tenacity.wait_random(0, 0.1),
    stop=tenacity.stop_after_delay(PATIENCE),
    reraise=True,
)


def wait_until_visible(visible: Callable[[], object]) -> bool:
    """For a file that is known to exist. NFS remembers for up to a minute that a name was missing."""
    import dask.config
    from dask.utils import parse_timedelta

    return tenacity.Retrying(
        retry=tenacity.retry_if_not_result(bool),
        wait=tenacity.wait_exponential(multiplier=0.25, max=4),
        stop=tenacity.stop_after_delay(parse_timedelta(dask.config.get("hedgesweep.disk-timeout", 75))),
        retry_error_callback=lambda state: False,
    )(lambda: bool(visible()))
