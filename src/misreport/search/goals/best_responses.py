"""Best-response dynamics: agents take turns to change their report to the one that suits them best.

An agent's choices depend on nothing but the present reports, so play that returns to an earlier
state goes round for ever: a cycle is a fact rather than a guess.
"""

import contextlib
import math
from dataclasses import dataclass

import numpy as np

from misreport.model.codes import per_number, widths
from misreport.model.space import Space
from misreport.numeric.compiled import Floats, floats
from misreport.search.search import Search, Stop
from misreport.spaces.product.geometry import Role
from misreport.spaces.product.space import Product

_MOST_ROUNDS = 50
_RUNAWAY = 16
"""Play is given up once the reports spread this many times wider than after the first lie."""
_STEPS = 8
"""Places on the grid for each width of the profile."""
_MOST_COPIED = 16
"""So many of the true locations are among the choices."""
_MOST_AXES, _MOST_PLACES = 8, 48
"""So many coordinates are changed singly, and so many places of a graph are always on offer."""
_MOST_COMBINED = 256
_LEAST_GAIN = 1e-9
"""A gain below this share of the mover's cost may be rounding."""
_LEAST_SAMPLED_GAIN = 0.05
"""As a share of the mover's cost. A few dozen draws cannot show a smaller gain."""


@dataclass(frozen=True)
class Play:
    """It ends "converged", "cycled" or "unsettled"."""

    ending: str
    states: list[Floats]
    """The equilibrium, or the reports after each move of the cycle or of the last round."""


def best_responses(search: Search, opening: Floats) -> Play:
    """Play on from `opening`, in which one agent has lied, until the budget or the rounds end."""
    truth, mechanism = search.truth, search.mechanism
    assert truth is not None
    n, space = len(truth), search.space
    menu = _menu(search, space, truth)
    least = _LEAST_SAMPLED_GAIN if mechanism.sampler else max(_LEAST_GAIN, 4 * mechanism.tolerance)
    step = mechanism.cost.in_floats(menu.step) * mechanism.cost_scale
    floor = float(mechanism.allowance()) + _LEAST_GAIN * step
    first, content = int(search.space.differ(opening, truth).argmax()) + 1, 0
    widest = _RUNAWAY * max(widths(opening[None])[0], menu.width)
    history, turns, seen = [opening], [first - 1], dict[tuple[int, bytes], int]()
    with contextlib.suppress(Stop):
        for turn in range(first, first + _MOST_ROUNDS * n):
            agent, now = turn % n, history[-1]
            choices = menu.choices(truth[agent], now[agent])
            options = np.repeat(now[None], len(choices), axis=0)
            options[:, agent] = choices
            costs = _costs(search, truth, options, agent)
            enough = costs.min() * (1 + np.copysign(least, costs.min())) + floor
            choice = int((costs <= enough).argmax())
            content = 0 if choice else content + 1
            if content == n:
                return Play("converged", [now])
            if choice:
                state = agent, options[choice].tobytes()
                if state in seen:
                    return Play("cycled", history[seen[state] :])
                seen[state] = len(history)
                history.append(options[choice])
                turns.append(turn)
                if space.has_coordinates and widths(history[-1][None])[0] > widest:
                    break
    return Play("unsettled", [x for x, turn in zip(history, turns) if turn > turns[-1] - n])


def _costs(search: Search, truth: Floats, options: Floats, agent: int) -> Floats:
    """What the agent pays under each profile, or infinity if it cannot bring that about."""
    model, costs = search.mechanism.game, np.full(len(options), np.inf)
    allowed = model.may_report(np.repeat(truth[[agent]], len(options), axis=0), options[:, agent])
    allowed[0] = True  # That is what it says now.
    # A cost that depends on the other agents needs all of them.
    priced = np.array([agent]) if model.preferences.is_separable else np.arange(len(truth))
    points = np.repeat(truth[None, priced], allowed.sum(), axis=0)
    paid = search.costs(options[allowed], points, agents=priced)
    costs[allowed] = paid[:, agent if len(priced) > 1 else 0]
    return np.where(np.isnan(costs), np.inf, costs)


def _menu(search: Search, space: Space, truth: Floats) -> "_Menu":
    if isinstance(space, Product):
        return _ByField(search, space, truth)
    return (_Menu if space.has_coordinates else _Paths)(search, space, truth)


