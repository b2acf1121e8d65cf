"""An audit: attackers take turns until one has a witness or the budget is spent.

In a finite space the sizes that fit are enumerated, after a short search and before a long one.
"""

import math
from collections import Counter, deque
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import count, islice
from pathlib import Path
from typing import Any

import numpy as np

from misreport.execution.tasks import Result, Task
from misreport.experiments.audit import audit_tasks, larger_sizes
from misreport.experiments.audit.caveats import (
    sampled_sizes_notes,
    sampler_note,
    sizes_notes,
    warnings,
)
from misreport.experiments.audit.chosen import chosen_shares, named_attacker
from misreport.experiments.audit.earlier import EARLIER, retried
from misreport.experiments.audit.enumerating import Enumerated
from misreport.experiments.audit.larger_sizes import LargerSizes
from misreport.experiments.audit.optimiser import adds_trades, with_trades
from misreport.experiments.audit.properties import (
    efforts_of,
    is_one_case,
    require_judgeable,
    what_was_tried,
)
from misreport.experiments.budget import allotments, with_extras, within
from misreport.experiments.job import Inputs, Job, Steps, one
from misreport.experiments.options import Options
from misreport.experiments.refutation.steps import Sequel, explain_failure, refute
from misreport.experiments.repeat_command import repeat_command
from misreport.judge.problem import Problem, require_affordable
from misreport.judge.witness import Witness
from misreport.mechanisms.adapter.mechanism import ENUMERATED
from misreport.mechanisms.base import Mechanism
from misreport.model.profiles import Profile
from misreport.model.properties import Predicate, Property
from misreport.results.findings import Finding
from misreport.results.storage.studies import save_study
from misreport.results.tiny_gain import Constant
from misreport.results.verdict import Verdict
from misreport.search import portfolio
from misreport.search.scoring import INVALID
from misreport.search.tried import TriedSizes, in_runs
from misreport.usercode.calling.failures import Failure
from misreport.usercode.code import Code

DEFAULT_NANOSECONDS = 4e9
"""Without a budget or seconds, an audit gets the evaluations that nominally take this long."""
_BRIEF_NANOSECONDS = 2e8
"""A brief search for a substantial gain gets at least the evaluations that take this long."""
_OPENING_NANOSECONDS, _OPENING_SHARE = 5e7, 1 / 4
"""The search before an enumeration takes at most this long, and this share of the budget."""
_MOST_FATAL = 3
"""After this many hangs or crashes the search is given up."""
_HOPELESS_CALLS = 300
"""A mechanism that has failed on every one of this many calls is not tried further."""
_COUNTS = ("deviations", "changed", "undecided", "calls", "failed", "seeds")
_ONE_CASE_BUDGET = 64
"""For an axiom about one given profile, on which there is nothing to search."""


