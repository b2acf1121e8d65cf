"""One worker process that may hang or die without taking anything else with it."""

import contextlib
import ctypes
import faulthandler
import linecache
import math
import os
import re
import shutil
import signal
import sys
import tempfile
import threading
import time
import traceback
import warnings
from concurrent.futures import BrokenExecutor, Future
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any

import psutil
from joblib.externals.loky import ProcessPoolExecutor

from misreport.experiments import tasks
from misreport.experiments.tasks import Result, Task
from misreport.mechanisms.users.failures import Failure
from misreport.model.loading import users_line
from misreport.model.numerals import intended
from misreport.model.watch import Trail

_POLL_SECONDS = 0.05
_ENVIRONMENT = {
    # The user's folder must not shadow the standard library, and sets must keep one order.
    "PYTHONSAFEPATH": "1",
    "PYTHONHASHSEED": "0",
} | dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_DUMP = getattr(signal, "SIGUSR1", None)


class Worker:
    """`run` blocks, and always returns a result. One thread uses a worker at a time."""

    def __init__(self) -> None:
        self._executor: Any = None
        self._pid = 0
        self._warm: set[Any] = set()
        self._starting = threading.Lock()
        self.closed = False

    def is_ready(self, task: Task) -> bool:
        return self._pid > 0 and (task.warmth is None or task.warmth in self._warm)

    def prepare(self, task: Task) -> None:
        """Start the process and warm it up. A failure here shows again when the task runs."""
        self.start()
        if task.warm_up and task.warmth not in self._warm:
            self._attempt(replace(task, function=task.warm_up, arguments={}, seconds=math.inf))
            self.start()
            self._warm.add(task.warmth)

    def run(self, task: Task) -> Result:
        for _ in range(3):
            self.prepare(task)
            result = self._attempt(task)
            # A kill from outside, or a death between calls, is not yet the mechanism's fault.
            if not result.pop("doubtful", False):
                break
        return result

    def adopt(self) -> None:
        """Bring a worker that an earlier run left idle up to date with this process."""
        with contextlib.suppress(BrokenExecutor):
            if self._pid:
                state = (os.getcwd(), os.environ | _ENVIRONMENT, sys.path)
                self._executor.submit(_adopt, *state).result()

    def start(self) -> None:
        with self._starting:
            if self.closed:
                raise RuntimeError("the run is over")
            if self._executor is not None:
                return
            self._scratch = Path(tempfile.mkdtemp(prefix="misreport-"))
            self._trail, self._stack = Trail(self._scratch / "trail"), self._scratch / "stack"
            self._dump = self._stack.open("w+", errors="replace")
            self._executor = executor = ProcessPoolExecutor(max_workers=1, env=_ENVIRONMENT)
            ready = executor.submit(_settle_in, self._scratch, os.getpid())
        try:
            self._pid = ready.result()
        finally:
            # Both sides have the files open now, so even `kill -9` leaves nothing on disk.
            shutil.rmtree(self._scratch, ignore_errors=True)

    def stop(self) -> None:
        """Kill the process and whatever it started. The next task starts another."""
        with self._starting:
            executor, pid, self._executor, self._pid = self._executor, self._pid, None, 0
            self._warm = set()
        if executor is None:
            return
        with contextlib.suppress(psutil.Error):
            for child in psutil.Process(pid).children(recursive=True) if pid else ():
                child.kill()
        if pid and hasattr(os, "killpg"):
            with contextlib.suppress(OSError):
                os.killpg(pid, signal.SIGKILL)
        executor.shutdown(wait=True, kill_workers=True)
        self._dump.close()

    def close(self) -> None:
        self.closed = True
        self.stop()

    def _attempt(self, task: Task) -> Result:
        try:
            return self._watch(self._executor.submit(tasks.execute, task), task)
        except BrokenExecutor as error:
            code = re.search(r"\{(\w+)\((-?\d+)\)\}", str(error))
            how = f"exit code {code[2]}" if code and code[1] == "EXIT" else code and code[1]
            doubtful = self._trail.call() is None or how in ("SIGKILL", "SIGTERM")
            message = f"its worker process died{f' ({how})' if how else ''}"
            return self._failed("died", message) | {"doubtful": doubtful}

    def _watch(self, future: "Future[Result]", task: Task) -> Result:
        call, since = None, time.monotonic()
        # A task looks at the clock itself. This is for one that never gets back to doing so.
        overdue = since + 3 * task.seconds + 60
        while True:
            with contextlib.suppress(TimeoutError):
                return future.result(_POLL_SECONDS)
            now, current = time.monotonic(), self._trail.call()
            if current is None or current != call:
                call, since = current, now
            elif now - since > task.call_seconds:
                loading = not self._trail.input()
                limit = max(10, 6 * task.call_seconds) if loading else task.call_seconds
                if now - since > limit:
                    self._ask_for_stack()
                    what = (
                        "loading it hung: it did not end"
                        if loading
                        else "it hung: it did not return"
                    )
                    return self._failed("hang", f"{what} within {limit:.3g} s")
            if now > overdue:
                self.stop()
                return {"cut": True}

    def _ask_for_stack(self) -> None:
        if _DUMP is not None:
            with contextlib.suppress(OSError):
                os.kill(self._pid, _DUMP)
                time.sleep(2 * _POLL_SECONDS)

    def _failed(self, kind: str, message: str) -> Result:
        reports: tuple[Fraction, ...] = tuple(
            intended(at) for at in self._trail.input() if math.isfinite(at)
        )
        self._dump.seek(0)
        frames = re.findall(r'File "(.+)", line (\d+) in (\S+)', self._dump.read())
        linecache.checkcache()
        stack = [traceback.FrameSummary(file, int(line), name) for file, line, name in frames]
        failure = Failure(kind, message, reports, (1,) * len(reports), users_line(stack[::-1]))
        self.stop()
        return {"failure": failure.to_json(), "fatal": True}


def _settle_in(scratch: Path, parent: int) -> int:
    """In the worker: go quiet, leave a trail, and never outlive the parent."""
    if hasattr(os, "setsid"):
        os.setsid()
    if sys.platform == "linux":  # This works even while compiled code holds the interpreter.
        ctypes.CDLL(None).prctl(1, signal.SIGKILL)
    threading.Thread(target=_follow, args=(parent,), daemon=True).start()
    null = os.open(os.devnull, os.O_RDWR)
    for stream in (0, 1, 2):
        os.dup2(null, stream)
    warnings.simplefilter("ignore")
    sys.dont_write_bytecode = True
    Trail.current = Trail(scratch / "trail")
    dump = os.open(scratch / "stack", os.O_WRONLY | os.O_APPEND)
    faulthandler.enable(dump, all_threads=False)
    if _DUMP is not None:
        faulthandler.register(_DUMP, dump, all_threads=False)
    leave = os._exit

    def exit_with_stack(status: int) -> Any:
        faulthandler.dump_traceback(dump, all_threads=False)
        leave(status)

    os._exit = exit_with_stack
    return os.getpid()


def _follow(parent: int) -> None:
    with contextlib.suppress(psutil.Error):
        watched = psutil.Process(parent)
        while watched.is_running() and watched.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.5)
    psutil.Process().kill()


def _adopt(folder: str, environment: dict[str, str], path: list[str]) -> None:
    tasks.forget()
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    sys.path[:] = path
