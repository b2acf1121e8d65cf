"""The coordinator: it deals tasks to workers, and their results to jobs."""

import heapq
import queue
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from itertools import islice
from pathlib import Path
from typing import Any

from misreport.experiments.course import Course, Ticket
from misreport.experiments.jobs import Job, Steps
from misreport.experiments.pools import Pool, stays_here
from misreport.experiments.tasks import Task
from misreport.results.findings import Finding
from misreport.results.folder import RunFolder
from misreport.results.verdict import Verdict

_LOOKAHEAD = 4
"""How many tasks for each worker a job may have started and not yet used."""
_TICK_SECONDS = 0.2
_Arrival = tuple[int, Course, Ticket | None, float, Future[Any]]


class Watcher:
    """Told how a run is going. This one shows nothing."""

    def begin(self, total: int, folder: Path | None) -> None: ...

    def progress(self, done: float, evaluations: int, fresh: bool) -> None:
        """`done` counts finished jobs, and the shares of those under way.

        `fresh` is false until a worker has finished a task that the journal did not have.
        """

    def workers(self, count: int) -> None: ...

    def note(self, message: str) -> None: ...

    def violation(self, verdict: Verdict) -> None: ...

    def finished(self, finding: Finding) -> None: ...


class Runner:
    """`tolerant` turns a job's bad input into a skipped or inconclusive finding.

    It does the same with a fault of misreport's own, which `faults.reported` then raises.
    """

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
        self._arrivals: queue.SimpleQueue[_Arrival] = queue.SimpleQueue()

    def run(
        self, jobs: Iterable[Job], steps: Callable[[Job], Steps[Any]] = lambda job: job.steps()
    ) -> Iterator[tuple[int, Any]]:
        """Each job's place and outcome, as it finishes. Jobs are taken up as workers fall idle."""
        waiting, finished, evaluations = enumerate(jobs), 0, 0
        courses: list[Course] = []
        while True:
            for course in courses:
                course.advance()
            ended = [course for course in courses if course.done]
            courses = [course for course in courses if not course.done]
            for course in ended:
                finished, evaluations = finished + 1, evaluations + course.job.evaluations
                yield course.index, course.outcome
            self.watcher.workers(slots := self.pool.slots)
            self.watcher.progress(
                finished + sum(course.job.progress() for course in courses),
                evaluations + sum(course.job.evaluations for course in courses),
                self._fresh,
            )
            for index, job in islice(waiting, max(0, max(1, slots) - len(courses))):
                job.folder, job.announce = self.folder, self.watcher.violation
                job.in_campaign = self.tolerant
                courses.append(Course(index, job, steps(job), self.tolerant))
                courses[-1].advance()
            if not courses:
                return
            self._deal(courses)
            self._collect(wait=not any(course.can_advance for course in courses))

    def _deal(self, courses: list[Course]) -> None:
        """A job with nothing under way goes first: work started early may turn out to be wasted."""
        free = dict.fromkeys(slot for slot in self.pool.places() if slot not in self._busy)
        # The worker that a job had last has its mechanism loaded and compiled.
        for course in courses:
            if course.home in free and not course.load and (task := course.peek()):
                del free[course.home]
                if not self._start(course.home, course, task):
                    return
        ranked = [(course.load, place) for place, course in enumerate(courses)] if free else []
        heapq.heapify(ranked)
        while free and ranked and ranked[0][0] < _LOOKAHEAD * self.pool.slots:
            place = heapq.heappop(ranked)[1]
            course = courses[place]
            if task := course.peek():
                del free[slot := next(iter(free))]
                if not self._start(slot, course, task):
                    return
                heapq.heappush(ranked, (course.load, place))

    def _start(self, slot: int, course: Course, task: Task) -> bool:
        """False if it ran in this process, since its result should then be seen at once."""
        self._busy.add(slot)
        course.home = course.home if course.load else slot
        ticket = course.take(task) if self.pool.is_ready(slot, task) else None
        course.preparing += ticket is None
        work = self.pool.submit(slot, ticket.task) if ticket else self.pool.prepare(slot, task)
        work.add_done_callback(
            lambda done: self._arrivals.put((slot, course, ticket, time.monotonic(), done))
        )
        return not stays_here(task)

    def _collect(self, wait: bool) -> None:
        while True:
            try:
                slot, course, ticket, ended, work = self._arrivals.get(wait, _TICK_SECONDS)
            except queue.Empty:
                return
            self._busy.discard(slot)
            result, wait = work.result(), False
            if ticket:
                course.receive(ticket, result, ended)
                self._fresh |= bool(ticket.task.name)
            else:
                course.preparing -= 1
