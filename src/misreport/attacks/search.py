"""What an attacker is given: it scores proposals, counts the budget and calls the judge."""

import math
import time
from collections.abc import Callable
from functools import cache
from itertools import product
from typing import Any

import numpy as np

from misreport.attacks.floors import Floors
from misreport.attacks.nominations import Nominations
from misreport.attacks.parties import Parties
from misreport.attacks.scoring import INVALID, score_pairs, score_rows
from misreport.attacks.sizing import batch_rows, listed_size, plain_sizes, typical_effort
from misreport.attacks.terrain import Terrain
from misreport.errors import BadInput
from misreport.judge.judge import Judge
from misreport.judge.recheck import Recheck
from misreport.mechanisms.users.adapter import OutOfTime, UserMechanism
from misreport.model.compiled import Flags, Floats, Ints, floats
from misreport.model.properties import Property


class Stop(BaseException):
    """The budget is spent, or a witness is confirmed. An attacker lets it pass."""


class Search:
    """An attacker calls `size`, builds arrays of locations and hands them to `score` or `cross`."""

    def __init__(
        self,
        judge: Judge,
        seed: int,
        budget: int,
        deadline: float = math.inf,
        *,
        avoid_ties: bool = False,
    ):
        self.mechanism, self.scope = judge.mechanism, judge.scope
        self.rng = np.random.default_rng(seed)
        self.space = self.mechanism.space
        self._listed = listed_size(self.mechanism, self.scope)
        self._parties = Parties(self.scope) if self._listed else None
        entries = self._parties.entries.locations if self._parties else ()
        self.terrain = Terrain.of(self.mechanism, entries or self.scope.truth)
        self.truth = self.terrain.truth
        """The true profile if the audit fixes it, else None. A crowded row is in it twice."""
        self.budget, self.deadline = budget, deadline
        self.evaluations = self.deviations = self.changed = 0
        self.closest, self.is_late = INVALID, False
        self.study: Any = None
        """An attacker that runs an Optuna study leaves it here, so that it can be saved."""
        self.floors = Floors(judge)
        self.nominations = Nominations(judge, self.rng)
        self.user = self.mechanism if isinstance(self.mechanism, UserMechanism) else None
        self._avoid_ties, self._recheck = avoid_ties, Recheck(self.mechanism, seed)
        self.sizes = [len(entries)] if entries else plain_sizes(self.mechanism, self.scope.sizes)
        self.effort = typical_effort(self.mechanism, [self._listed] if entries else self.sizes)
        # Most flaws show with few agents, so of many sizes the smallest get more turns.
        self._turns = self.sizes + self.sizes[:4] * (len(self.sizes) // 7)
        self._turn = int(self.rng.integers(len(self._turns))) if seed else 0

    def size(self) -> int:
        """The number of agents for the next batch. It goes round the sizes of the audit."""
        self._turn += 1
        return self._turns[(self._turn - 1) % len(self._turns)]

    def largest(self, n: int) -> int:
        """The most agents that may lie at once."""
        return self.scope.largest(n)

    def rows(self, n: int) -> int:
        """How many profiles make a good batch."""
        n = self._listed or n
        share = self.budget / self._calls_each / min(len(self.sizes), 8)
        share *= min(1.0, self.effort / self.mechanism.effort(n))
        return int(min(batch_rows(self.mechanism, n), max(share, 16)))

    def score(self, truth: Floats, reports: Floats, counts: Floats | None = None) -> Floats:
        """Try deviations, and return how near each comes to a violation; above 0 is one.

        `truth` is (profiles, n). `reports` is (profiles, n), or (profiles, lies, n) for several
        lies from each. `counts` gives, like `truth`, the agents that each entry stands for.
        """
        truth, reports = floats(truth), floats(reports)
        shape, n = reports.shape[:-1], truth.shape[-1]
        if (
            truth.ndim != 2
            or reports.ndim not in (2, 3)
            or (len(reports), reports.shape[-1]) != truth.shape
        ):
            raise BadInput(
                f"An attacker scored reports of shape {reports.shape} "
                f"against truth of shape {truth.shape}."
            )
        reports = reports.reshape(len(truth), -1, n)
        if self.truth is not None:
            truth, reports = self.truth[None], reports.reshape(1, -1, n)
        room = self._room()
        if len(truth) * (reports.shape[1] + 1) > room:
            kept = max(1, room // (reports.shape[1] + 1))
            if room > 1:
                self.score(
                    truth[:kept],
                    reports[:kept, : room - 1],
                    None if counts is None else counts[:kept],
                )
            raise Stop
        if self._parties:
            reports, counts = self._parties.draw(self.rng, truth, reports)
        return self._score(truth, reports, None if counts is None else floats(counts)).reshape(
            shape
        )

    def _score(self, truth: Floats, reports: Floats, counts: Floats | None) -> Floats:
        profiles, run, n = reports.shape
        lies, at = reports.reshape(-1, n), np.repeat(truth, run, axis=0)
        sizes = np.ones_like(truth) if counts is None else counts
        lie_counts = None if counts is None else np.repeat(counts, run, axis=0)
        truthful, lying = self._evaluate(truth, counts), self._evaluate(lies, lie_counts)
        margins = self._compare(truth, lies, truthful(truth), lying(at), sizes)
        if self.user and self.truth is None:
            # The calls are paid for, so also read each deviation backwards.
            back = truthful(lies.reshape(profiles, -1)).reshape(-1, n)
            self._compare(lies, at, lying(lies), back, np.repeat(sizes, run, axis=0))
        self._settle()
        return margins

    def _compare(
        self, truth: Floats, lies: Floats, before: Floats, after: Floats, sizes: Floats
    ) -> Floats:
        rules = self._rules(int(sizes.sum(axis=1).max()))
        margins, significances, deviations, changed = score_rows(
            truth, lies, floats(before), floats(after), sizes, rules
        )
        self.deviations += deviations
        self.changed += changed
        run = len(lies) // len(truth)
        if self.floors.are_raised:
            self.floors.lower(margins, truth, lies, before, after)
            hits = np.flatnonzero(significances > 0)
            at, said = truth[hits // run], lies[hits]
            gains = before[hits // run] - after[hits]
            significances[hits] *= self.floors.are_cleared(at, said, gains, at != said)
        self.closest = max(self.closest, float(margins.max()))
        self.nominations.offer(
            significances, lambda row: (truth[row // run], lies[row], sizes[row // run])
        )
        return margins

    def cross(self, base: Floats, movers: Ints, options: Floats) -> Floats:
        """Evaluate once, compare many: try every pair of profiles on small lattices.

        In group g, the agents `movers[g]` of the profile `base[g]` each take every one of their
        `options[g]`, of shape (movers, choices). The M profiles give up to M² deviations. Returns
        what each option pays under each profile, as (groups, M, movers·choices).
        """
        (groups, n), (_, count, choices) = base.shape, options.shape
        digits = _digits(count, choices)
        reports = np.repeat(base[:, None, :], len(digits), axis=1)
        every = np.arange(groups)
        for j in range(count):
            reports[every, :, movers[:, j]] = options[:, j, digits[:, j]]
        kept = min(groups, self._room() // len(digits))
        if not kept:
            self.score(reports[:1, 0], reports[:1, 1:])
            raise Stop
        rows, points = reports[:kept].reshape(-1, n), options[:kept].reshape(kept, -1)
        slots = digits + choices * np.arange(count)
        if self.scope.property is Property.STRONG_GSP and count < n:
            # A bystander's gain counts too.
            others = np.ones((kept, n), bool)
            others[every[:kept, None], movers[:kept]] = False
            points = np.hstack([points, base[:kept][others].reshape(kept, n - count)])
            slots = np.hstack(
                [slots, np.tile(np.arange(count * choices, points.shape[1]), (len(digits), 1))]
            )
        costs = floats(self._evaluate(rows, None)(np.repeat(points, len(digits), axis=0)))
        significances, partners, deviations, changed = score_pairs(
            floats(points), slots, count, costs, self._rules(n)
        )
        self.deviations += deviations
        self.changed += changed
        if self.floors.are_raised:
            hits = np.flatnonzero(significances > 0)
            own = slots[hits % len(digits)]
            gains = costs[hits[:, None], own] - costs[partners[hits, None], own]
            # Costs are in the order of the slots, which have the movers first.
            group = hits[:, None] // len(digits)
            lying = points[group, own] != points[group, slots[partners[hits] % len(digits)]]
            said = rows[partners[hits]]
            significances[hits] *= self.floors.are_cleared(rows[hits], said, gains, lying)
        self._note_closest(points[0], slots, costs[: len(digits)], self._rules(n))
        self.nominations.offer(
            significances, lambda row: (rows[row], rows[partners[row]], np.ones(n))
        )
        self._settle()
        if kept < groups:
            raise Stop
        return costs.reshape(groups, len(digits), -1)[:, :, : count * choices]

    def _note_closest(self, points: Floats, slots: Ints, costs: Floats, rules: Floats) -> None:
        """Pairs are compared too fast to keep margins, so those of one lattice's neighbours do."""
        places, rows = floats(points[slots]), np.arange(len(slots))[:, None]
        before, after = (floats(costs[rows[part], slots[:-1]]) for part in (np.s_[:-1], np.s_[1:]))
        margins = score_rows(places[:-1], places[1:], before, after, np.ones_like(before), rules)[0]
        if self.floors.are_raised and len(margins):
            self.floors.lower(margins, places[:-1], places[1:], before, after)
        self.closest = max(self.closest, float(margins.max(initial=INVALID)))

    def costs(self, reports: Floats, points: Floats, counts: Floats | None = None) -> Floats:
        """Evaluate without scoring: what each row's points pay under that row's reports."""
        self.spend(len(reports), charge=False)
        if self._parties and counts is None:
            counts = np.tile(floats(self._parties.entries.counts), (len(reports), 1))
        return self._evaluate(floats(reports), counts)(floats(points))

    def max_costs(self, profiles: Floats) -> Floats:
        """Evaluate without scoring: the expected max cost of each truthful profile."""
        self.spend(len(profiles))
        if self.user is None:
            self._recheck.sample(profiles, profiles, None)
        lotteries = self.mechanism.outcomes(profiles, None)
        return lotteries.expected_max_costs(profiles, self.mechanism.cost, self.space)

    def spend(self, evaluations: int, *, charge: bool = True) -> None:
        """Account for calls that an attacker makes itself."""
        if evaluations > self._room():
            raise Stop
        self.evaluations += evaluations * charge

    def is_safe(self, reports: Floats) -> Flags:
        """The rows that may be run. Ties may not, once they are suspected of a hang or a crash."""
        if not self._avoid_ties:
            return np.ones(len(reports), bool)
        return np.asarray((np.diff(np.sort(reports, axis=1), axis=1) > 0).all(axis=1))

    @property
    def _calls_each(self) -> int:
        return self.user.samples if self.user and self.user.sampler else 1

    def _room(self) -> int:
        if time.monotonic() > self.deadline:
            self.is_late = True
            raise Stop
        return (self.budget - self.evaluations) // self._calls_each

    def _evaluate(self, reports: Floats, counts: Floats | None) -> Callable[[Floats], Floats]:
        """Run the mechanism once; the result prices any points."""
        mechanism = self.mechanism
        if self.user is None:
            self.evaluations += len(reports)

            def priced(points: Floats) -> Floats:
                self._recheck.sample(reports, points, counts)
                return mechanism.expected_costs(reports, points, counts)

            return priced
        safe = self.is_safe(reports) & (counts is None or not self._avoid_ties)
        # The judge may overrun the deadline a little; a batch may not.
        grace, self.user.deadline = self.user.deadline, min(self.user.deadline, self.deadline)
        try:
            outcomes = mechanism.outcomes(reports[safe], None if counts is None else counts[safe])
        except OutOfTime:
            self.is_late = True
            raise Stop from None
        finally:
            self.user.deadline = grace
        self.evaluations += len(reports) * self._calls_each

        def priced_by_outcomes(points: Floats) -> Floats:
            costs = np.full(points.shape, np.nan)
            costs[safe] = outcomes.expected_costs(points[safe], mechanism.cost, self.space)
            return costs

        return priced_by_outcomes

    def _rules(self, n: int) -> Floats:
        mechanism = self.mechanism
        # Samples cannot show a tie, so a sampler's liars must all gain.
        strong = self.scope.property is Property.STRONG_GSP and not mechanism.sampler
        place = 2.0**-50 * self.terrain.slope
        return np.array([strong, self.largest(n), mechanism.tolerance, place, self.floors.fixed])

    def _settle(self) -> None:
        if self.nominations.settle(self.evaluations * self.effort):
            raise Stop
        if self.user:
            self.user.next_draws()


@cache
def _digits(count: int, choices: int) -> Ints:
    return np.array(list(product(range(choices), repeat=count)), np.int64)
