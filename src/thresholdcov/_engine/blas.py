"""Hold BLAS to one thread while our own tasks fill the cores."""

from __future__ import annotations

import os
import sys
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
        self.forget()

    def forget(self) -> None:
        """A forked child has neither the users nor the thread that held the lock."""
        self._lock, self._users = threading.Lock(), set[object]()
        self._holder: tuple[threading.Thread, threading.Event] | None = None

    def enter(self, user: object) -> None:
        with self._lock:
            self._users.add(user)
            if self._holder is None or self._holder[1].is_set():
                ready, done = threading.Event(), threading.Event()
                given = _blas(), ready, done
                thread = threading.Thread(target=_hold, args=given, daemon=True)
                self._holder = thread, done
                thread.start()
                ready.wait()

    def leave(self, user: object) -> None:
        """It can be called again, and for a user who never got in."""
        with self._lock:
            self._users.discard(user)
            if not self._users and self._holder is not None:
                thread, done = self._holder
                done.set()
                if thread.is_alive():
                    thread.join()
                self._holder = None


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
if sys.platform != "win32":
    os.register_at_fork(after_in_child=_PROCESS_LIMIT.forget)


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    user = object()
    try:
        try:
            _PROCESS_LIMIT.enter(user)
            # Some libraries keep their limit for the process, and others by thread.
            with _blas().limit(limits=1):
                yield
        finally:
            _PROCESS_LIMIT.leave(user)
    finally:  # Ctrl-C may have cut that short.
        _PROCESS_LIMIT.leave(user)
