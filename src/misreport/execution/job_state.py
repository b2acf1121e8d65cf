"""A job under way: its tasks in order, its clock, and what the journal already has of it."""

import math
import time
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from misreport import faults
from misreport.errors import BadInput, DoesNotApply, InternalError
from misreport.execution.local_pool import run_here
from misreport.execution.runnable import Runnable, Steps
from misreport.execution.tasks import Result, Task, fault
from misreport.usercode.calling.failures import Failure

_MOST_QUEUED = 1024
_MOST_LOSSES = 5
"""A task that was on this many machines as they went away is taken for the cause."""


@dataclass(eq=False)
class Ticket:
    """A task that has been started, or found in the journal."""

    task: Task
    started: float = 0.0
    ended: float = 0.0
    result: Result | None = None
    journalled: float | None = None
    """The seconds that it took, if the result comes from the journal."""
    losses: int = 0


class JobState:
    def __init__(self, index: int, job: Runnable, steps: Steps[Any], tolerant: bool):
        self.index, self.job, self.steps, self.tolerant = index, job, steps, tolerant
        self.done = False
        self.outcome: Any = None
        # The runner keeps these two: the slot that it had last, and how many are warming up for it.
        self.home, self.preparing = -1, 0
        self._tickets: deque[Ticket] = deque()
        self._lost: deque[Ticket] = deque()
        self._stream: Iterator[Task] = iter(())
        self._ahead: Task | None = None
        self._entries: dict[str, dict[str, Any]] | None = None
        self._limit = job.limit
        self._counted_until = self._queued_seconds = 0.0
        self._resume(None)

    @property
    def load(self) -> int:
        """The work that it has under way or unused. A lost task holds up all that came after."""
        return self.preparing + (0 if self._lost else len(self._tickets))

    @property
    def can_advance(self) -> bool:
        if self._tickets:
            return self._tickets[0].result is not None
        return self.done

    def peek(self) -> Task | None:
        """The next task to start. Those that the journal has are queued as finished on the way."""
        if self._lost:
            return self._lost[0].task
        while not self.done and len(self._tickets) < _MOST_QUEUED:
            task = self._ahead = self._ahead or self._next_task()
            if task is None:
                break
            entry = self._journalled(task)
            if entry is None:
                return None if task.limited and self._left() <= 0 else task
            self._ahead = None
            self._queued_seconds += entry["seconds"]
            self._tickets.append(Ticket(task, result=entry["result"], journalled=entry["seconds"]))
        return None

    def take(self, task: Task) -> Ticket:
        """Start the clock on the task that `peek` gave."""
        timed = replace(task, seconds=max(self._left(), 1e-3)) if task.limited else task
        if self._lost:
            ticket = self._lost.popleft()
        else:
            self._ahead = None
            self._tickets.append(ticket := Ticket(task))
        ticket.task, ticket.started = timed, time.monotonic()
        return ticket

    def receive(self, ticket: Ticket, result: Result, ended: float) -> None:
        if result.get("lost"):
            ticket.losses += 1
            if ticket.losses < _MOST_LOSSES:
                ticket.started = math.inf
                if ticket in self._tickets:
                    self._lost.append(ticket)
                return
            summary = f"{ticket.losses} cluster workers went away while running one task"
            trace = f"They left no traceback; see Dask's logs. The task was {ticket.task.name!r}.\n"
            result = fault(InternalError(summary, trace))
        ticket.started += result.pop("waited", 0.0)
        ticket.result, ticket.ended = result, ended

    def advance(self) -> None:
        """Feed the job results, in order, until it has to wait for a worker."""
        while not self.done:
            if self._tickets:
                if self._tickets[0].result is None:
                    return
                self._use(self._tickets.popleft())
            elif (task := self.peek()) is None:
                if not self._tickets and not self.done:
                    self._resume(None)
            elif task.light and not task.needs_worker and not self._tickets:
                ticket = self.take(task)
                self.receive(ticket, run_here(ticket.task), time.monotonic())
            elif not self._tickets:
                return

    def _next_task(self) -> Task | None:
        try:
            return next(self._stream, None)
        except Exception as raised:
            self._give_up(raised)
            self._follow(None)
            return None

    def _journalled(self, task: Task) -> dict[str, Any] | None:
        if not task.name or self.job.folder is None:
            return None
        if self._entries is None:
            self._entries = self.job.folder.journal.entries(self.job.key)
        entry = self._entries.get(task.name)
        return entry if entry and self._fits(entry, task) else None

    def _fits(self, entry: dict[str, Any], task: Task) -> bool:
        """Limits on time are not part of a job's key, so an entry may come from other ones."""
        limit = entry.get("limit", math.inf)
        if entry["result"].get("cut") and (limit < self._limit or math.isinf(self._limit)):
            return False
        # The default limit on a call follows a measurement, which varies from run to run.
        slack = 1 if self.job.has_call_limit else 2
        if task.call_seconds > slack * entry.get("call_seconds", math.inf):
            return False
        return not (task.limited and limit > self._limit and self._left() <= 0)

    def _left(self) -> float:
        """The job's clock runs while it has a task with a worker."""
        if math.isinf(self.job.limit):
            return math.inf
        first = next((t for t in self._tickets if t.journalled is None), None)
        running = time.monotonic() - max(first.started, self._counted_until) if first else 0.0
        return self.job.limit - self.job.seconds - self._queued_seconds - max(0.0, running)

    def _use(self, ticket: Ticket) -> None:
        task, result, seconds = ticket.task, ticket.result, ticket.journalled
        assert result is not None
        if seconds is None:
            seconds = round(max(0.0, ticket.ended - max(ticket.started, self._counted_until)), 6)
            self._counted_until = max(self._counted_until, ticket.ended)
            self._record(task, result, seconds)
        else:
            self._queued_seconds -= seconds
        # Unnamed and unlimited is start-up: loading the mechanism and trying it out.
        self.job.seconds += seconds if task.limited or task.name else 0.0
        self._resume(result)

    def _record(self, task: Task, result: Result, seconds: float) -> None:
        kind = (result.get("failure") or {}).get("kind")
        # These may be the machine's fault, such as a full disk, so the next run tries again.
        transient = "refused" in result or "fault" in result
        if task.name and self.job.folder and not transient:
            limits = {"limit": self._limit} if task.limited else {}
            limits |= {"call_seconds": task.call_seconds} if kind == "hang" else {}
            finite = {key: value for key, value in limits.items() if math.isfinite(value)}
            self.job.folder.journal.append(self.job.key, task.name, seconds, result, **finite)

    def _resume(self, result: Result | None) -> None:
        error: Exception | None = None
        stream = None
        if result and "refused" in result:
            error = (DoesNotApply if result["skip"] else BadInput)(result["refused"])
        elif result and "fault" in result:
            error = InternalError(result["fault"], result["trace"])
        try:
            stream = self.steps.throw(error) if error else self.steps.send(result)
        except StopIteration as stop:
            self.outcome = stop.value
        except BadInput as raised:
            # A job's own trouble is its finding. A full disk is everyone's.
            if not self.tolerant or not (raised is error or isinstance(raised, DoesNotApply)):
                raise
            self.outcome = self.job.refused(raised)
        except Exception as raised:
            self._give_up(raised)
        self._follow(stream)

    def _give_up(self, error: Exception) -> None:
        """Among many jobs, a fault of misreport's own costs this one, and is raised at the end."""
        if not self.tolerant or not faults.is_fault(error):
            raise error
        self.outcome = self.job.failed(Failure.of_fault(faults.defer(error)))

    def _follow(self, stream: Iterator[Task] | None) -> None:
        if stream is not self._stream:
            self.done = stream is None
            self._stream, self._ahead = iter(()) if stream is None else stream, None
            self._tickets.clear()
            self._lost.clear()
            self._queued_seconds = 0.0
