"""A job is one question, such as an audit, written as a generator of tasks.

`result = yield stream` gives the result of the next task of an iterator, or None once it is used
up or the time is. The runner starts later tasks of the same stream early on idle workers, but hands
results back in order and throws away what is not asked for. That is why a job's outcome does not
depend on the number of workers, and why replaying the journal resumes it.
"""

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Iterator
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, ClassVar, Self, TypeAlias, TypeVar

import numpy as np

from misreport.errors import BadInput, DoesNotApply
from misreport.experiments import instances
from misreport.experiments.options import Options
from misreport.experiments.provenance import code_mark, engine, files_read
from misreport.experiments.tasks import Bench, Result, Task
from misreport.judge.problem import Problem
from misreport.mechanisms.base import Mechanism
from misreport.mechanisms.subject import Subject
from misreport.mechanisms.users.adapter import UserMechanism
from misreport.mechanisms.users.calls import Habits
from misreport.mechanisms.users.failures import Failure
from misreport.mechanisms.users.probe import probe
from misreport.model.code import Code
from misreport.model.profiles import Profile
from misreport.results.findings import Finding, Skipped
from misreport.results.folder import RunFolder, digest
from misreport.results.verdict import Verdict

_Value = TypeVar("_Value")
Steps: TypeAlias = Generator[Iterator[Task], Result | None, _Value]
Describer = Callable[[Mechanism, Problem], Result]
Inputs = tuple[Subject, Profile, tuple[str, ...]]
"""The subject, the true profile if there is one, and notes on how its file was read."""

DEFAULT_SECONDS = 60.0
"""The time limit of a job that is given neither a budget nor seconds."""
_FIRST_CALL_SECONDS = 10.0
"""A trial call may have to compile or load something, however short the job is."""


