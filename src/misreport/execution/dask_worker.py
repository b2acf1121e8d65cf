"""The side of a cluster run that lives in a Dask worker.

Each thread of a Dask worker has a slot, with an isolated process of its own. A user's function runs
only there, so its hang or crash costs no Dask worker.
"""

import threading
from dataclasses import dataclass, field
from typing import Any

from misreport.errors import BadInput
from misreport.execution.slots import Slot
from misreport.execution.tasks import Task, fault
from misreport.execution.worker_setup import room_for

_IDLE_SECONDS = 60.0
"""A coordinator that was killed cannot end its slots."""


@dataclass
class _Lease:
    """A slot that is kept for one run."""

    slot: Slot = field(default_factory=Slot)
    users: int = 0
    timer: threading.Timer | None = None


_leases: dict[tuple[str, int], _Lease] = {}
_lock = threading.Lock()


def serve(run: str, number: int, method: str, task: Task) -> Any:
    """Dask may pick any of its threads, so a process goes by the slot's number and stays warm."""
    with _lock:
        if (lease := _leases.get((run, number))) is None:
            lease = _leases[run, number] = _Lease()
            room_for(len(_leases))
        lease.users += 1
        if lease.timer:
            lease.timer.cancel()
    try:
        return lease.slot.send(method, task).result()
    except Exception as error:
        # The coordinator takes an exception for trouble with this machine, and tries another.
        if isinstance(error, BadInput) or lease.slot.process.closed:
            raise
        return fault(error)
    finally:
        with _lock:
            lease.users -= 1
            if not lease.slot.process.closed:
                lease.timer = threading.Timer(_IDLE_SECONDS, _release, [(run, number), False])
                lease.timer.daemon = True
                lease.timer.start()


def leave(run: str | None = None) -> None:
    """End the processes of one run, or of all, even in mid-task."""
    for key in list(_leases):
        if run in (None, key[0]):
            _release(key, True)


def _release(key: tuple[str, int], force: bool) -> None:
    with _lock:
        lease = _leases.get(key)
        if lease is None or (lease.users and not force):
            return
        del _leases[key]
        if lease.timer:
            lease.timer.cancel()
    lease.slot.close()


threading._register_atexit(leave)  # type: ignore[attr-defined]
