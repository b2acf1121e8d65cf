"""A pool on a Dask cluster."""

import asyncio
import contextlib
import logging
import threading
from collections.abc import Coroutine, Iterable
from concurrent.futures import Future
from dataclasses import replace
from functools import lru_cache
from typing import Any

from misreport.execution import data_files
from misreport.execution.dask_cluster import CLOSING_SECONDS, Cluster
from misreport.execution.local_pool import LocalPool, stays_here
from misreport.execution.tasks import Result, Task


class ClusterPool:
    """A slot for each thread of each Dask worker. Dask's client lives on a thread of its own."""

    def __init__(self, scheduler: str):
        self.cluster = Cluster(scheduler)
        self._here, self._pack = LocalPool(1), lru_cache(16)(data_files.pack)
        self._undo = contextlib.ExitStack()
        # Dask logs a traceback for each thing that is reported here in a sentence.
        for logger in map(logging.getLogger, ("distributed", "distributed.client")):
            self._undo.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL)
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()
        try:
            self._start(self.cluster.open()).result()
        except BaseException:
            self.close()
            raise

    @property
    def slots(self) -> int:
        return len(self.cluster.slots)

    def places(self) -> Iterable[int]:
        if self.cluster.trouble:
            raise self.cluster.trouble
        return self.cluster.slots.keys()

    def is_ready(self, slot: int, task: Task) -> bool:
        if stays_here(task):
            return self._here.is_ready(0, task)
        found = self.cluster.slots.get(slot)
        return found is not None and task.warmth in found.warm

    def prepare(self, slot: int, task: Task) -> "Future[Any]":
        if stays_here(task):
            return self._here.prepare(0, task)
        return self._start(self._serve(slot, "prepare", task))

    def submit(self, slot: int, task: Task) -> "Future[Result]":
        if stays_here(task):
            return self._here.submit(0, task)
        return self._start(self._serve(slot, "run", task))

    def close(self) -> None:
        if self._loop.is_closed():
            return
        with self._undo:
            self._undo.callback(self._here.close)
            self._undo.callback(self._loop.close)
            self._undo.callback(self._thread.join)
            self._undo.callback(self._loop.call_soon_threadsafe, self._loop.stop)
            with contextlib.suppress(TimeoutError):
                self._start(self.cluster.leave()).result(4 * CLOSING_SECONDS)

    def _start(self, work: Coroutine[Any, Any, Any]) -> "Future[Any]":
        return asyncio.run_coroutine_threadsafe(work, self._loop)

    async def _serve(self, number: int, method: str, task: Task) -> Any:
        if (slot := self.cluster.slots.get(number)) is None:
            return {"lost": True}
        task = replace(task, files=self._pack(task.codes, repr(task.problem.subject.params)))
        result = await self.cluster.serve(slot, method, task)
        if result and result.get("lost"):
            return result
        if result and (result.get("fatal") or "waited" in result):
            slot.warm = set()
        # A fault in preparing must reach the job, so the task itself goes next and meets it again.
        if method == "prepare" or not (result and result.get("fatal")):
            slot.warm |= {None, task.warmth}
        return result
