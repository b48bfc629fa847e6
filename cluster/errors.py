class UnusableError(Exception):
    """The cluster, or the file that describes it, cannot do the work as it stands."""


class LostError(Exception):
    """The scheduler or all of the workers cannot be reached."""


class QueueError(RuntimeError):
    """A command of the batch queue failed, or did not answer."""


class TooManyJobsError(QueueError):
    """The queue has refused a submission that it may take with fewer jobs."""


class DeclineError(Exception):
    """Raised by a task that another worker might be able to do."""


class HandBackError(Exception):
    """Raised by a task that this worker cannot do, for the waiting client to deal with."""