class Job(ABC):
    verb: ClassVar[str]
    keys: ClassVar[tuple[str, ...]]
    """The options that it takes."""
    campaign_keys: ClassVar[tuple[str, ...]] = ()
    """Further expectations that a campaign may state."""
    makes: ClassVar[type[Finding]]
    verdicts: ClassVar[tuple[str, ...]] = ("survived", "refuted", "inconclusive")
    is_replay = False
    """Whether its code comes from a witness, so that the caller's modules play no part."""

    def __init__(self, options: Options, base: Path = Path(), inputs: Inputs | None = None):
        """Paths are relative to `base`. A campaign passes `inputs` so as to read each file once."""
        subject, truth, notes = inputs or (options.subject(base), *options.locations(base))
        self.options, self.base, self.notes = options, base, list(notes)
        self.problem = options.problem(subject, truth)
        self.limit = options.seconds or (math.inf if options.budget else DEFAULT_SECONDS)
        self.call_seconds = options.call_seconds or _FIRST_CALL_SECONDS
        self.budget: float = options.budget or math.inf
        self.key = ""
        """Its name in the journal, known once it is settled."""
        self.origin = ""
        """A mark of all the code and files that its results depend on, known from then on too."""
        self.evaluations, self.slowest = 0, 0.0
        self.failure: Failure | None = None
        # The runner keeps these up to date.
        self.seconds = 0.0
        self.folder: RunFolder | None = None
        self.announce: Callable[[Verdict], None] = lambda _: None
        self.in_campaign = False

    @abstractmethod
    def steps(self) -> Steps[Finding]: ...

    @staticmethod
    def describe(mechanism: Mechanism, problem: Problem) -> Result:
        """In a worker: what planning needs to know. Raises DoesNotApply if the job does not."""
        return {}

    def tools(self) -> tuple[Code, ...]:
        """The user's code that it runs besides the subject's."""
        return ()

    def copy(self) -> Self:
        """One that can be settled without touching this one."""
        twin = copy.copy(self)
        twin.notes = []
        return twin

    def progress(self) -> float:
        return min(1.0, max(self.evaluations / self.budget, self.seconds / self.limit))

    def task(self, function: Callable[..., Result], name: str = "", **fields: Any) -> Task:
        return Task(function, self.problem, name=name, call_seconds=self.call_seconds, **fields)

    def seed(self, *path: int) -> int:
        """A seed of its own for each task."""
        return int(np.random.SeedSequence([self.options.seed, *path]).generate_state(1)[0])

    def settle(self, *identity: Any, check_only: bool = False) -> Steps[Result | None]:
        """Load and try the mechanism, and fill in what the problem left to it. None if it broke.

        `identity` is whatever else the results of the job's tasks depend on.
        """
        if not (yield from self.choose_instances(is_stored=self.folder is not None)):
            return None
        tools = self.tools()
        arguments = {"describe": type(self).describe, "check_only": check_only, "tools": tools}
        task = self.task(introduce, arguments=arguments, limited=False, light=True, tools=tools)
        result = yield from one(task)
        if result.get("fatal"):
            self.failure = Failure.from_json(result["failure"])
            return None
        settled = Problem.from_json(result["problem"])
        habits = Habits(**result["habits"]) if result["habits"] else None
        subject = replace(self.problem.subject, k=settled.subject.k, habits=habits)
        self.problem = replace(settled, subject=subject, truth=self.problem.truth)
        self.notes += result["notes"]
        if not self.options.call_seconds:
            usual = min(10.0, max(1.0, self.limit / 4))
            self.call_seconds = max(usual, 20 * result["slowest"])
        self.slowest = result["slowest"]
        self.origin = digest(engine(), list(map(code_mark, task.codes)), result["read"])
        self.key = digest(
            *(self.verb, self.options.seed, identity, self.origin, result["behaviour"]),
            *(result["problem"], self.problem.truth, subject.fingerprints, result["habits"]),
        )
        return result

    def choose_instances(self, *, is_stored: bool) -> Steps[bool]:
        """Fix which function each of the subject's names stands for. False if loading broke."""
        chosen, subject = instances.choices(), self.problem.subject
        questions = [
            instances.Question(code, is_stored=is_stored, is_replayed=self.is_replay)
            for code in dict.fromkeys(code for _, code in subject.codes if code not in chosen)
        ]
        answers: dict[Code, Result] = {}
        if asked := [(q.code, q.arguments) for q in questions if q.arguments]:
            # The task loads the code itself, so it is given a subject that has none.
            arguments, codes = {"questions": asked}, tuple(code for code, _ in asked)
            task = self.task(instances.examine, arguments=arguments, limited=False, tools=codes)
            result = yield from one(replace(task, problem=Problem(Subject("median"))))
            if "answers" not in result and any(q.is_named for q in questions if q.arguments):
                self.failure = Failure.from_json(result["failure"])
                return False
            answers = dict(zip(codes, result.get("answers", [{"differs": True}] * len(codes))))
        made = {q.code: q.choice(answers.get(q.code, {})) for q in questions}
        for question in questions:
            # Another job may have been quicker. A function that was not examined is still open.
            if question.is_named or question.arguments:
                made[question.code] = chosen.setdefault(question.code, made[question.code])
        picks = {role: made.get(code) or chosen[code] for role, code in subject.codes}
        codes_by_role = tuple((role, pick.code) for role, pick in picks.items())
        self.problem = replace(self.problem, subject=replace(subject, codes=codes_by_role))
        notes = [pick.note or self.note_on(pick.code) for pick in picks.values()]
        notes += [self.note_on(tool) for tool in self.tools() if tool.live is not None]
        self.notes += [note for note in dict.fromkeys(notes) if note and note not in self.notes]
        return True

    def note_on(self, code: Code) -> str:
        return instances.note_on(code)

    def finding(self, verdict: str, kind: type[Finding] | None = None, **fields: Any) -> Any:
        common: dict[str, Any] = {
            "problem": self.problem,
            "evaluations": self.evaluations,
            "seconds": round(self.seconds, 6),
            "failure": self.failure,
            "notes": tuple(self.notes),
            "expect": self.options.expect,
            "name": self.options.name,
            "command": self.options.command(self.verb, self.problem, self.keys, self.base),
            "fingerprints": self.problem.subject.fingerprints,
            "folder": self.folder and self.folder.path,
        }
        return (kind or self.makes)(verdict=verdict, **common | fields)

    def refused(self, error: BadInput) -> Finding:
        """In a campaign, one job's bad luck must not end the others."""
        if isinstance(error, DoesNotApply):
            return self.finding("skipped", Skipped, notes=(str(error),), expect=None)
        return self.finding("inconclusive", warnings=(str(error),))


def one(task: Task) -> Steps[Result]:
    """The result of a single task."""
    result = yield iter([task])
    return result if result is not None else {"cut": True}


def introduce(
    bench: Bench, describe: Describer, check_only: bool, tools: tuple[Code, ...] = ()
) -> Result:
    for tool in tools:
        bench.load(tool)
    mechanism, habits, behaviour, slowest = bench.mechanism, None, "", 0.0
    if isinstance(mechanism, UserMechanism) and not check_only:
        caller = mechanism.caller
        habits, behaviour, slowest = probe(caller, caller.setting, bench.problem.sizes)
        mechanism = UserMechanism(caller, caller.setting, habits)
    problem = bench.problem.settled(mechanism)
    codes = [*(code for _, code in problem.subject.codes), *tools]
    return describe(mechanism, problem) | {
        "problem": problem.to_json(),
        "habits": habits and asdict(habits),
        # A data file or a library may change while the source does not.
        "read": files_read(codes) if codes else [],
        "behaviour": digest(behaviour),
        "slowest": slowest,
        "notes": list(mechanism.notes()),
    }