class _Menu:
    """The true locations, a grid around the profile, and ever longer steps from the last report.

    Without those steps, the ends of the grid would halt a race of exaggerations as if it settled.
    """

    def __init__(self, search: Search, space: Space, truth: Floats):
        steps = _STEPS // 4 if search.mechanism.sampler else _STEPS
        self.search, self.space, self.truth = search, space, truth
        self.width = float(widths(truth[None])[0]) or search.hints.unit
        self.start, self.step = truth.min(axis=0), self.width / steps
        self.grid = np.multiply.outer(np.arange(-steps, 2 * steps + 1), np.ones(space.shape))
        strides = 2 ** np.arange(int(np.log2(steps * len(truth))) + 1)
        self.strides = per_number(np.concatenate([-strides, strides]), space)

    def places(self, at: Floats, said: Floats) -> Floats:
        here = np.round((said - self.start) / self.step)
        steps = [self.grid, here + self.strides]
        if at.size > 1:
            # An agent can also change one coordinate, or exaggerate how it differs from the rest.
            axes = np.eye(at.size)[:_MOST_AXES].reshape(-1, *at.shape)
            away = at - self.truth.mean(axis=0)
            ways = [*axes, away / (np.abs(away).max() or 1)]
            steps += [np.round(here + self.strides * way) for way in ways]
        places = self.start + self.step * np.concatenate(steps)
        if self.space is not self.search.space:  # It is the space of one field.
            return self.space.project(places)
        return self.search.generator.near(places, self.truth)

    def choices(self, at: Floats, said: Floats) -> Floats:
        every = np.concatenate([self.places(at, said), self.truth[:_MOST_COPIED], [at]])
        return self._ranked(every, at, said)

    def _ranked(self, every: Floats, at: Floats, said: Floats) -> Floats:
        """In the order that ties go: the present report, then the nearer to the truth."""
        others = np.unique(every, axis=0)
        order = np.argsort(self.space.batch_distance(others, at), kind="stable")
        return np.concatenate([[said], others[order]])


class _Paths(_Menu):
    """Where there are no coordinates: fixed places all over, and those on the way to a few."""

    def __init__(self, search: Search, space: Space, truth: Floats):
        self.search, self.space, self.truth = search, space, truth
        self.width = float(space.batch_distance(truth, truth[:1]).max()) or search.hints.unit
        self.step = self.width / _STEPS
        # They are the same for every profile, and all the nodes of a small graph.
        drawn = space.sample(np.random.default_rng(0), (16 * _MOST_PLACES,))
        firsts = np.sort(np.unique(drawn, axis=0, return_index=True)[1])
        self.fixed = drawn[firsts[: _MOST_PLACES // (4 if search.mechanism.sampler else 1)]]

    def places(self, at: Floats, said: Floats) -> Floats:
        goals = np.concatenate([self.fixed[:4], self.truth[:4]])
        nearby = self.space.between(at, goals[:, None], np.array([1 / 8, 1 / 4, 1 / 2]))
        return np.concatenate([self.fixed, *nearby])


class _ByField(_Menu):
    """Each private field has its own choices. They are combined if that makes few enough."""

    def __init__(self, search: Search, space: Product, truth: Floats):
        self.search, self.space, self.truth = search, space, truth
        private = [leaf for leaf in space.leaves if leaf.role is Role.PRIVATE]
        self.menus = [(x, _menu(search, x.space, floats(x.codes(truth)))) for x in private]
        self.width = float(widths(truth[None])[0]) or search.hints.unit
        self.step = min(menu.step for _, menu in self.menus)

    def choices(self, at: Floats, said: Floats) -> Floats:
        each = [(x, menu.choices(x.codes(at), x.codes(said))) for x, menu in self.menus]
        sizes = [len(own) for _, own in each]
        if math.prod(sizes) <= _MOST_COMBINED:
            picks = np.indices(sizes).reshape(len(sizes), -1)
        else:  # The first choice of a field is its present report.
            eye = np.eye(len(sizes), dtype=int)
            picks = np.hstack([np.outer(row, np.arange(size)) for row, size in zip(eye, sizes)])
        every = np.repeat(said[None], picks.shape[1], axis=0)
        for (leaf, own), pick in zip(each, picks):
            leaf.put(every, own[pick])
        copied = self.space.conformed(self.truth[:_MOST_COPIED], at)
        return self._ranked(np.concatenate([every, copied, [at]]), at, said)
