"""Let a task call a function in the client's process, for files that only the client can see."""

import contextlib
import pickle
import uuid
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from distributed import Variable, get_worker

from .connect import timeout
from .errors import LostError

_threads = ThreadPoolExecutor(4, "hedgesweep-relay")


def serve(client: Any) -> str:
    """Answer for as long as `client` is open. Returns the topic that `call_on_client` needs."""

    def answer(reply: str, request: bytes) -> None:
        outcome: tuple[Any, Exception | None]
        try:
            outcome = pickle.loads(request)(), None
        except Exception as error:
            outcome = None, error
        with contextlib.suppress(Exception):  # the client has been closed, and nobody waits
            Variable(reply, client).set(pickle.dumps(outcome))

    topic = f"hedgesweep-relay-{client.id}"
    client.subscribe_topic(topic, lambda event: _threads.submit(answer, *event[1]))
    return topic


def call_on_client(topic: str, function: Callable[[], Any]) -> Any:
    """From within a task. Returns or raises what `function` does there."""
    reply = Variable(f"hedgesweep-{uuid.uuid4().hex}")
    get_worker().log_event(topic, [reply.name, pickle.dumps(function)])
    try:
        value, error = pickle.loads(reply.get(timeout=2 * timeout()))
    except TimeoutError:
        raise LostError("The client that opened it does not answer.") from None
    reply.delete()
    if error is not None:
        raise error
    return value
