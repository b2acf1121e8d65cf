"""A pool on a Dask cluster. The coordinator only connects out; it never listens."""

import asyncio
import contextlib
import itertools
import logging
import os
import pickle
import re
import threading
import time
import uuid
from collections.abc import Callable, Coroutine, Iterable
from concurrent.futures import Future
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

from misreport.errors import BadInput
from misreport.experiments import data_files, seats
from misreport.experiments.pools import LocalPool, stays_here
from misreport.experiments.provenance import engine
from misreport.experiments.tasks import Result, Task

WAIT_VARIABLE = "MISREPORT_CLUSTER_WAIT"
_FIRST_WAIT_SECONDS, _LATER_WAIT_SECONDS = 15.0, 120.0
_POLL_SECONDS = 0.5
_GOODBYE_SECONDS = 5.0
_ADDRESS = re.compile(r"((tcp|tls)://)?([\w.-]+|\[[\da-fA-F:.]+\]):(?P<port>\d{1,5})/?")


@dataclass
class _Host:
    """A Dask worker."""

    address: str
    threads: int
    paused: bool
    greeted: bool = False
    objection: str = ""
    calls: set["asyncio.Future[Any]"] = field(default_factory=set)
    gone: bool = False


@dataclass
class _Seat:
    host: _Host
    number: int
    warm: set[Any] = field(default_factory=set)


class _Call:
    """Unpickling one makes the call. So the scheduler sees only bytes, and needs no misreport."""

    def __init__(self, function: Callable[..., Any], *arguments: Any):
        self._parts = function, arguments

    def __reduce__(self) -> tuple[Any, ...]:
        return self._parts


class _Lost(Exception):
    """The Dask worker went away before it answered."""


