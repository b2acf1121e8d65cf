"""Where tasks run: in this process, or on joblib's worker processes."""

import contextlib
import io
import math
import threading
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import replace
from typing import Any, Protocol

from joblib import cpu_count

from misreport.errors import BadInput
from misreport.experiments import tasks
from misreport.experiments.isolation import Worker
from misreport.experiments.tasks import Result, Task

MOST_JOBS = 1024
_IDLE_SECONDS = 30.0


class Pool(Protocol):
    """Each slot has one piece of work at a time."""

    @property
    def slots(self) -> int: ...

    def is_ready(self, slot: int, task: Task) -> bool:
        """False if the task would first wait for start-up, which `prepare` does off the clock."""

    def prepare(self, slot: int, task: Task) -> "Future[Any]": ...

    def submit(self, slot: int, task: Task) -> "Future[Result]": ...

    def close(self) -> None: ...


def open_pool(jobs: int | None, scheduler: str | None = None) -> Pool:
    if jobs is not None and not (type(jobs) is int and (jobs == -1 or 1 <= jobs <= MOST_JOBS)):
        raise BadInput(
            f"jobs must be from 1 to {MOST_JOBS}, or -1 for all cores, but got {jobs!r}."
        )
    return LocalPool(cpu_count() if jobs in (None, -1) else jobs)


def stays_here(task: Task) -> bool:
    """A function that cannot be pickled cannot leave this process, and a light task need not."""
    codes = task.codes
    return any(code.live for code in codes) or (task.light and not codes)


def run_here(task: Task) -> Result:
    with contextlib.redirect_stdout(io.StringIO()) if task.codes else contextlib.nullcontext():
        return tasks.execute(task)


class _Slot:
    """A worker, and the thread that waits on it."""

    def __init__(self) -> None:
        self.worker, self.thread = Worker(), ThreadPoolExecutor(1, "misreport")
        self.work: Future[Any] = _done(None)
        self.timer: threading.Timer | None = None

    def close(self) -> None:
        self.worker.close()
        self.thread.shutdown(wait=False, cancel_futures=True)


_idle: list[_Slot] = []
"""Workers wait a while for the next call, so that a test suite starts them once."""
_warm_here: set[Any] = set()


class LocalPool:
    """A user's code always gets a worker, since it may hang. One job of built-ins needs none."""

    def __init__(self, slots: int):
        self.slots = slots
        self._started: dict[int, _Slot] = {}
        self._spoiled = False

    def _is_local(self, task: Task) -> bool:
        return stays_here(task) or (self.slots == 1 and not task.codes)

    def _slot(self, number: int) -> _Slot:
        if number not in self._started:
            try:
                slot = _idle.pop()
            except IndexError:
                slot = _Slot()
            if slot.timer:
                slot.timer.cancel()
            slot.thread.submit(slot.worker.adopt)
            self._started[number] = slot
        return self._started[number]

    def is_ready(self, slot: int, task: Task) -> bool:
        if self._is_local(task):
            return task.warmth is None or task.warmth in _warm_here
        return self._slot(slot).worker.is_ready(task)

    def prepare(self, slot: int, task: Task) -> "Future[Any]":
        if not self._is_local(task):
            return self._send(slot, "prepare", task)
        if task.warm_up:
            run_here(replace(task, function=task.warm_up, arguments={}, seconds=math.inf))
            _warm_here.add(task.warmth)
        return _done(None)

    def submit(self, slot: int, task: Task) -> "Future[Result]":
        if self._is_local(task):
            return _done(run_here(task))
        future = self._send(slot, "run", task)
        future.add_done_callback(self._note_failure)
        return future

    def _send(self, number: int, method: str, task: Task) -> "Future[Any]":
        slot = self._slot(number)
        slot.work = slot.thread.submit(getattr(slot.worker, method), task)
        return slot.work

    def _note_failure(self, future: "Future[Result]") -> None:
        if future.cancelled() or future.exception() or future.result().get("failure"):
            self._spoiled = True

    def close(self) -> None:
        slots, self._started = list(self._started.values()), {}
        try:
            if not self._spoiled:
                wait([slot.work for slot in slots], timeout=0.3)
        finally:
            for slot in slots:
                if self._spoiled or not slot.work.done():
                    slot.close()
                else:
                    slot.timer = threading.Timer(_IDLE_SECONDS, _retire, [slot])
                    slot.timer.daemon = True
                    _idle.append(slot)
                    slot.timer.start()
            tasks.forget()


def _retire(slot: _Slot) -> None:
    with contextlib.suppress(ValueError):
        _idle.remove(slot)
        slot.close()


def stop_idle_workers() -> None:
    for slot in list(_idle):
        _retire(slot)


# Before Python waits for threads, and so before joblib waits for a worker that may never exit.
threading._register_atexit(stop_idle_workers)  # type: ignore[attr-defined]


def _done(value: Any) -> "Future[Any]":
    future: Future[Any] = Future()
    future.set_result(value)
    return future
