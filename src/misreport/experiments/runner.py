"""The coordinator: it deals tasks to workers, and results to jobs and the journal."""

import math
import queue
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from misreport.errors import BadInput, DoesNotApply
from misreport.experiments.jobs import Job, Steps
from misreport.experiments.pools import Pool, run_here, stays_here
from misreport.experiments.tasks import Result, Task
from misreport.results.findings import Finding
from misreport.results.folder import RunFolder
from misreport.results.verdict import Verdict

_LOOKAHEAD = 4
"""How many tasks for each worker a job may have started and not yet used."""


class Watcher:
    """Told how a run is going. This one shows nothing."""

    def begin(self, total: int, folder: Path | None) -> None: ...

    def progress(self, done: float, evaluations: int, fresh: bool) -> None:
        """`done` counts finished jobs, and the shares of those under way.

        `fresh` is false until a worker has finished a task that the journal did not have.
        """

    def violation(self, verdict: Verdict) -> None: ...

    def finished(self, finding: Finding) -> None: ...


@dataclass
class _Ticket:
    task: Task
    started: float = 0.0
    ended: float = 0.0
    result: Result | None = None
    journalled: float | None = None
    """The seconds that it took, if the result comes from the journal."""


class _Course:
    """A job under way."""

    def __init__(self, index: int, job: Job, steps: Steps[Any], tolerant: bool):
        self.index, self.job, self.steps, self.tolerant = index, job, steps, tolerant
        self.tickets: deque[_Ticket] = deque()
        self.done = False
        self.outcome: Any = None
        self._stream: Iterator[Task] = iter(())
        self._ahead: Task | None = None
        self._entries: dict[str, dict[str, Any]] | None = None
        self._counted_until = 0.0
        self._resume(None)

    def peek(self) -> Task | None:
        """The next task to start. Those that the journal has are queued as finished on the way."""
        while not self.done and len(self.tickets) < 1024:
            task = self._ahead = self._ahead or next(self._stream, None)
            if task is None:
                break
            entry = self._journalled(task)
            if entry is None:
                return None if task.limited and self._left() <= 0 else task
            self._ahead = None
            self.tickets.append(_Ticket(task, result=entry["result"], journalled=entry["seconds"]))
        return None

    def take(self, task: Task) -> _Ticket:
        self._ahead = None
        timed = replace(task, seconds=max(self._left(), 1e-3)) if task.limited else task
        self.tickets.append(_Ticket(timed, time.monotonic()))
        return self.tickets[-1]

    def advance(self) -> None:
        """Feed the job results, in order, until it has to wait for a worker."""
        while not self.done:
            if self.tickets:
                if self.tickets[0].result is None:
                    return
                self._use(self.tickets.popleft())
            elif (task := self.peek()) is None:
                if not self.tickets:
                    self._resume(None)
            elif task.light and not task.codes and not self.tickets:
                ticket = self.take(task)
                ticket.result, ticket.ended = run_here(ticket.task), time.monotonic()
            elif not self.tickets:
                return

    def _journalled(self, task: Task) -> dict[str, Any] | None:
        if not task.name or self.job.folder is None:
            return None
        if self._entries is None:
            self._entries = self.job.folder.journal.entries(self.job.key)
        entry = self._entries.get(task.name)
        # What a time limit cut short has no place in a run that must be repeatable.
        unfit = entry and entry["result"].get("cut") and math.isinf(self.job.limit)
        return None if unfit else entry

    def _left(self) -> float:
        """The job's clock runs while it has a task with a worker."""
        first = next((t for t in self.tickets if t.journalled is None), None)
        running = time.monotonic() - max(first.started, self._counted_until) if first else 0.0
        return self.job.limit - self.job.seconds - running

    def _use(self, ticket: _Ticket) -> None:
        job, task, result, seconds = self.job, ticket.task, ticket.result, ticket.journalled
        assert result is not None
        if seconds is None:
            seconds = round(max(0.0, ticket.ended - max(ticket.started, self._counted_until)), 6)
            self._counted_until = max(self._counted_until, ticket.ended)
            if task.name and job.folder and "refused" not in result:
                job.folder.journal.append(job.key, task.name, seconds, result)
        # Unnamed and unlimited is start-up: loading the mechanism and trying it out.
        job.seconds += seconds if task.limited or task.name else 0.0
        self._resume(result)

    def _resume(self, result: Result | None) -> None:
        error = None
        if result and "refused" in result:
            error = (DoesNotApply if result["skip"] else BadInput)(result["refused"])
        try:
            stream = self.steps.throw(error) if error else self.steps.send(result)
        except StopIteration as stop:
            self.done, self.outcome = True, stop.value
        except BadInput as raised:
            # A job's own trouble is its finding. A full disk is everyone's.
            if not self.tolerant or not (raised is error or isinstance(raised, DoesNotApply)):
                raise
            self.done, self.outcome = True, self.job.refused(raised)
        else:
            if stream is not self._stream:
                self._stream, self._ahead = stream, None
                self.tickets.clear()


