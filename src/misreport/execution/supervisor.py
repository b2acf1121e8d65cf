"""Running tasks in a worker process that may hang or die without taking anything else with it."""

import contextlib
import linecache
import math
import os
import re
import time
import traceback
from concurrent.futures import BrokenExecutor, Future
from pathlib import Path

from misreport.errors import InternalError
from misreport.execution import blame, tasks, worker_setup
from misreport.execution.tasks import Result, Task
from misreport.execution.worker_process import WorkerProcess
from misreport.faults import internal
from misreport.usercode.calling.failures import Failure
from misreport.usercode.loading import users_line
from misreport.usercode.snapshots.ownership import is_start_up

_POLL_SECONDS = 0.05
_ATTEMPTS = 3
_LOADING_SECONDS = 10.0
_COMPILING_SECONDS = 120.0
"""The most that a call is excused for while its stack shows it importing or compiling."""
_LOOKS = 3
"""One look at the stack can miss a compiler: it may fall between two stages, or be cut short."""
_SILENT_SECONDS = 30.0
"""The least that a task may spend in a user's attacker or class, whose calls leave no heartbeat."""


class Worker:
    """`run` blocks, and always returns a result. One thread uses a worker at a time."""

    def __init__(self, process: WorkerProcess | None = None):
        self.process = process or WorkerProcess()

    def is_ready(self, task: Task) -> bool:
        return self.process.pid > 0 and (task.warmth is None or task.warmth in self.process.warm)

    def prepare(self, task: Task) -> None:
        """Start the process and warm it up. A failure here shows again when the task runs."""
        self.process.start()
        if task.warm_up and task.warmth not in self.process.warm:
            self._attempt(task.rehearsal())
            self.process.start()
            self.process.warm.add(task.warmth)

    def run(self, task: Task) -> Result:
        asked = time.monotonic()
        for attempt in range(_ATTEMPTS):
            delayed = attempt or not self.is_ready(task)
            self.prepare(task)
            waited = time.monotonic() - asked
            result = self._attempt(task)
            # A kill from outside, or a death between calls, is not yet the mechanism's fault.
            if not result.pop("doubtful", False):
                break
        return result | {"waited": waited + result.get("waited", 0)} if delayed else result

    def close(self) -> None:
        self.process.close()

    def _attempt(self, task: Task) -> Result:
        self.process.heartbeat.leeway = 0.0
        try:
            return self._watch(self.process.executor.submit(tasks.execute, task), task)
        except BrokenExecutor as error:
            code = re.search(r"\{(\w+)\((-?\d+)\)\}", str(error))
            how = f"exit code {code[2]}" if code and code[1] == "EXIT" else code and code[1]
            in_call, stack = self.process.heartbeat.call() is not None, self._stack()
            doubtful = {"doubtful": not in_call or how in ("SIGKILL", "SIGTERM")}
            death = f"worker process died{f' ({how})' if how else ''}"
            files = [frame.filename for frame in stack]
            if blame.is_users_crash(files, task.codes, in_call=in_call):
                return self._failed(task, "died", f"its {death}") | doubtful
            self.process.stop()
            in_solver = " in z3" * any(Path(file).match("proof/solver.py") for file in files)
            lines = "".join(traceback.format_list(stack)) or "  It left none.\n"
            trace = f"The worker's stack (most recent call last):\n{lines}\n{internal(error).trace}"
            return tasks.fault(InternalError(f"a {death}{in_solver}", trace)) | doubtful
        except Exception as error:  # As when a result cannot be sent back.
            if self.process.closed:
                raise
            self.process.stop()
            return tasks.fault(error)

    def _watch(self, future: "Future[Result]", task: Task) -> Result:
        call, spent, unchanged, excused, last = None, 0.0, 0.0, 0.0, time.monotonic()
        while True:
            with contextlib.suppress(TimeoutError):
                return future.result(_POLL_SECONDS)
            now, current = time.monotonic(), self.process.heartbeat.call()
            # A long gap means that the machine slept or the job was suspended, worker and all.
            step, last = min(now - last, 1.0), now
            unchanged, excused = (unchanged + step, excused) if current == call else (0.0, 0.0)
            spent, call = spent + step, current
            limit, what = self._silence_limit(task, in_call=call is not None)
            if unchanged > limit:
                starting = any(self._is_starting() for _ in range(_LOOKS))
                stack, excused, unchanged = self._stack(), excused + unchanged, 0.0
                if call is None:
                    # Compiling on a crowded machine, or a huge profile, is slow and nobody's hang.
                    hung = not stack or (bool(users_line(stack)) and not starting)
                else:
                    hung = (
                        not (starting and self.process.heartbeat.input())
                        or excused > _COMPILING_SECONDS
                    )
                if hung and self.process.heartbeat.call() == call:
                    advice = "a limit that --call-seconds raises"
                    return self._failed(task, "hang", f"{what} within {limit:.3g} s, {advice}")
                self.process.dump.truncate(0)
            # A task looks at the clock itself. This is for one that never gets back to doing so.
            if spent > 3 * task.seconds + 60 + _COMPILING_SECONDS:
                self.process.stop()
                return {"cut": True}

    def _silence_limit(self, task: Task, *, in_call: bool) -> tuple[float, str]:
        """How long the heartbeat may stand still, and what it means if it does."""
        if not task.codes:
            return math.inf, ""
        if self.process.heartbeat.is_in_model:
            or_objective = " or objective" * ("objective" in task.problem.subject.fingerprints)
            return task.call_seconds, f"its model{or_objective} hung: a call did not return"
        if in_call and self.process.heartbeat.input():
            return task.call_seconds + self.process.heartbeat.leeway, "it hung: it did not return"
        if in_call:
            return max(_LOADING_SECONDS, 6 * task.call_seconds), "loading it hung: it did not end"
        # A solver may rightly be silent for all the time that it has. A search may not.
        if not (task.warm_up or math.isinf(task.seconds)):
            return math.inf, ""
        limit = max(_SILENT_SECONDS, 6 * task.call_seconds) * (1 if task.limited else 3)
        return limit, "it hung: a step of the work did not end"

    def _is_starting(self) -> bool:
        self._ask_for_stack()
        return any(is_start_up(frame.filename) for frame in self._stack())

    def _ask_for_stack(self) -> None:
        self.process.dump.truncate(0)
        with contextlib.suppress(OSError):
            if worker_setup.DUMP is None:
                Path(self.process.dump.name).with_name("asked").touch()
            elif pid := self.process.pid:
                os.kill(pid, worker_setup.DUMP)
        for _ in range(40):
            time.sleep(_POLL_SECONDS)
            if os.fstat(self.process.dump.fileno()).st_size:
                break
        time.sleep(_POLL_SECONDS)

    def _stack(self) -> list[traceback.FrameSummary]:
        """As the worker last wrote it down, from the outermost frame in."""
        self.process.dump.seek(0)
        dump = self.process.dump.read().decode(errors="replace")
        # Of several threads, the main one is listed last.
        dump = re.split(r"[Tt]hread 0x|Stack \(most", dump)[-1]
        frames = re.findall(r'File "(.+)", line (\d+) in (\S+)', dump)[::-1]
        linecache.checkcache()
        return [traceback.FrameSummary(file, int(line), name) for file, line, name in frames]

    def _failed(self, task: Task, kind: str, message: str) -> Result:
        space = task.problem.subject.known_space
        codes = () if space else self.process.heartbeat.codes()
        reports = () if codes else self.process.heartbeat.reports(space)
        where = users_line(self._stack())
        failure = Failure(kind, message, reports, (1,) * len(reports), where, codes=codes)
        self.process.stop()
        return {"failure": failure.to_json(), "fatal": True}
