"""Running tasks on this machine: in this process, or on joblib's worker processes."""

import _thread
import contextlib
import io
import signal
import threading
from collections.abc import Iterable, Iterator
from concurrent.futures import Future
from traceback import walk_stack
from typing import Any

from misreport import bytecode
from misreport.execution import tasks
from misreport.execution.slots import Slot, finished, has_failed, leave_idle, take_idle
from misreport.execution.tasks import Result, Task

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
            bytecode.update()
            slot = take_idle() or Slot()
            slot.thread.submit(slot.process.adopt)
            self._started[number] = slot
        return self._started[number]

    def is_ready(self, slot: int, task: Task) -> bool:
        if self._is_local(task):
            return task.warmth is None or task.warmth in _warm_here
        return self._slot(slot).work.done() and self._slot(slot).worker.is_ready(task)

    def prepare(self, slot: int, task: Task) -> "Future[Any]":
        if not self._is_local(task):
            return self._slot(slot).send("prepare", task)
        if task.warm_up:
            run_here(task.rehearsal())
            _warm_here.add(task.warmth)
        return finished(None)

    def submit(self, slot: int, task: Task) -> "Future[Result]":
        if self._is_local(task):
            return finished(run_here(task))
        future = self._slot(slot).send("run", task)
        future.add_done_callback(self._note_failure)
        return future

    def _note_failure(self, future: "Future[Result]") -> None:
        if has_failed(future):
            self._spoiled = True

    def close(self) -> None:
        slots, self._started = list(self._started.values()), {}
        # The next run takes the last first, and that should be one that is free.
        for slot in sorted(slots, key=lambda slot: slot.work.done()):
            if self._spoiled:
                slot.close()
            else:
                leave_idle(slot)
        tasks.forget()