class ClusterPool:
    """A slot for each thread of each Dask worker. Dask's client lives on a thread of its own."""

    def __init__(self, scheduler: str):
        self.address = _checked(scheduler)
        first_wait, self._later_wait = _waits()
        self._dask = _import_dask()
        self._run, self._numbers, self._keys = (
            uuid.uuid4().hex,
            itertools.count(),
            itertools.count(),
        )
        self._client: Any = None
        self._hosts: dict[str, _Host] = {}
        self._seats: dict[int, _Seat] = {}
        """Replaced whole and never changed, since two threads read it."""
        self._trouble: BaseException | None = None
        self._chores: set[asyncio.Task[None]] = set()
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
            self._start(self._open(first_wait)).result()
        except BaseException:
            self.close()
            raise

    @property
    def slots(self) -> int:
        return len(self._seats)

    def places(self) -> Iterable[int]:
        if self._trouble:
            raise self._trouble
        return self._seats.keys()

    def is_ready(self, slot: int, task: Task) -> bool:
        if stays_here(task):
            return self._here.is_ready(0, task)
        seat = self._seats.get(slot)
        return seat is not None and task.warmth in seat.warm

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
                self._start(self._leave()).result(4 * _GOODBYE_SECONDS)

    def _start(self, work: Coroutine[Any, Any, Any]) -> "Future[Any]":
        return asyncio.run_coroutine_threadsafe(work, self._loop)

    def _chore(self, work: Coroutine[Any, Any, None]) -> None:
        chore = asyncio.create_task(work)
        self._chores.add(chore)
        chore.add_done_callback(self._chores.discard)

    async def _open(self, wait: float) -> None:
        deadline = time.monotonic() + wait
        try:
            self._client = self._dask.Client(
                self.address, asynchronous=True, set_as_default=False, timeout=max(wait, 1.0)
            )
            await self._client
            await self._look()
        except Exception as error:
            raise BadInput(
                f"Cannot reach a Dask scheduler at {self.address}: "
                f"{str(error.__cause__ or error).rpartition(': ')[2] or 'it did not answer'}. "
                "Start one with `dask scheduler`, and give the address that it prints."
            ) from None
        self._chore(self._keep_looking())
        while True:
            hosts, late = self._hosts.values(), time.monotonic() > deadline
            if self._trouble:
                raise self._trouble
            if objection := next((host.objection for host in hosts if host.objection), ""):
                raise BadInput(objection)
            if self._seats and (late or all(host.greeted for host in hosts)):
                return
            if late and not hosts:
                raise self._no_workers(wait)
            await asyncio.sleep(0.02)

    async def _keep_looking(self) -> None:
        staffed = None
        while True:
            await asyncio.sleep(_POLL_SECONDS)
            try:
                await asyncio.wait_for(self._look(), max(self._later_wait, _LATER_WAIT_SECONDS))
            except Exception:
                self._trouble = BadInput(
                    f"The Dask scheduler at {self.address} has gone. What was finished is saved; "
                    "run the same command again to continue."
                )
                return
            if any(not host.objection for host in self._hosts.values()):
                staffed = time.monotonic()
            elif staffed and time.monotonic() > staffed + self._later_wait:
                self._trouble = self._no_workers(self._later_wait)
                return

    def _no_workers(self, waited: float) -> BadInput:
        objections = [host.objection for host in self._hosts.values() if host.objection]
        return BadInput(
            f"The Dask scheduler at {self.address} has had no {'usable ' * bool(objections)}"
            f"workers for {waited:g} s. {objections[0] + ' ' if objections else ''}"
            f"Start some with `dask worker {self.address}` and run the same command again, "
            f"or set {WAIT_VARIABLE} to the seconds to wait."
        )

    async def _look(self) -> None:
        """Follow the cluster as workers come and go."""
        if self._client.status != "running":
            raise ConnectionError("the connection closed")
        workers = (await self._client.scheduler.identity())["workers"]
        unfit = {address for address, host in self._hosts.items() if host.objection}
        # A paused worker starts no task of Dask's, so it is used only if there is no other.
        paused = not any(workers[each]["status"] == "running" for each in workers.keys() - unfit)
        status = "paused" if paused else "running"
        present = {each for each in workers if each in unfit or workers[each]["status"] == status}
        for address, host in list(self._hosts.items()):
            if address not in present or (paused and not host.paused and address not in unfit):
                self._drop(host)
            host.paused = paused
        for address in present - self._hosts.keys():
            self._hosts[address] = _Host(address, workers[address]["nthreads"], paused)
            self._chore(self._greet(self._hosts[address]))

    def _drop(self, host: _Host) -> None:
        if not host.gone:
            host.gone = True
            del self._hosts[host.address]
            self._seats = {n: seat for n, seat in self._seats.items() if seat.host is not host}
            for call in host.calls:
                call.cancel()

    async def _greet(self, host: _Host) -> None:
        """A worker gets seats once it has shown that it would give the same results."""
        try:
            theirs = await self._call(host, "greet", engine)
            differences = [
                f"{name} {theirs.get(name)} (here {ours})"
                for name, ours in engine().items()
                if theirs.get(name) != ours
            ]
            fault = differences and f"has {', '.join(differences)}"
        except _Lost:
            return
        except Exception as error:
            fault = f"cannot run misreport {engine()['misreport']} ({error})"
        if fault:
            host.objection = (
                f"The Dask worker {host.address} {fault}. Install the same versions everywhere."
            )
        elif not host.gone:
            new = {next(self._numbers): _Seat(host, number) for number in range(host.threads)}
            self._seats = self._seats | new
        host.greeted = True

    async def _serve(self, slot: int, method: str, task: Task) -> Any:
        if (seat := self._seats.get(slot)) is None:
            return {"lost": True}
        task = replace(task, files=self._pack(task.codes, repr(task.problem.subject.params)))
        try:
            result = await self._call(
                seat.host, method, seats.serve, self._run, seat.number, method, task
            )
        except _Lost:
            return {"lost": True}
        except BadInput as error:
            # This machine cannot start a process, and the others may.
            seat.host.objection = f"On the Dask worker {seat.host.address}: {error}"
            self._seats = {n: s for n, s in self._seats.items() if s.host is not seat.host}
            return {"lost": True}
        except Exception:  # As when a worker is shut down in mid-task.
            self._drop(seat.host)
            return {"lost": True}
        if result and (result.get("fatal") or "waited" in result):
            seat.warm = set()
        # A fault in preparing must reach the job, so the task itself goes next and meets it again.
        if method == "prepare" or not (result and result.get("fatal")):
            seat.warm |= {None, task.warmth}
        return result

    async def _call(self, host: _Host, name: str, *call: Any) -> Any:
        """Dask would keep a pinned task waiting for its worker for ever, so `_drop` ends it."""
        if host.gone or self._client.status != "running":
            self._drop(host)
            raise _Lost
        work, there = (pickle.loads, pickle.dumps(_Call(*call))), [host.address]
        key = f"misreport_{name}-{self._run}{next(self._keys)}"
        future = None if host.paused else self._client.submit(*work, key=key, workers=there)
        answer = asyncio.ensure_future(
            future.result() if future else self._client.run(asyncio.to_thread, *work, workers=there)
        )
        host.calls.add(answer)
        try:
            await asyncio.wait([answer])
            if answer.cancelled() or isinstance(answer.exception(), self._dask.KilledWorker):
                self._drop(host)
                raise _Lost
            return answer.result() if future else answer.result()[host.address]
        finally:
            host.calls.discard(answer)
            if future:
                future.release()

    async def _leave(self) -> None:
        """The cluster is left as it was found."""
        await _cancel(self._chores)
        if seated := list({seat.host.address for seat in self._seats.values()}):
            with contextlib.suppress(Exception):
                goodbye = self._client.run(
                    seats.leave, self._run, workers=seated, on_error="ignore"
                )
                await asyncio.wait_for(goodbye, _GOODBYE_SECONDS * (not self._trouble))
        with contextlib.suppress(Exception):
            await asyncio.wait_for(self._client.close(), _GOODBYE_SECONDS)
        await _cancel(asyncio.all_tasks() - {asyncio.current_task()})


async def _cancel(running: Iterable["asyncio.Task[Any]"]) -> None:
    await asyncio.gather(*[each for each in running if each.cancel()], return_exceptions=True)


def _checked(scheduler: Any) -> str:
    """Given anything but an address, Dask would start a cluster of its own, which listens."""
    match = _ADDRESS.fullmatch(scheduler.strip()) if isinstance(scheduler, str) else None
    if not match or not 0 < int(match["port"]) < 2**16:
        raise BadInput(
            f"Cannot read the scheduler's address {scheduler!r}: write tcp://HOST:PORT, "
            "as `dask scheduler` prints it."
        )
    return match[0].rstrip("/")


def _waits() -> tuple[float, float]:
    """How long to wait for a first worker, and for another once all have gone."""
    text = os.environ.get(WAIT_VARIABLE, "").strip()
    if not text:
        return _FIRST_WAIT_SECONDS, _LATER_WAIT_SECONDS
    if not re.fullmatch(r"\d{1,9}(\.\d+)?", text):
        raise BadInput(f"{WAIT_VARIABLE} must be a number of seconds, but is {text!r}.")
    return float(text), float(text)


def _import_dask() -> Any:
    try:
        import distributed
    except ImportError:
        raise BadInput(
            "--scheduler needs Dask. Install it with: pip install 'misreport[cluster]'"
        ) from None
    return distributed
