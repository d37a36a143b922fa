"""Keep a pass's data on every Dask worker. Importing this needs ``distributed``.

joblib would scatter the data, and scattered data is lost with its worker. A plugin
is sent once to each worker, to one that replaces a lost worker too.
"""

from __future__ import annotations

import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from distributed import Client, WorkerPlugin, get_worker


class _Data(WorkerPlugin):
    def __init__(self, data: object) -> None:
        self.data = data


def _with_data(function: Callable[..., Any], name: str, *args: Any) -> Any:
    return function(get_worker().plugins[name].data, *args)


@contextmanager
def on_workers(
    client: Client, function: Callable[..., Any], data: object
) -> Iterator[tuple[Callable[..., Any], str]]:
    """Stand-ins for ``function`` and its first argument that are cheap to send."""
    name = f"thresholdcov-{uuid.uuid4().hex}"
    client.register_plugin(_Data(data), name=name)
    try:
        yield partial(_with_data, function), name
    finally:
        with suppress(OSError):  # A worker that has just died holds nothing.
            client.unregister_worker_plugin(name)
