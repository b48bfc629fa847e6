"""Can the workers use the store?"""

from typing import Any

from cluster.checks import ask_workers
from cluster.dispatch import scheduler_errors

from ..store.lifecycle import Store
from ..store.reference import StoreRef
from ..store.temporary import temporary_key
from ..worker.tasks import check_access


def workers_without_access(client: Any, store: Store, old: Store | None, run_name: str | None = None) -> dict[str, str]:
    """Of the present workers, those that cannot read and rewrite a file that we have just written, or see `old`."""
    for _ in range(3):
        probe = temporary_key("status/probe")
        store.location.put(probe, b"")
        with scheduler_errors(client):
            faults = ask_workers(client, check_access, StoreRef.of(store), probe, old and StoreRef.of(old), run_name)
        removed = store.location.get(probe) is None  # by another run as it ended, so the test was void
        store.location.delete(probe)
        if not removed:
            break
    return faults
