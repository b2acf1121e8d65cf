"""Running tasks on this machine: in this process, or on joblib's worker processes."""

import _thread
import contextlib
import io
import signal
import threading
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from traceback import walk_stack
from typing import Any

from misreport.execution import tasks
from misreport.execution.supervisor import Worker
from misreport.execution.tasks import Result, Task

_IDLE_SECONDS = 30.0
_AGAIN_SECONDS = 0.2
"""A Ctrl-C that has not ended the task by then is repeated."""


def stays_here(task: Task) -> bool:
    """A function that cannot be pickled cannot leave this process, and a light task need not."""
    return any(code.live for code in task.codes) or (task.light and not task.needs_worker)


def run_here(task: Task) -> Result:
    quiet = contextlib.redirect_stdout(io.StringIO()) if task.codes else contextlib.nullcontext()
    with quiet, _interruptible():
        return tasks.execute(task)


@contextlib.contextmanager
def _interruptible() -> Iterator[None]:
    """Compiled code may swallow Ctrl-C, or turn it into an error that would count as a result."""
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    pressed: list[threading.Timer] = []

    def note(_: int, frame: Any) -> None:
        pressed.append(again := threading.Timer(_AGAIN_SECONDS, _thread.interrupt_main))
        again.start()
        # Python prints and drops what a finalizer raises, and z3's objects all have one.
        if all(each.f_code.co_name != "__del__" for each, _ in walk_stack(frame)):
            raise KeyboardInterrupt

    try:
        signal.signal(signal.SIGINT, note)
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        for timer in pressed:
            timer.cancel()
    if pressed:
        raise KeyboardInterrupt


class Slot:
    """A worker, and the thread that waits on it."""

    def __init__(self) -> None:
        self.worker, self.thread = Worker(), ThreadPoolExecutor(1, "misreport")
        self.work: Future[Any] = _done(None)
        self.timer: threading.Timer | None = None

    def send(self, method: str, task: Task) -> "Future[Any]":
        """Always from the one thread: Linux ends a worker with the thread that started it."""
        self.work = self.thread.submit(getattr(self.worker, method), task)
        return self.work

    def close(self) -> None:
        self.worker.close()
        self.thread.shutdown(wait=False, cancel_futures=True)


_idle: list[Slot] = []
"""Workers wait a while for the next call, so that a test suite starts them once."""
_warm_here: set[Any] = set()


class LocalPool:
    """A user's code and the solver always get a worker. One job of other built-ins needs none."""

    def __init__(self, slots: int):
        self.slots = slots
        self._started: dict[int, Slot] = {}
        self._spoiled = False

    def places(self) -> Iterable[int]:
        return range(self.slots)

    def _is_local(self, task: Task) -> bool:
        return stays_here(task) or (self.slots == 1 and not task.needs_worker)

    def _slot(self, number: int) -> Slot:
        if number not in self._started:
            try:
                slot = _idle.pop()
            except IndexError:
                slot = Slot()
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
            return self._slot(slot).send("prepare", task)
        if task.warm_up:
            run_here(task.rehearsal())
            _warm_here.add(task.warmth)
        return _done(None)

    def submit(self, slot: int, task: Task) -> "Future[Result]":
        if self._is_local(task):
            return _done(run_here(task))
        future = self._slot(slot).send("run", task)
        future.add_done_callback(self._note_failure)
        return future

    def _note_failure(self, future: "Future[Result]") -> None:
        broke = future.cancelled() or future.exception()
        if broke or future.result().get("failure") or "fault" in future.result():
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


def _retire(slot: Slot) -> None:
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
