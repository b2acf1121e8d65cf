"""A user's function behind the mechanism interface."""

import math
import sys
import time
import traceback
from array import array
from collections.abc import Iterator, Sequence
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from misreport.mechanisms.base import EVERY_SPACE, Mechanism, Reading, Setting
from misreport.mechanisms.users.answers import BadAnswer, Rules, parse
from misreport.mechanisms.users.calls import CONTAINERS, Caller, Habits
from misreport.mechanisms.users.failures import Failed, Failure
from misreport.model.code import is_library
from misreport.model.compiled import Floats, floats
from misreport.model.loading import users_line
from misreport.model.lotteries import Lottery
from misreport.model.numerals import intended
from misreport.model.outcomes import Outcomes
from misreport.model.profiles import Profile
from misreport.model.reals import Undecided
from misreport.model.watch import FloatWatch, guarded

SEARCH_SAMPLES = 48
"""How many draws stand for a sampler's lottery while searching."""
_WRONG_FORM = (TypeError, AttributeError)
"""Only these suggest that another container would do: an array merely hides a division by 0."""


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
        self._containers = sorted(CONTAINERS, key=lambda name: name != habits.container)
        self.begin(0)

    def begin(self, seed: int, deadline: float = math.inf) -> None:
        """Forget what an earlier task did, so that a task's result depends on the task alone."""
        self.sampler, self.samples = self.habits.sampler, SEARCH_SAMPLES
        self.deadline, self.seed = deadline, seed
        self.calls = self.failed_calls = 0
        self.failure: Failure | None = None
        self.caller.seed(seed)
        self.caller.clear_caches()

    def call(
        self,
        reports: Sequence[Any],
        counts: Sequence[int] | None = None,
        *,
        exact: bool,
        container: str | None = None,
    ) -> Any:
        """One bare call on a fresh copy of the reports, whatever kind of number they are."""
        function = self._bound[exact]
        keywords = {}
        if self.takes_counts:
            sizes = list(counts or [1] * len(reports))
            keywords["counts"] = np.array([sizes]) if self.caller.batch else sizes
        elif counts:
            reports = Profile(tuple(reports), tuple(counts)).expanded()
        if self.caller.batch:
            return function(np.array([reports]), **keywords)[0]
        return function(CONTAINERS[container or self.habits.container](reports), **keywords)

    def _forms(self, exact_first: bool) -> Iterator[tuple[bool, str]]:
        for exact in (exact_first, not exact_first):
            for container in self._containers[: 1 if self.caller.batch else None]:
                yield exact, container

    def lottery(self, reports: Profile) -> Lottery:
        return self.read(reports).lottery

    def read(self, reports: Profile) -> Reading:
        """In fractions if the function runs on them, else in floats. Raises Failed if neither."""
        self.caller.clear_caches()
        rounded = [float(at) for at in reports]
        errors: list[tuple[bool, BaseException]] = []
        for exact, container in guarded(np.array([rounded] * 6), self._forms(True)):
            if container != self.habits.container and not isinstance(errors[-1][1], _WRONG_FORM):
                continue
            try:
                with FloatWatch() as watch:
                    answer = parse(
                        self.call(
                            reports.locations if exact else rounded,
                            reports.counts,
                            exact=exact,
                            container=container,
                        )
                    )
                return self.rules.exactly(answer, watch.rounded or not exact)
            except Undecided:
                raise
            except (Exception, SystemExit) as error:
                errors.append(
                    (
                        (exact, container) != (self.habits.needs_fractions, self.habits.container),
                        error,
                    )
                )
                # What is wrong in exact arithmetic is wrong, even if floats round it away.
                if exact and isinstance(error, BadAnswer) and error.kind in ("sum", "negative"):
                    errors = errors[-1:]
                    break
        raise Failed(Failure.of(min(errors, key=lambda e: e[0])[1], reports, self._definition()))

    def _definition(self) -> str:
        code = getattr(self.caller.function, "__code__", None)
        return (
            f"{Path(code.co_filename).name}, line {code.co_firstlineno}, in {code.co_name}"
            if code
            else ""
        )

    def last_line(self, reports: Profile) -> str:
        """The line from which the function returns on these reports."""
        lines = []

        def note(frame: Any, event: str, _: Any) -> None:
            if event == "return" and not is_library(frame.f_code.co_filename):
                lines.append((frame.f_code.co_filename, frame.f_lineno, frame.f_code.co_name))

        earlier = sys.getprofile()
        sys.setprofile(note)
        try:
            self.call([float(at) for at in reports], reports.counts, exact=False)
        except (Exception, SystemExit):
            return ""
        finally:
            sys.setprofile(earlier)
        return users_line([traceback.FrameSummary(*line) for line in lines[-1:]])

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
        if repeats > 1:
            reports = np.repeat(reports, repeats, axis=0)
            counts = None if counts is None else np.repeat(counts, repeats, axis=0)
        if self.caller.batch and counts is None and not self.takes_counts:
            whole = self._whole_batch(reports, seed)
            if whole is not None:
                return whole
        habits, clock, deadline = self.habits, time.monotonic, self.deadline
        plain = not (
            habits.needs_fractions or self.takes_counts or self.caller.batch or counts is not None
        )
        function, fresh, in_floats = (
            self._bound[False],
            CONTAINERS[habits.container],
            self.rules.in_floats,
        )
        lo, hi, single = self.rules.lo, self.rules.hi, self.k == 1
        sizes, chances, flat = array("q"), array("d"), array("d")
        for index, row in enumerate(guarded(reports, reports.tolist())):
            if clock() > deadline:
                raise OutOfTime
            if seed is not None and not index % repeats:
                self.caller.seed(seed)
            try:
                if plain:
                    result = function(fresh(row))
                else:
                    result = self._call_row(
                        row, None if counts is None else counts[index], habits.needs_fractions
                    )
                if single and type(result) is float and lo <= result <= hi:
                    sizes.append(1)
                    chances.append(1.0)
                    flat.append(result)
                    continue
                some, places = in_floats(result)
            except (Exception, SystemExit) as error:
                some, places = self._retry(row, None if counts is None else counts[index], error)
            sizes.append(len(some))
            chances.extend(some)
            flat.extend(places)
        self.calls += len(sizes)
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
    ) -> tuple[list[float], list[float]]:
        """A failure counts only if no other form of the reports works, exact fractions included."""
        for exact, container in list(self._forms(self.habits.needs_fractions))[1:]:
            if container == self.habits.container or isinstance(error, _WRONG_FORM):
                try:
                    return self.rules.in_floats(self._call_row(row, counts, exact, container))
                except (Exception, SystemExit):
                    continue
        self.failed_calls += 1
        if self.failure is None:
            profile = (
                Profile.of(row) if counts is None else Profile(tuple(row), tuple(map(int, counts)))
            )
            self.failure = Failure.of(error, profile, self._definition())
        return [math.nan], [0.0] * self.k

    def _whole_batch(self, reports: Floats, seed: int | None) -> Outcomes | None:
        """The batch form in one call. None if anything is amiss: the rows then go one by one."""
        if seed is not None:
            self.caller.seed(seed)
        try:
            for _ in guarded(reports[:1], [None]):
                facilities = np.array(self._bound[False](reports.copy()), dtype=float)
        except (Exception, SystemExit):
            return None
        facilities = facilities[:, None] if facilities.ndim == 1 else facilities
        if (
            facilities.ndim != 2
            or len(facilities) != len(reports)
            or not 1 <= facilities.shape[1] <= self.k
        ):
            return None
        if not ((facilities >= self.rules.lo) & (facilities <= self.rules.hi)).all():
            return None
        self.calls += len(reports)
        return Outcomes.certain(self._in_space(facilities))

    def _in_space(self, facilities: Floats) -> Floats:
        if self.space.lo is None:
            return facilities
        absent = np.isinf(facilities)
        return np.where(absent, np.inf, self.space.project(np.where(absent, 0.0, facilities)))

    def effort(self, n: int) -> float:
        return 300 + 60 * n if self.caller.batch else 3000 + 150 * n

    def notes(self) -> tuple[str, ...]:
        if self.given_k is None and self.habits.k:
            return (f"k = {self.k} was read from the function's answers; --k sets it.",)
        return ()
