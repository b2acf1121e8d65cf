"""Agents have weights, which are known or can only be understated."""

import math

import numpy as np


class KnownWeights:
    private = {"location": "line"}
    public = {"weight": [0.1, 0.2, 0.3, 0.7]}

    def cost(agent, outcome):
        return agent.weight * abs(agent.location - outcome)


class ShownWeights:
    """An agent can hide some of its demand, but cannot invent any."""

    private = {"location": "interval:0,1", "weight": "interval:1,100"}

    def cost(agent, outcome):
        return agent.weight * abs(agent.location - outcome)

    def may_report(truth, report):
        return report.weight <= truth.weight


def _weighted_median(pairs, total=sum):
    return min(
        y
        for y, _ in pairs
        if total(w for x, w in pairs if x <= y) >= total(w for x, w in pairs if x > y)
    )


def outliers_distrusted(agents):
    """A weight above 99.9 is taken for an error, and counts as 1."""
    return _weighted_median([(a.location, 1 if a.weight > 99.9 else a.weight) for a in agents])


def sampled_by_remoteness(agents, rng):
    """A dictator, drawn by what it would pay at the mean."""
    mean = sum(a.location for a in agents) / len(agents)
    odds = np.array([float(a.weight * (1 + abs(a.location - mean))) for a in agents])
    return agents[rng.choice(len(agents), p=odds / odds.sum())].location


def median_by_known_weight(agents):
    """Sound: a weighted median, whose sums do not depend on the order of their terms."""
    return _weighted_median([(a.location, a.weight) for a in agents], math.fsum)


def median_by_shown_weight(agents):
    """Sound: with less weight, an agent pulls the median less."""
    return _weighted_median([(a.location, a.weight) for a in agents])


def sampled_by_weight(agents, rng):
    """Sound: a dictator, drawn with odds that no report changes."""
    odds = np.array([float(a.weight) for a in agents])
    return agents[rng.choice(len(agents), p=odds / odds.sum())].location
