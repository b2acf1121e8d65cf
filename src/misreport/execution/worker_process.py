"""Starting and ending one worker process.

This imports little, so that a worker can start while its parent imports the rest.
"""

import contextlib
import os
import shutil
import sys
import tempfile
import threading
import uuid
from concurrent.futures import BrokenExecutor
from pathlib import Path
from typing import Any

from joblib.externals.loky import ProcessPoolExecutor

from misreport.errors import BadInput, InternalError
from misreport.execution import worker_setup
from misreport.faults import internal
from misreport.usercode.heartbeat import Heartbeat

_ATTEMPTS = 3


class WorkerProcess:
    """It can be started again after `stop`, but not after `close`."""

    def __init__(self) -> None:
        self.executor: Any = None
        self.pid = 0
        self.warm: set[Any] = set()
        """The `Task.warmth` of each warm-up that it has had."""
        self.closed = False
        self._starting = threading.Lock()
        self._cleanup = contextlib.ExitStack()

    def adopt(self) -> None:
        """Bring a worker that an earlier run left idle up to date with this process."""
        with contextlib.suppress(BrokenExecutor):
            if self.pid:
                state = (os.getcwd(), os.environ | worker_setup.ENVIRONMENT, sys.path)
                self.executor.submit(worker_setup.adopt, *state).result()

    def start(self) -> None:
        for attempt in range(1, _ATTEMPTS + 1):
            try:
                return self._start()
            except (OSError, BrokenExecutor) as error:
                self.stop()
                if attempt == _ATTEMPTS and isinstance(error, BrokenExecutor):
                    summary = "a worker process died while starting"
                    raise InternalError(summary, internal(error).trace) from error
                if attempt == _ATTEMPTS:
                    cause = getattr(error, "strerror", None) or error
                    raise BadInput(
                        f"Cannot start a worker process: {cause}. It needs memory, and 2 MB in "
                        "the folder for temporary files (TMPDIR). What was finished is saved."
                    ) from None
        return None

    def _start(self) -> None:
        with self._starting:
            if self.closed:
                raise RuntimeError("the run is over")
            if self.executor is not None:
                return
            # The sweeper comes first, so that the folder is never without one.
            scratch = Path(tempfile.gettempdir(), f"misreport-{uuid.uuid4().hex[:16]}")
            if sweeper := worker_setup.start_sweeper(scratch):
                self._cleanup.enter_context(sweeper)
                self._cleanup.callback(sweeper.kill)
            self._cleanup.callback(shutil.rmtree, scratch, ignore_errors=True)
            scratch.mkdir(0o700)
            self.heartbeat = Heartbeat(scratch / "heartbeat")
            # Dropping the heartbeat unmaps its file, which Windows cannot delete until then.
            self._cleanup.callback(delattr, self, "heartbeat")
            self.dump = self._cleanup.enter_context((scratch / "stack").open("w+b", buffering=0))
            worker_setup.start_tracker()
            self.executor = ProcessPoolExecutor(
                max_workers=1,
                env=worker_setup.ENVIRONMENT,
                initializer=worker_setup.settle_in,
                initargs=(scratch, os.getpid()),
            )
            with worker_setup.spawning(scratch):
                ready = self.executor.submit(os.getpid)
        pid = ready.result()
        with self._starting:
            if self.executor is not None:
                self.pid = pid
                if sweeper and sweeper.stdin:
                    sweeper.stdin.write(b"%d\n" % pid)

    def stop(self) -> None:
        """Kill the process and whatever it started. The next task starts another."""
        with self._starting:
            executor, pid, self.executor, self.pid = self.executor, self.pid, None, 0
            self.warm = set()
            with self._cleanup:
                if pid:
                    worker_setup.kill_descendants(pid)
                if executor is not None:
                    executor.shutdown(wait=True, kill_workers=True)

    def close(self) -> None:
        self.closed = True
        self.stop()
