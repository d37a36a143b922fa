"""Hold BLAS to one thread while our own tasks fill the cores."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


class _ProcessLimit:
    """A limit that lasts from the first user in to the last user out.

    Those can be different threads, and threadpoolctl lets only the thread that set
    OpenBLAS's limit lift it. So a thread of its own holds it.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0

    def __enter__(self) -> None:
        with self._lock:
            if self._users == 0:
                ready, self._done = threading.Event(), threading.Event()
                self._holder = threading.Thread(
                    target=_hold, args=(_blas(), ready, self._done), daemon=True
                )
                try:
                    self._holder.start()
                    ready.wait()
                except BaseException:  # Ctrl-C must not leave the limit on.
                    self._done.set()
                    raise
            self._users += 1

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._users -= 1
            if self._users == 0:
                self._done.set()
                self._holder.join()


def _hold(
    blas: ThreadpoolController, ready: threading.Event, done: threading.Event
) -> None:
    try:
        with blas.limit(limits=1):
            ready.set()
            done.wait()
    finally:
        ready.set()


_PROCESS_LIMIT = _ProcessLimit()


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    # Some libraries keep their limit for the process, and others for each thread.
    with _PROCESS_LIMIT, _blas().limit(limits=1):
        yield
