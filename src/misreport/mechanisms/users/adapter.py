"""A user's function behind the mechanism interface."""

import math
import time
from array import array
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from misreport.mechanisms.base import EVERY_SPACE, Mechanism, Reading, Setting
from misreport.mechanisms.users import readings
from misreport.mechanisms.users.answers import Rules
from misreport.mechanisms.users.arithmetic import TooLong, cpu_limit, restart_shuffling
from misreport.mechanisms.users.calls import CONTAINERS, MANY_AGENTS, Caller, Habits
from misreport.mechanisms.users.failures import (
    WRONG_FORM,
    Failed,
    Failure,
    definition,
    mark,
    returning_line,
)
from misreport.mechanisms.users.mistakes import likely_cause
from misreport.model.compiled import Floats, floats
from misreport.model.lotteries import Lottery
from misreport.model.numerals import intended
from misreport.model.outcomes import Outcomes
from misreport.model.profiles import Profile
from misreport.model.watch import guarded

SEARCH_SAMPLES = 48
"""How many draws stand for a sampler's lottery while searching."""
_SLOW_NANOSECONDS = 4e5


class OutOfTime(Exception):
    """The audit's time ran out in the middle of a batch."""


class UserMechanism(Mechanism):
    """Assumed neither anonymous, nor exact, nor deterministic, nor total."""

    name = "the mechanism"
    spaces = EVERY_SPACE

    def __init__(self, caller: Caller, setting: Setting, habits: Habits):
        super().__init__(setting)
        self.caller, self.habits = caller, habits
        self.k = setting.k or habits.k or caller.default_k or 1
        self.takes_counts = caller.names("counts")
        self.landmarks = caller.constants()
        self.rules = Rules(self.k, self.space, self.cost.unserved is not None)
        self._bound = {
            exact: caller.bound(self.k, exact, habits.stdlib_rng) for exact in (False, True)
        }
        containers = sorted(CONTAINERS, key=lambda name: name != habits.container)
        self.containers = containers[: 1 if caller.batch else None]
        self.pace = 0.0
        """The seconds that a call has lately taken."""
        self.last_was_rounded = False
        self.fractions_below = math.inf
        """From this many reports on, a call on fractions has had to be cut short."""
        self._causes: dict[int, str] = {}
        self.begin(0)

    def begin(self, seed: int, deadline: float = math.inf) -> None:
        """Forget what an earlier task did, so that a task's result depends on the task alone."""
        self.sampler, self.samples = self.habits.sampler, SEARCH_SAMPLES
        self.deadline, self.seed = deadline, seed
        self.calls = self.failed_calls = 0
        self.failure: Failure | None = None
        self.caller.seed(seed)
        self.caller.clear_caches()
        restart_shuffling()

    @contextmanager
    def within(self, seconds: float) -> Iterator[None]:
        """Leave the block early, without an error, once its calls have taken this long."""
        usual, own = self.deadline, time.monotonic() + seconds
        self.deadline = min(usual, own)
        try:
            yield
        except OutOfTime:
            if usual < own:
                raise
        finally:
            self.deadline = usual

    def affordable(self) -> float:
        """About how many more calls fit before the deadline."""
        return (self.deadline - time.monotonic()) / max(self.pace, 1e-9)

    @property
    def is_hurried(self) -> bool:
        """Whether a slow function has so few calls left that the judge must be sparing."""
        return self.habits.slow and self.affordable() < 1000

    def patience(self, n: int) -> float:
        """The processor time for a call in unusual arithmetic, after which it is cut short."""
        return 0.3 + 2e-5 * n + 4 * self.pace

    def call(
        self,
        reports: Sequence[Any],
        counts: Sequence[int] | None = None,
        *,
        exact: bool,
        container: str | None = None,
    ) -> Any:
        """One bare call on a fresh copy of the reports, whatever kind of number they are."""
        function, fresh = self._bound[exact], CONTAINERS[container or self.habits.container]
        keywords = {}
        if self.takes_counts:
            sizes = list(counts or [1] * len(reports))
            keywords["counts"] = np.array([sizes]) if self.caller.batch else fresh(sizes)
        elif counts:
            reports = Profile(tuple(reports), tuple(counts)).expanded()
        try:
            if self.caller.batch:
                return readings.only_row(function(np.array([reports]), **keywords))
            return function(fresh(reports), **keywords)
        except Exception as error:
            mark(error)
            raise

    def lottery(self, reports: Profile) -> Lottery:
        return self.read(reports).lottery

    def read(self, reports: Profile) -> Reading:
        """In fractions if the function runs on them, else in floats. Raises Failed if neither."""
        return readings.read(self, reports)

    def definition(self) -> str:
        return definition(self.caller.function)

    def explained(self, failure: Failure) -> Failure:
        """With its likely cause, if trying the function shows one."""

        def on_table(table: Floats) -> Any:
            counts = {"counts": np.ones(table.shape, int)} if self.takes_counts else {}
            return self._bound[False](table, **counts)

        if (n := len(failure.reports)) not in self._causes:
            self._causes[n] = likely_cause(self, n, on_table)
        return replace(failure, message=failure.message + self._causes[n])

    def last_line(self, reports: Profile) -> str:
        """The line from which the function returns on these reports."""
        exact = self.habits.needs_fractions
        given = [at if exact else float(at) for at in reports]
        self.caller.clear_caches()
        return returning_line(lambda: self.call(given, reports.counts, exact=exact))

    def outcomes(self, reports: Floats, counts: Floats | None) -> Outcomes:
        if not self.sampler:
            return self.draws(reports, counts)
        # Common random numbers: every profile meets the same draws, until `next_draws`.
        drawn = self.draws(reports, counts, self.samples, self.seed)
        return Outcomes(
            drawn.owners // self.samples, drawn.probabilities / self.samples, drawn.facilities
        )

    def next_draws(self) -> None:
        self.seed = (self.seed * 69069 + 1) % 2**32

    def draws(
        self, reports: Floats, counts: Floats | None, repeats: int = 1, seed: int | None = None
    ) -> Outcomes:
        """Call the function `repeats` times on each row; call j on row i owns `i·repeats + j`."""
        if self.caller.batch and len(reports) > 1 and (counts is None or self.takes_counts):
            whole = self._whole_batch(reports, counts, repeats, seed)
            if whole is not None:
                return whole
        if repeats > 1:
            reports = np.repeat(reports, repeats, axis=0)
            counts = None if counts is None else np.repeat(counts, repeats, axis=0)
        if seed is None:
            return self.one_by_one(reports, counts)
        restart = self.caller.seed
        return self.one_by_one(reports, counts, lambda row: row % repeats or restart(seed))

    def one_by_one(
        self, reports: Floats, counts: Floats | None, before: Callable[[int], object] | None = None
    ) -> Outcomes:
        """A call for each row, in order. `before(row)` may seed it. This is the hot loop."""
        habits, clock, deadline = self.habits, time.monotonic, self.deadline
        plain = not (
            habits.needs_fractions or self.takes_counts or self.caller.batch or counts is not None
        )
        function, fresh = self._bound[False], CONTAINERS[habits.container]
        in_floats, lo, hi, single = self.rules.in_floats, self.rules.lo, self.rules.hi, self.k == 1
        sizes, chances, flat = array("q"), array("d"), array("d")
        started = clock()
        for index, row in enumerate(guarded(reports, reports.tolist())):
            if clock() > deadline:
                raise OutOfTime
            if before:
                before(index)
            try:
                if plain:
                    try:
                        result = function(fresh(row))
                    except Exception as error:
                        mark(error)
                        raise
                else:
                    result = self._call_row(
                        row, None if counts is None else counts[index], habits.needs_fractions
                    )
                if single and isinstance(result, float) and lo <= result <= hi:
                    sizes.append(1)
                    chances.append(1.0)
                    flat.append(result)
                    continue
                some, places = in_floats(result, row)
            except (Exception, SystemExit) as error:
                some, places = self._retry(row, None if counts is None else counts[index], error)
            sizes.append(len(some))
            chances.extend(some)
            flat.extend(places)
        self.calls += len(sizes)
        self.pace = (clock() - started) / len(sizes) if sizes else self.pace
        owners = np.repeat(np.arange(len(sizes)), np.asarray(sizes))
        return Outcomes(owners, floats(chances), self._in_space(floats(flat).reshape(-1, self.k)))

    def repeated(self, profile: Profile, repeats: int, seed: int | None = None) -> Outcomes:
        counts = floats([profile.counts]) if max(profile.counts) > 1 else None
        return self.draws(floats([profile.locations]), counts, repeats, seed)

    def sampled(self, profile: Profile, seed: int = 0, draws: int = 4000) -> Reading:
        """An estimate of a sampler's lottery."""
        drawn = self.repeated(profile, draws, seed)
        if self.failure and np.isnan(drawn.probabilities).any():
            raise Failed(self.failure)
        placements, which = np.unique(np.sort(drawn.facilities), axis=0, return_inverse=True)
        chances = np.bincount(which.ravel(), drawn.probabilities)
        outcomes = [
            (intended(p) / draws, [Fraction(at) for at in places if at < math.inf])
            for p, places in zip(chances.tolist(), placements.tolist())
        ]
        return Reading(Lottery(outcomes), True, True)

    def varies(self, profile: Profile, repeats: int) -> bool:
        drawn = self.repeated(profile, repeats)
        if len(drawn.owners) % repeats:
            return True
        table = np.column_stack([drawn.probabilities, drawn.facilities]).reshape(repeats, -1)
        return not np.array_equal(table[1:], table[:-1], equal_nan=True)

    def _call_row(
        self, row: list[float], counts: Floats | None, exact: bool, container: str | None = None
    ) -> Any:
        sizes = None if counts is None else [int(count) for count in counts]
        return self.call(
            [Fraction(at) for at in row] if exact else row, sizes, exact=exact, container=container
        )

    def _retry(
        self, row: list[float], counts: Floats | None, error: BaseException
    ) -> tuple[Sequence[float], Sequence[float]]:
        """A failure is excused if this form of the reports causes it, and another form works."""
        usual = self.habits.needs_fractions, self.habits.container
        size = len(row) if counts is None or self.takes_counts else int(counts.sum())

        def answer(exact: bool, container: str) -> tuple[Sequence[float], Sequence[float]] | None:
            if exact and size >= self.fractions_below:
                return None
            try:
                with suppress(Exception, SystemExit), cpu_limit(self.patience(size)):
                    return self.rules.in_floats(self._call_row(row, counts, exact, container), row)
            except TooLong:
                self.fractions_below = size if exact else self.fractions_below
            return None

        containers = self.containers[: None if isinstance(error, WRONG_FORM) else 1]
        forms = [(exact, each) for exact in (usual[0], not usual[0]) for each in containers]
        other = next(filter(None, (answer(*form) for form in forms[1:])), None)
        # One that comes and goes, as a sampler's may, is not the form's doing.
        if other and not answer(*usual):
            return other
        self.failed_calls += 1
        if self.failure is None:
            sizes = (1,) * len(row) if counts is None else tuple(map(int, counts))
            failure = Failure.of_call(error, Profile(tuple(row), sizes), self.definition())
            self.failure = self.explained(failure)
        return [math.nan], [0.0] * self.k

    def _whole_batch(
        self, reports: Floats, counts: Floats | None, repeats: int, seed: int | None
    ) -> Outcomes | None:
        """The batch form. None if anything is amiss: the rows then go one by one."""
        if seed is not None:
            self.caller.seed(seed)
        function, tables = self._bound[False], []
        sizes = np.ones(reports.shape) if counts is None else counts
        # Repeats are calls of their own, since one call may toss one coin for all its rows.
        for _ in guarded(np.repeat(reports[:1], repeats, axis=0), range(repeats)):
            if time.monotonic() > self.deadline:
                raise OutOfTime
            keywords = {"counts": sizes.astype(int)} if self.takes_counts else {}
            try:
                table = np.array(function(reports.copy(), **keywords), dtype=float)
            except (Exception, SystemExit):
                return None
            table = table[:, None] if table.ndim == 1 else table
            if table.ndim != 2 or len(table) != len(reports) or not 0 < table.shape[1] <= self.k:
                return None
            if not ((table >= self.rules.lo) & (table <= self.rules.hi)).all():
                return None
            tables.append(np.pad(table, ((0, 0), (0, self.k - table.shape[1])), "edge"))
        self.calls += len(reports) * repeats
        return Outcomes.certain(self._in_space(np.stack(tables, axis=1).reshape(-1, self.k)))

    def _in_space(self, facilities: Floats) -> Floats:
        if self.space.lo is None:
            return facilities
        absent = np.isinf(facilities)
        return np.where(absent, np.inf, self.space.project(np.where(absent, 0.0, facilities)))

    def sizes(self, wanted: range | None) -> range:
        usual = super().sizes(wanted)
        widened = range(usual.start, max(usual.stop, MANY_AGENTS + 1))
        return widened if wanted is None and self.habits.scales else usual

    def effort(self, n: int) -> float:
        if self.caller.batch:
            return 300 + 60 * n
        # Against the clock, a slow function gets batches that end in time to be scored. A budget
        # must mean the same on every machine, so there the measured speed plays no part.
        hurried = self.habits.slow and self.deadline < math.inf
        return 3000 + 150 * n + _SLOW_NANOSECONDS * hurried

    def notes(self) -> tuple[str, ...]:
        if self.given_k is None and self.habits.k:
            return (f"k = {self.k} was read from the function's answers; --k sets it.",)
        return ()
