"""How a worker process is set up: quiet, traceable, and gone when its parent is."""

import contextlib
import ctypes
import faulthandler
import multiprocessing
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import psutil
from joblib.externals.loky import process_executor

from misreport.experiments import provenance, tasks
from misreport.model.watch import Trail

ENVIRONMENT = {
    # The user's folder must not shadow the standard library, and sets must keep one order.
    "PYTHONSAFEPATH": "1",
    "PYTHONHASHSEED": "0",
} | dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
DUMP = getattr(signal, "SIGUSR1", None)
"""The signal on which a worker writes down its stack."""

_PR_SET_PDEATHSIG = 1
_SWEEP = 'read group && { read never; kill -s KILL -- "-$group"; }; rm -rf -- "$0"'
_spawning = threading.Lock()


def start_sweeper(scratch: Path) -> "subprocess.Popen[bytes] | None":
    """A shell that clears up after `kill -9`, which it sees as the end of its input.

    Write the worker's process id to it. It then also ends what the user's code has started.
    """
    with contextlib.suppress(OSError):
        return subprocess.Popen(
            ["/bin/sh", "-c", _SWEEP, scratch],
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )
    return None


@contextlib.contextmanager
def spawning() -> Iterator[None]:
    """Let this thread start a worker, even in a daemonic process such as Dask's."""
    with _spawning, contextlib.ExitStack() as undo:
        # Python forbids it for fear of orphans, and a worker never outlives its parent.
        me = multiprocessing.current_process()
        undo.callback(setattr, me, "daemon", me.daemon)
        me.daemon = False
        if os.name == "posix":
            from multiprocessing import resource_tracker

            # The child inherits the mask, so Ctrl-C draws no traceback from one that is starting.
            resource_tracker.ensure_running()  # Starting it would clear the mask.
            mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
            undo.callback(signal.pthread_sigmask, signal.SIG_SETMASK, mask)
        yield


def settle_in(scratch: Path, parent: int) -> None:
    """The first thing that a worker does."""
    null = os.open(os.devnull, os.O_RDWR)
    for stream in (0, 1, 2):
        os.dup2(null, stream)
    if hasattr(os, "setsid"):
        os.setsid()
    if sys.platform == "linux":  # This works even while compiled code holds the interpreter.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    threading.Thread(target=_follow, args=(parent,), daemon=True).start()
    # Otherwise joblib swaps a process that has grown for a new one, behind its supervisor's back.
    process_executor._MAX_MEMORY_LEAK_SIZE = sys.maxsize
    warnings.simplefilter("ignore")
    sys.dont_write_bytecode = True
    # A worker ends by being killed, so its temporary files go where its parent removes them.
    tempfile.tempdir = str(scratch)
    Trail.current = Trail(scratch / "trail")
    provenance.watch_reads()
    _leave_stack_in(os.open(scratch / "stack", os.O_WRONLY | os.O_APPEND))


def _leave_stack_in(dump: int) -> None:
    faulthandler.enable(dump, all_threads=False)
    if DUMP is not None:
        faulthandler.register(DUMP, dump, all_threads=False)
    leave = os._exit

    def exit_with_stack(status: int) -> Any:
        faulthandler.dump_traceback(dump, all_threads=False)
        leave(status)

    os._exit = exit_with_stack


def _follow(parent: int) -> None:
    with contextlib.suppress(psutil.Error):
        watched = psutil.Process(parent)
        while watched.is_running() and watched.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.5)
    psutil.Process().kill()


def adopt(folder: str, environment: dict[str, str], path: list[str]) -> None:
    tasks.forget()
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    sys.path[:] = path
