"""The connection to a Dask cluster, whose workers come and go. It only connects out."""

import asyncio
import contextlib
import itertools
import os
import pickle
import re
import time
import uuid
from collections.abc import Callable, Coroutine, Iterable
from dataclasses import dataclass, field
from typing import Any

from misreport.errors import BadInput
from misreport.execution import dask_worker
from misreport.execution.provenance import engine
from misreport.execution.tasks import Task

WAIT_VARIABLE = "MISREPORT_CLUSTER_WAIT"
_FIRST_WAIT_SECONDS, _LATER_WAIT_SECONDS = 15.0, 120.0
_POLL_SECONDS = 0.5
CLOSING_SECONDS = 5.0
_ADDRESS = re.compile(r"((tcp|tls)://)?([\w.-]+|\[[\da-fA-F:.]+\]):(?P<port>\d{1,5})/?")


@dataclass
class Host:
    """A Dask worker."""

    address: str
    threads: int
    paused: bool
    checked: bool = False
    objection: str = ""
    """Why it cannot be used."""
    calls: set["asyncio.Future[Any]"] = field(default_factory=set)
    gone: bool = False


@dataclass
class ClusterSlot:
    """One thread of a Dask worker, and the warm-ups that its process has had."""

    host: Host
    number: int
    warm: set[Any] = field(default_factory=set)


class _PickledCall:
    """Unpickling one makes the call. So the scheduler sees only bytes, and needs no misreport."""

    def __init__(self, function: Callable[..., Any], *arguments: Any):
        self._parts = function, arguments

    def __reduce__(self) -> tuple[Any, ...]:
        return self._parts


class WorkerLost(Exception):
    """The Dask worker went away before it answered."""


class Cluster:
    """Its coroutines all run on one event loop. Other threads only read `slots` and `trouble`."""

    def __init__(self, scheduler: str):
        self.address = _checked(scheduler)
        self._first_wait, self._later_wait = _waits()
        self._dask = _import_dask()
        self._run = uuid.uuid4().hex
        self._numbers, self._keys = itertools.count(), itertools.count()
        self._client: Any = None
        self._hosts: dict[str, Host] = {}
        self.slots: dict[int, ClusterSlot] = {}
        """Replaced whole and never changed, since two threads read it."""
        self.trouble: BaseException | None = None
        self._background: set[asyncio.Task[None]] = set()

    def _in_background(self, work: Coroutine[Any, Any, None]) -> None:
        running = asyncio.create_task(work)
        self._background.add(running)
        running.add_done_callback(self._background.discard)

    async def open(self) -> None:
        wait = self._first_wait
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
        self._in_background(self._keep_looking())
        while True:
            hosts, late = self._hosts.values(), time.monotonic() > deadline
            if self.trouble:
                raise self.trouble
            if objection := next((host.objection for host in hosts if host.objection), ""):
                raise BadInput(objection)
            if self.slots and (late or all(host.checked for host in hosts)):
                return
            if late and not hosts:
                raise self._no_workers(wait)
            await asyncio.sleep(0.02)

    async def _keep_looking(self) -> None:
        last_usable = None
        while True:
            await asyncio.sleep(_POLL_SECONDS)
            try:
                await asyncio.wait_for(self._look(), max(self._later_wait, _LATER_WAIT_SECONDS))
            except Exception:
                self.trouble = BadInput(
                    f"The Dask scheduler at {self.address} has gone. What was finished is saved; "
                    "run the same command again to continue."
                )
                return
            if any(not host.objection for host in self._hosts.values()):
                last_usable = time.monotonic()
            elif last_usable and time.monotonic() > last_usable + self._later_wait:
                self.trouble = self._no_workers(self._later_wait)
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
            self._hosts[address] = Host(address, workers[address]["nthreads"], paused)
            self._in_background(self._admit(self._hosts[address]))

    def _drop(self, host: Host) -> None:
        if not host.gone:
            host.gone = True
            del self._hosts[host.address]
            self.slots = {n: slot for n, slot in self.slots.items() if slot.host is not host}
            for call in host.calls:
                call.cancel()

    async def _admit(self, host: Host) -> None:
        """A worker gets slots once it has shown that it would give the same results."""
        try:
            theirs = await self._call(host, "versions", engine)
            differences = [
                f"{name} {theirs.get(name)} (here {ours})"
                for name, ours in engine().items()
                if theirs.get(name) != ours
            ]
            fault = differences and f"has {', '.join(differences)}"
        except WorkerLost:
            return
        except Exception as error:
            fault = f"cannot run misreport {engine()['misreport']} ({error})"
        if fault:
            host.objection = (
                f"The Dask worker {host.address} {fault}. Install the same versions everywhere."
            )
        elif not host.gone:
            new = {next(self._numbers): ClusterSlot(host, number) for number in range(host.threads)}
            self.slots = self.slots | new
        host.checked = True

    async def serve(self, slot: ClusterSlot, method: str, task: Task) -> Any:
        """What `method` of the slot's worker process returns, or "lost" if its machine fails."""
        try:
            return await self._call(
                slot.host, method, dask_worker.serve, self._run, slot.number, method, task
            )
        except BadInput as error:
            # This machine cannot start a process, and the others may.
            slot.host.objection = f"On the Dask worker {slot.host.address}: {error}"
            self.slots = {n: s for n, s in self.slots.items() if s.host is not slot.host}
        except Exception:  # As when a worker is shut down in mid-task.
            self._drop(slot.host)
        return {"lost": True}

    async def _call(self, host: Host, name: str, *call: Any) -> Any:
        """Dask would keep a pinned task waiting for its worker for ever, so `_drop` ends it."""
        if host.gone or self._client.status != "running":
            self._drop(host)
            raise WorkerLost
        work, there = (pickle.loads, pickle.dumps(_PickledCall(*call))), [host.address]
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
                raise WorkerLost
            return answer.result() if future else answer.result()[host.address]
        finally:
            host.calls.discard(answer)
            if future:
                future.release()

    async def leave(self) -> None:
        """The cluster is left as it was found."""
        await _cancel(self._background)
        if in_use := list({slot.host.address for slot in self.slots.values()}):
            with contextlib.suppress(Exception):
                leaving = self._client.run(
                    dask_worker.leave, self._run, workers=in_use, on_error="ignore"
                )
                await asyncio.wait_for(leaving, CLOSING_SECONDS * (not self.trouble))
        with contextlib.suppress(Exception):
            await asyncio.wait_for(self._client.close(), CLOSING_SECONDS)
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
