"""A declared model as the game that a mechanism is judged in: which profiles and lies there are."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from misreport.declared.declaration import Declaration
from misreport.declared.members import Member
from misreport.declared.preferences import DeclaredPreferences
from misreport.model.costs import LINEAR
from misreport.model.fields import given_in
from misreport.model.locations import Location, map_numbers, shown
from misreport.model.model import Model
from misreport.model.outcomes import Lotteries
from misreport.model.own_outcome import numbers_of
from misreport.model.profiles import Deviation, Profile
from misreport.model.space import Space
from misreport.numeric.compiled import Flags, Floats, floats
from misreport.spaces.product.geometry import Role
from misreport.spaces.product.space import Product
from misreport.usercode.heartbeat import in_model


@dataclass(frozen=True)
class DeclaredModel(Model):
    preferences: DeclaredPreferences

    @property
    def declaration(self) -> Declaration:
        return self.preferences.declaration

    @property
    def facility_space(self) -> Space | None:
        return self.declaration.space if self.declaration.has_facilities else None

    @property
    def in_utilities(self) -> bool:
        return self.declaration.in_utilities

    @property
    def is_restricted(self) -> bool:
        return bool(self.declaration.valid or self.declaration.may_report)

    def admits(self, deviation: Deviation) -> bool:
        if not super().admits(deviation):
            return False
        lies = {(deviation.truth[i], deviation.reports[i]) for i in deviation.liars}
        return all(self.can_pose_as(*lie) for lie in lies)

    def can_pose_as(self, at: Location, said: Location) -> bool:
        leaves = self.space.leaves if isinstance(self.space, Product) else []
        if any(leaf.role is not Role.PRIVATE and leaf.of(at) != leaf.of(said) for leaf in leaves):
            return False
        member = self.declaration.may_report
        return member is None or self._holds(member, [at, said], lambda agents: agents)

    def exists(self, profile: Profile) -> bool:
        given, member = given_in(profile.locations), self.declaration.valid
        if not super().exists(profile) or any(given_in([at]) != given for at in profile):
            return False
        return member is None or self._holds(member, profile.expanded(), lambda agents: [agents])

    def _holds(
        self, member: Member, locations: Sequence[Location], spread: Callable[[list[Any]], Any]
    ) -> bool:
        """On exact numbers, or on floats if it takes no others."""
        declared = self.declaration
        for exact in in_model((True, False)):
            held = locations if exact else [map_numbers(float, at) for at in locations]
            named = self.preferences.settings[exact] | declared.data(held[0], exact=exact)
            try:
                answer = member.bound(named)(*spread(declared.agents(held, exact=exact)))
                if answer is not None:
                    return bool(answer)
            except (Exception, SystemExit) as error:
                if not exact:
                    raise member.broke(error, f"on {shown(tuple(locations)):.200}") from None
        raise member.gave(None, f"on {shown(tuple(locations)):.200}", "It must give True or False.")

    def are_valid(self, profiles: Floats) -> Flags:
        if (member := self.declaration.valid) is None:
            return super().are_valid(profiles)
        return self._in_floats(member, profiles, lambda agents: [agents])

    def may_report(self, truth: Floats, reports: Floats) -> Flags:
        allowed = super().may_report(truth, reports)
        if member := self.declaration.may_report:
            lying = self.space.differ(truth, reports)
            pairs = np.stack([truth[lying], reports[lying]], axis=1)
            allowed[lying] = self._in_floats(member, pairs, lambda agents: agents)
        return allowed

    def may_swap(self, options: Floats) -> Flags:
        if (member := self.declaration.may_report) is None:
            return super().may_swap(options)
        setting, found = self.preferences.settings[False], []
        with suppress(Exception, SystemExit):  # Pair by pair, the cause is then found and named.
            for agents, data in in_model(self.declaration.rows(options)):
                test = member.bound(setting | data)
                found += [a is b or test(a, b) for a in agents for b in agents]
            if None not in found:
                return np.array(found, bool).reshape(*options.shape[:2], -1)
        return super().may_swap(options)

    def whereabouts(self, lotteries: Lotteries, profiles: Floats) -> Floats:
        if space := self.facility_space:
            marks = space.sample(np.random.default_rng(0), (1, 3))
            return lotteries.expected_costs(marks.repeat(len(profiles), axis=0), LINEAR, space)
        sums = [sum(map(float, numbers_of(value))) for value in lotteries.facilities]
        return floats(np.bincount(lotteries.owners, lotteries.probabilities * sums)[:, None])

    def _in_floats(self, member: Member, rows: Floats, spread: Callable[[list[Any]], Any]) -> Flags:
        setting, found = self.preferences.settings[False], []
        usual = member.bound(setting)
        for agents, data in in_model(self.declaration.rows(rows)):
            try:
                answer = (member.bound(setting | data) if data else usual)(*spread(agents))
                found.append(None if answer is None else bool(answer))
            except (Exception, SystemExit):
                found.append(None)
        careful = partial(self._holds, member, spread=spread)
        each = zip(found, rows)
        return np.array(
            [careful(self.space.decode(row)) if x is None else x for x, row in each], bool
        )


def declaration_of(model: Model) -> Declaration | None:
    return model.declaration if isinstance(model, DeclaredModel) else None
