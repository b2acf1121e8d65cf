"""The coordinator, on a pool whose answers and mishaps are scripted."""

import io
import random
import signal
from concurrent.futures import Future
from contextlib import suppress
from itertools import count

import pytest
from rich.console import Console

import misreport
from misreport.cli import progress
from misreport.execution.local_pool import run_here
from misreport.execution.runner import Runner, Watcher
from misreport.execution.tasks import fatal, fault
from misreport.experiments.job import Job
from misreport.experiments.options import Options
from misreport.results.storage.run_folder import RunFolder
from misreport.results.verdict import Verdict


class Counting(Job):
    """Takes the results of tasks 0, 1, 2, … until it has as many as its budget."""

    verb, makes = "audit", Verdict

    def __init__(self, **options):
        super().__init__(Options(mechanism="median", **options))
        self.key = f"job{self.options.seed}"

    def steps(self):
        stream, seen = (self.task(print, str(number)) for number in count()), []
        while len(seen) < self.budget and (result := (yield stream)) is not None:
            seen.append(result)
        return seen


class Scripted(Watcher):
    """A pool that answers one random open task each time that the runner looks around."""

    def __init__(self, slots, answer=lambda task: {"name": task.name}):
        self.slots, self.answer, self.open, self.asked = slots, answer, {}, []
        self.rng = random.Random(0)

    def places(self):
        return range(self.slots)

    def is_ready(self, slot, task):
        return True

    def submit(self, slot, task):
        assert slot not in self.open
        self.asked.append(task.name)
        self.open[slot] = future, _ = Future(), task
        if len(self.open) == self.slots:
            self.progress()
        return future

    def progress(self, *_):
        if self.open:
            future, task = self.open.pop(self.rng.choice(list(self.open)))
            future.set_result(self.answer(task))

    def run(self, *jobs, folder=None, **options):
        found = dict(Runner(self, folder, self, **options).run(jobs))
        return [found[index] for index in range(len(jobs))]


def names(length):
    return [{"name": str(number)} for number in range(length)]


@pytest.mark.parametrize("slots", [1, 3, 50])
def test_results_come_in_order_whatever_the_workers_do(slots):
    rng = random.Random(slots)
    pool = Scripted(
        slots, lambda task: {"lost": True} if rng.random() < 0.1 else {"name": task.name}
    )
    jobs = [Counting(budget=budget) for budget in (30, 1, 7, 12)]
    assert pool.run(*jobs) == [names(30), names(1), names(7), names(12)]


def test_a_task_that_takes_every_machine_with_it_is_given_up_and_not_journalled(tmp_path):
    with RunFolder(tmp_path, "label", "plan", {}) as folder:
        pool = Scripted(1, lambda _: {"lost": True})
        with pytest.raises(misreport.InternalError, match="cluster workers went away"):
            pool.run(Counting(budget=1), folder=folder)
    assert (tmp_path / "journal.jsonl").read_bytes() == b""


def test_start_up_is_not_counted():
    job = Counting(budget=3)
    assert Scripted(1, lambda _: {"waited": 1000.0}).run(job) == [[{}, {}, {}]]
    assert job.seconds == 0


@pytest.mark.parametrize(
    ("result", "first", "second", "redone"),
    [
        ({"cut": True}, {"seconds": 100}, {"seconds": 100}, False),
        ({"cut": True}, {"seconds": 100}, {"seconds": 200}, True),
        ({"cut": True}, {"seconds": 100}, {}, True),
        (fatal("hang", "it hung"), {"call_seconds": 1}, {"call_seconds": 1}, False),
        (fatal("hang", "it hung"), {"call_seconds": 1}, {"call_seconds": 1.5}, True),
        (fatal("died", "it crashed"), {"call_seconds": 1}, {"call_seconds": 9}, False),
        (fault(MemoryError()), {}, {}, True),
    ],
)
def test_a_task_runs_again_only_if_it_may_now_end_otherwise(
    tmp_path, result, first, second, redone
):
    for options in (first, second):
        with RunFolder(tmp_path, "label", "plan", {}) as folder:
            pool = Scripted(1, lambda _: dict(result))
            pool.run(Counting(budget=1, **options), folder=folder, tolerant=True)
    assert pool.asked == ["0"] * redone


def test_a_short_audit_does_not_inherit_the_work_of_a_long_one(tmp_path):
    with RunFolder(tmp_path, "label", "plan", {}) as folder:
        for number, result in enumerate(names(100)):
            folder.journal.append("job0", str(number), 1.0, result, limit=100)
    with RunFolder(tmp_path, "label", "plan", {}) as folder:
        jobs = Counting(seconds=3), Counting(seconds=100)
        assert Scripted(1).run(*jobs, folder=folder) == [names(3), names(100)]


def test_a_job_that_breaks_in_the_coordinator_does_not_end_a_campaign():
    class Broken(Counting):
        def steps(self):
            yield from super().steps()
            raise OverflowError("too large")

    broken, sound = Scripted(2).run(Broken(budget=1), Counting(budget=4), tolerant=True)
    assert (broken.verdict, sound) == ("inconclusive", names(4))
    assert "OverflowError: too large" in broken.summary()


def test_ctrl_c_is_not_lost_when_compiled_code_swallows_it():
    def swallow(context):
        with suppress(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)
        raise SystemError("returned a result with an exception set")

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            run_here(Counting().task(swallow))
    finally:
        signal.signal(signal.SIGINT, before)


def test_the_time_left_goes_by_fresh_work_alone(monkeypatch, capsys):
    class Clock:
        now = 0.0

        def monotonic(self):
            return self.now

    monkeypatch.setattr(progress, "time", clock := Clock())
    lines = progress.Lines()
    lines.begin(100, None)
    for clock.now, done, fresh in ((5.0, 50, False), (65.0, 60, True), (66.0, 61, True)):
        lines.progress(done, 1234, fresh)
    assert (
        capsys.readouterr().err
        == "60 of 100 · about 4.0 min left · 0 refuted · 1,234 evaluations\n"
    )


def test_the_bar_shows_violations_as_they_come():
    screen = io.StringIO()
    bar = progress.Bar(Console(file=screen, force_terminal=True, width=60))
    bar.begin(2, None)
    with bar.bar:
        bar.violation(misreport.audit("mean", n=3, budget=500, jobs=1))
        bar.show(1, 500)
        assert "refuted: mean is not strategyproof" in screen.getvalue()
    assert "1 of 2 · " in screen.getvalue()