class Audit(Job):
    verb = "audit"
    makes = Verdict
    takes_sizes_apart = True

    def __init__(self, options: Options, base: Path = Path(), inputs: Inputs | None = None):
        super().__init__(options, base, inputs)
        self.chosen = dict(named_attacker(spec, base) for spec in options.attackers())
        self.counts: Counter[str] = Counter()
        self.attackers: dict[str, dict[str, Any]] = {}
        self.fatal = 0
        self.used = 0
        """The attacks whose results have been counted."""
        self.substantial = False
        """Whether the search has a tiny gain already, and ignores any more of them."""
        self.enumerated = Enumerated()
        self.asked = range(0)
        """The sizes that the verdict is about. A witness with more agents widens the problem's."""
        self.larger, self.tried = LargerSizes(), TriedSizes()
        self.adds_trades = False

    @staticmethod
    def describe(mechanism: Mechanism, problem: Problem) -> Result:
        scope = problem.scope()
        require_judgeable(mechanism, scope)
        efforts, claim = efforts_of(mechanism, scope), mechanism.claim()
        rows = len(scope.counts) or scope.sizes[0]
        require_affordable(mechanism, rows, as_crowd=list(efforts["shares"]) == ["crowds"])
        if scope.truth and mechanism.has_kernel:
            row = mechanism.space.encode(scope.truth)[None]
            if np.isnan(mechanism.expected_costs(row, row[:, :1])).any():
                # Past one of the mechanism's limits. The definition says which.
                mechanism.lottery(Profile.of(scope.truth))
        return efforts | {
            "claimed": bool(claim and claim.implies(scope.property)),
            "blind_spots": list(mechanism.blind_spots()),
            "finite": scope.property.is_decidable and mechanism.space.all_locations() is not None,
            "one_case": is_one_case(mechanism, scope),
        }

    def tools(self) -> tuple[Code, ...]:
        return tuple(code for code in self.chosen.values() if isinstance(code, Code))

    def steps(self) -> Steps[Finding]:
        tools = [(name, getattr(code, "fingerprint", "")) for name, code in self.chosen.items()]
        about = yield from self.settle(tools, self._may_grow)
        if about is None:
            return self.finding("inconclusive", seed=self.options.seed)
        self.asked = self.problem.scope().sizes
        if self._may_grow:
            self.larger = LargerSizes.beyond(self.asked)
        if not self.options.budget and not self.options.seconds:
            self.budget = int(f"{max(1000, DEFAULT_NANOSECONDS / about['nominal']):.0f}")
        self.adds_trades = adds_trades(self, about["shares"], self.chosen)
        if about["one_case"]:
            self.budget = min(self.budget, _ONE_CASE_BUDGET)
        claim, found = self.problem.scope().property, (yield from self._retry())
        # Whoever names the attackers wants to see what those find.
        enumerates = about["finite"] and (not self.chosen or "default" in self.chosen)
        if not found.get("witness"):
            found = yield from self._enumerate(about) if enumerates else self._search(about)
        seeds = self.counts["seeds"] or int("seed" in found.get("witness", {}))
        if found.get("witness") or not self.failure:
            self.notes += what_was_tried(claim, seeds, is_refuted=bool(found.get("witness")))
        if about["one_case"]:
            self.counts["deviations"] = min(self.counts["deviations"], 1)
        if self._is_sampler:
            self.notes = [note for note in self.notes if note != ENUMERATED]
            self.notes.append(
                sampler_note(self.problem, None if found.get("witness") else self.evaluations)
            )
        yield from explain_failure(self)
        fields: dict[str, Any] = self._tally() | {
            "claimed": about["claimed"],
            "attackers": self.attackers,
            "seed": self.options.seed,
        }
        if found.get("witness"):
            fields |= {"found_by": found.get("attacker", EARLIER), "found_after": self.evaluations}
            look_on = partial(self._look_on, about)
            return (yield from refute(self, found["witness"], look_on, **fields))
        self.notes[:0] = self.enumerated.notes(self)
        fields |= self.enumerated.fields() | self._searched()
        if not self._unproved and not self.failure:
            return self.finding("proved", **fields)
        doubts = warnings(self.counts, math.inf if about["one_case"] else self.evaluations, claim)
        if self.failure or not (self.counts["deviations"] or self.enumerated.complete):
            return self.finding("inconclusive", warnings=doubts, **fields)
        self.notes += [*about["blind_spots"], *sampled_sizes_notes(self.problem)]
        scope = self.problem.scope()
        if min(max(scope.counts, default=0), scope.largest(scope.sizes[0])) > 2:
            self.notes.append("The agents of one row were tried with up to two reports at a time.")
        asking = self.task(audit_tasks.is_provable, limited=False, light=True)
        may_prove = claim.is_decidable and not (self.in_campaign or enumerates)
        if may_prove and (yield from one(asking)).get("provable"):
            self.notes.append(
                "A search can only fail to refute. `misreport prove` decides small n."
            )
        return self.finding("survived", warnings=doubts, **fields)

    def command(self) -> str:
        """With the default sizes written out, the larger ones would not be tried."""
        problem = replace(self.problem, sizes=None) if self._may_grow else self.problem
        return repeat_command(self.verb, self.options, problem, self.base)

    @property
    def _may_grow(self) -> bool:
        """Whether a user's mechanism is to be tried on more agents than the default sizes have."""
        is_free = self.options.n is None and not self.problem.on_one_profile
        is_chosen = not self.chosen or bool({"default", larger_sizes.ATTACKER} & {*self.chosen})
        return is_free and is_chosen and "mechanism" in dict(self.problem.subject.codes)

    def _searched(self) -> dict[str, Any]:
        """Note which sizes were searched. Returns the field of the verdict that lists them."""
        self.tried.plain.update(self.enumerated.complete)
        if self.failure or self.problem.on_one_profile:
            return {}
        notes = sizes_notes(self.asked, self.tried)
        self.notes += [*notes, *self.larger.notes()]
        return {"searched_n": ",".join(in_runs(self.tried.plain))} if notes else {}

    def _admit(self, result: Result) -> None:
        """Widen the problem to a witness that has more agents than were asked for."""
        n = Witness.read_in(self.space, result["witness"]).deviation.n
        if n not in self.problem.scope().sizes:
            self.problem = replace(self.problem, sizes=range(self.asked.start, n + 1))

    def _enumerate(self, about: Result) -> Steps[Result]:
        """Most lies are found far sooner by a search, so a short one goes first."""
        opening = min(_OPENING_NANOSECONDS / about["effort"], _OPENING_SHARE * self.budget)
        if found := (yield from self._search(about, opening)):
            return found
        if not (self.failure or self._is_sampler):
            found = yield from self.enumerated.run(self, about["effort"])
        if found or not (self._unproved or self.larger.sizes):
            return found
        return (yield from self._search(about))

    @property
    def _unproved(self) -> range:
        return self.asked[len(self.enumerated.proved) :]

    def _tally(self) -> dict[str, Any]:
        return {key: self.counts[key] for key in ("deviations", "undecided")}

    def _look_on(
        self, about: Result, witness: Witness, constants: tuple[Constant, ...]
    ) -> Steps[Sequel]:
        """Spend the rest of the budget on substantial gains alone."""
        start, failure, self.substantial = self.evaluations, self.failure, True
        # A built-in rule has no tolerance, and one agent among a crowd has little sway by nature.
        # There the tiny gain is the flaw, and a long search would only delay the verdict.
        is_crowd = witness.deviation.n >= portfolio.CROWD and max(witness.counts) > 1
        if not constants and (is_crowd or not self.problem.subject.codes):
            brief = max(start, int(_BRIEF_NANOSECONDS / about["effort"]))
            self.budget = min(self.budget, start + brief)
        found = (yield from self._search(about)) if self.fatal < _MOST_FATAL else {}
        if self.failure is not failure:
            yield from explain_failure(self)
        spent, fields = self.evaluations - start, self._tally()
        if found.get("witness"):
            return Sequel("found", spent, found["witness"], found["attacker"], self.used, fields)
        search = "unfinished" if found else "none found" if spent else "not looked for"
        return Sequel(search, spent, fields=fields)

    @property
    def _is_sampler(self) -> bool:
        return self.calls_each > 1

    @property
    def _draws(self) -> bool:
        return super().calls_each > 1

    @property
    def calls_each(self) -> int:
        """The properties beyond the three hold a sampler's seed, and so need one call."""
        return super().calls_each if (self.problem.property or Property.SP).is_decidable else 1

    def _retry(self) -> Steps[Result]:
        sizes = range(self.asked.start, max(self.asked.stop, self.larger.sizes.stop))
        result = yield from retried(self, replace(self.problem, sizes=sizes))
        if result.get("witness"):
            self._admit(result)
            self._count(result)
        return result

    def _search(self, about: Result, most: float = math.inf) -> Steps[Result]:
        shares = chosen_shares(self, self.chosen, about["shares"], may_grow=self._may_grow)
        until = min(self.budget, self.evaluations + most)
        streamed: deque[bool] = deque()
        stream = self._tasks(shares, about["effort"], until, streamed)
        while (result := (yield stream)) is not None:
            self.used += 1
            larger = self.larger.sizes
            if streamed.popleft():
                result = self.larger.excuse(result)
            self._count(result)
            if result.get("witness"):
                self._admit(result)
            if result.get("study") and self.folder:
                label = f"{self.problem.subject.label}-{self.key[:8]}-{self.used}"
                save_study(self.folder.path, label, result["study"], self.problem.to_json())
            was_drawing = self._draws
            if result.get("sampler") and (convention := self.problem.subject.convention):
                convention = convention.unenumerated(varies=True)
                subject = replace(self.problem.subject, convention=convention)
                self.problem = replace(self.problem, subject=subject)
            hopeless = self.counts["failed"] == self.counts["calls"] >= _HOPELESS_CALLS
            if result.get("witness") or hopeless or self.fatal >= _MOST_FATAL:
                return result
            if result.get("fatal") and result["failure"]["kind"] == "hang":
                # Waiting for a hang must not use up the time for the other inputs.
                self.limit += self.call_seconds
            if result.get("fatal") or self._draws != was_drawing or self.larger.sizes != larger:
                streamed = deque()
                stream = self._tasks(shares, about["effort"], until, streamed)
        return {}

    def _tasks(
        self, shares: dict[str, float], effort: float, until: float, streamed: deque[bool]
    ) -> Iterator[Task]:
        """After a hang or a crash the search keeps off ties, which are the usual cause.

        For each task, `streamed` is told whether it is on the larger sizes.
        """
        left, larger, unit = until - self.evaluations, self.larger.sizes, self.calls_each
        plan = allotments(shares, effort, left, unit)
        plan = islice(
            within(with_trades(plan), left) if self.adds_trades else plan, self.fatal, None
        )
        turns = within(with_extras(plan, unit), left, unit) if larger else plan
        if not self._unproved:
            turns = (turn for turn in turns if not turn[0]) if larger else iter(())
        # The usual tasks have the same seeds, whatever comes between them.
        numbers = count(self.used)
        mode = "/apart" * bool(self.fatal) + "/sampled" * self._draws
        mode += "/substantial" * self.substantial
        problem = replace(self.problem, sizes=self._unproved)
        mode += f"/from-{self._unproved.start}" * bool(self.enumerated.proved)
        for index, (named, budget) in enumerate(turns, self.used):
            name = named or larger_sizes.ATTACKER
            seed = self.seed(2, next(numbers)) if named else self.seed(3, index)
            attacker = self.chosen.get(name, name)
            study = self.options.studies and name == "steered"
            arguments = {"attacker": attacker, "budget": budget, "seed": seed}
            task = self.task(
                audit_tasks.attack,
                f"{index}/{name}/{budget}{mode}{'/study' * study}",
                arguments=arguments
                | {"index": index, "avoid_ties": self.fatal > 0, "study": study}
                | {"substantial": self.substantial},
                warm_up=audit_tasks.warm_up,
                tools=(attacker,) if isinstance(attacker, Code) else (),
            )
            streamed.append(not named)
            yield replace(task, problem=problem) if named else larger_sizes.moved(task, larger)

    def _count(self, result: Result) -> None:
        self.evaluations += result.get("evaluations", 0)
        self.counts.update({key: result[key] for key in _COUNTS if key in result})
        self.tried.update(result.get("sizes", {}))
        if result.get("failure"):
            failure = Failure.read_in(self.space, result["failure"])
            if isinstance(self.problem.property, Predicate):  # It is watched as a model's code is.
                message = failure.message.replace("its model", "the predicate or the model")
                failure = replace(failure, message=message)
            self.failure = self.failure or failure
            # Without an input to stay away from, trying again is no use.
            self.fatal += (1 if failure.has_input else _MOST_FATAL) if result.get("fatal") else 0
        if "attacker" in result:
            record = self.attackers.setdefault(
                result["attacker"], {"evaluations": 0, "closest": []}
            )
            record["evaluations"] += result.get("evaluations", 0)
            if result["closest"] > (record["closest"] or [[0, INVALID]])[-1][1]:
                record["closest"].append([self.evaluations, result["closest"]])
