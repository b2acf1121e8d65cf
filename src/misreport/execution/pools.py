"""Where tasks run: in this process, on joblib's worker processes, or on a cluster."""

from collections.abc import Iterable
from concurrent.futures import Future
from typing import Any, Protocol

from joblib import cpu_count

from misreport.errors import BadInput
from misreport.execution.local_pool import LocalPool
from misreport.execution.tasks import Result, Task
from misreport.execution.worker_setup import room_for

MOST_JOBS = 1024


class Pool(Protocol):
    """Each slot has one piece of work at a time."""

    @property
    def slots(self) -> int: ...

    def places(self) -> Iterable[int]:
        """The numbers of the slots that there are now. Raises BadInput if the pool has broken."""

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
    if scheduler is not None:
        from misreport.execution.dask_pool import ClusterPool

        return ClusterPool(scheduler)
    return LocalPool(room_for(cpu_count() if jobs in (None, -1) else jobs))
