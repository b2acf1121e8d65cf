"""The side of a cluster run that lives in a Dask worker.

Each thread of a Dask worker is a seat, with an isolated process of its own. A user's function runs
only there, so its hang or crash costs no Dask worker.
"""

import threading
from dataclasses import dataclass, field
from typing import Any

from misreport.errors import BadInput
from misreport.experiments.confinement import room_for
from misreport.experiments.pools import Slot
from misreport.experiments.tasks import Task, fault

_IDLE_SECONDS = 60.0
"""A coordinator that was killed says no goodbye."""


@dataclass
class _Seat:
    slot: Slot = field(default_factory=Slot)
    users: int = 0
    timer: threading.Timer | None = None


_seats: dict[tuple[str, int], _Seat] = {}
_lock = threading.Lock()


def serve(run: str, number: int, method: str, task: Task) -> Any:
    """Dask may pick any of its threads, so a process goes by the seat's number and stays warm."""
    with _lock:
        if (seat := _seats.get((run, number))) is None:
            seat = _seats[run, number] = _Seat()
            room_for(len(_seats))
        seat.users += 1
        if seat.timer:
            seat.timer.cancel()
    try:
        return seat.slot.send(method, task).result()
    except Exception as error:
        # The coordinator takes an exception for trouble with this machine, and tries another.
        if isinstance(error, BadInput) or seat.slot.worker.closed:
            raise
        return fault(error)
    finally:
        with _lock:
            seat.users -= 1
            if not seat.slot.worker.closed:
                seat.timer = threading.Timer(_IDLE_SECONDS, _vacate, [(run, number), False])
                seat.timer.daemon = True
                seat.timer.start()


def leave(run: str | None = None) -> None:
    """End the processes of one run, or of all, even in mid-task."""
    for key in list(_seats):
        if run in (None, key[0]):
            _vacate(key, True)


def _vacate(key: tuple[str, int], force: bool) -> None:
    with _lock:
        seat = _seats.get(key)
        if seat is None or (seat.users and not force):
            return
        del _seats[key]
        if seat.timer:
            seat.timer.cancel()
    seat.slot.close()


threading._register_atexit(leave)  # type: ignore[attr-defined]
