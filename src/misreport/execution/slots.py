"""Slots for work on this machine, and those that stand idle before and between runs.

Like `worker_process`, this imports little.
"""

import contextlib
import threading
from collections.abc import Mapping
from concurrent.futures import Future, ThreadPoolExecutor, wait
from functools import cached_property
from typing import TYPE_CHECKING, Any

from joblib import cpu_count

from misreport.execution.worker_process import WorkerProcess
from misreport.usercode.heartbeat import Heartbeat

if TYPE_CHECKING:
    from misreport.execution.supervisor import Worker
    from misreport.execution.tasks import Task

_IDLE_SECONDS, _GRACE_SECONDS, _SPAWNING_SECONDS = 30.0, 0.3, 0.05


class Slot:
    """A worker, and the thread that waits on it."""

    def __init__(self) -> None:
        self.process, self.thread = WorkerProcess(), ThreadPoolExecutor(1, "misreport")
        self.work: Future[Any] = finished(None)
        self._is_task = False
        self.released = threading.Event()
        """Set when it stops being idle."""

    @cached_property
    def worker(self) -> "Worker":
        from misreport.execution.supervisor import Worker

        return Worker(self.process)

    def send(self, method: str, task: "Task") -> "Future[Any]":
        """Always from the one thread: Linux ends a worker with the thread that started it."""
        # A warm-up that waits behind a task lasts at least as long as that.
        self._is_task = method == "run" or (self._is_task and not self.work.done())
        self.work = self.thread.submit(getattr(self.worker, method), task)
        return self.work

    def is_fit(self) -> bool:
        """For another run. It may still be starting, but a task must end soon, and well."""
        if self._is_task and wait([self.work], _GRACE_SECONDS).not_done:
            return False
        return not (self.work.done() and has_failed(self.work))

    def close(self) -> None:
        self.released.set()
        self.process.close()
        self.thread.shutdown(wait=False, cancel_futures=True)


_idle: list[Slot] = []
"""Workers wait a while for the next call, so that a test suite starts them once."""


def expect(mechanism: object, options: Mapping[str, Any]) -> None:
    """If an audit will need a worker, start one on a spare core while this process imports."""
    is_own = not isinstance(mechanism, str) or ".py:" in mechanism
    has_workers = (is_own or options["jobs"] != 1) and options["scheduler"] is None
    if has_workers and not _idle and Heartbeat.current is None and cpu_count() > 1:
        slot = Slot()
        slot.work = slot.thread.submit(slot.process.start)
        # Its thread would take long to spawn it while this one keeps the interpreter busy.
        wait([slot.work], _SPAWNING_SECONDS)
        leave_idle(slot)


def leave_idle(slot: Slot) -> None:
    if Heartbeat.current is not None:  # This is a worker, and will be killed without clearing up.
        slot.close()
        return
    _stop_at_exit()
    slot.released = released = threading.Event()
    _idle.append(slot)
    threading.Thread(target=_keep_idle, args=(slot, released), daemon=True).start()


def _keep_idle(slot: Slot, released: threading.Event) -> None:
    if slot.is_fit():
        released.wait(_IDLE_SECONDS)
    if not released.is_set():
        _retire(slot)


def take_idle() -> Slot | None:
    with contextlib.suppress(IndexError):
        while True:
            slot = _idle.pop()
            slot.released.set()
            if slot.is_fit():
                return slot
            slot.close()
    return None


def _retire(slot: Slot) -> None:
    with contextlib.suppress(ValueError):
        _idle.remove(slot)
        slot.close()


def stop_idle_workers() -> None:
    for slot in list(_idle):
        _retire(slot)


def _stop_at_exit() -> None:
    """Before joblib waits for a worker that may never exit: the latest hook runs first."""
    with contextlib.suppress(RuntimeError):  # Python is already exiting.
        threading._register_atexit(stop_idle_workers)  # type: ignore[attr-defined]


def has_failed(work: "Future[Any]") -> bool:
    if work.cancelled() or work.exception():
        return True
    result = work.result() or {}
    return bool(result.get("failure")) or "fault" in result


def finished(value: Any) -> "Future[Any]":
    future: Future[Any] = Future()
    future.set_result(value)
    return future