class Runner:
    """`tolerant` turns a job's bad input into a skipped or inconclusive finding."""

    def __init__(
        self,
        pool: Pool,
        folder: RunFolder | None = None,
        watcher: Watcher | None = None,
        *,
        tolerant: bool = False,
    ):
        self.pool, self.folder, self.tolerant = pool, folder, tolerant
        self.watcher = watcher or Watcher()
        self._busy: set[int] = set()
        self._fresh = False
        self._arrivals: queue.SimpleQueue[tuple[int, _Ticket | None, float, Future[Any]]]
        self._arrivals = queue.SimpleQueue()

    def run(
        self, jobs: Iterable[Job], steps: Callable[[Job], Steps[Any]] = lambda job: job.steps()
    ) -> Iterator[tuple[int, Any]]:
        """Each job's place and outcome, as it finishes. Jobs are taken up as workers fall idle."""
        waiting, finished, evaluations = enumerate(jobs), 0, 0
        courses: list[_Course] = []
        exhausted = False
        while courses or not exhausted:
            for course in courses:
                course.advance()
            for course in [course for course in courses if course.done]:
                courses.remove(course)
                finished, evaluations = finished + 1, evaluations + course.job.evaluations
                yield course.index, course.outcome
            self.watcher.progress(
                finished + sum(course.job.progress() for course in courses),
                evaluations + sum(course.job.evaluations for course in courses),
                self._fresh,
            )
            if not exhausted and len(courses) < self.pool.slots:
                index, job = next(waiting, (0, None))
                exhausted = job is None
                if job is not None:
                    job.folder, job.announce = self.folder, self.watcher.violation
                    job.in_campaign = self.tolerant
                    courses.append(_Course(index, job, steps(job), self.tolerant))
                continue
            self._deal(courses)
            if not any(
                course.tickets and course.tickets[0].result is not None for course in courses
            ):
                self._collect()

    def _deal(self, courses: list[_Course]) -> None:
        """A job with nothing under way goes first: work started early may turn out to be wasted."""
        for slot in range(self.pool.slots):
            if slot in self._busy:
                continue
            ranked = sorted(courses, key=lambda course: len(course.tickets))
            open_ones = (c for c in ranked if len(c.tickets) < _LOOKAHEAD * self.pool.slots)
            course, task = next(((c, t) for c in open_ones if (t := c.peek())), (None, None))
            if course is None or task is None:
                return
            self._busy.add(slot)
            ticket = course.take(task) if self.pool.is_ready(slot, task) else None
            work = self.pool.submit(slot, ticket.task) if ticket else self.pool.prepare(slot, task)
            work.add_done_callback(partial(self._arrive, slot, ticket))
            if stays_here(task):  # It ran in this process, so its result should be seen at once.
                return

    def _arrive(self, slot: int, ticket: _Ticket | None, work: "Future[Any]") -> None:
        self._arrivals.put((slot, ticket, time.monotonic(), work))

    def _collect(self) -> None:
        wait = 0.2
        while self._busy:
            try:
                slot, ticket, ended, work = self._arrivals.get(timeout=wait)
            except queue.Empty:
                return
            self._busy.discard(slot)
            result, wait = work.result(), 0
            if ticket:
                ticket.result, ticket.ended = result, ended
                self._fresh |= bool(ticket.task.name)
