"""Agents care how the others fare."""

from statistics import median_low


class Friends:
    private = {"location": "interval:0,1"}

    def utility(agent, outcome, agents, i):
        others = sum(1 - abs(x - outcome) for j, x in enumerate(agents) if j != i)
        return 1 - abs(agent - outcome) + 0.1 * others


class Rivals:
    """Costs are often negative."""

    private = {"location": "interval:0,1"}

    def cost(agent, outcome, agents, i):
        others = sum(abs(x - outcome) for j, x in enumerate(agents) if j != i)
        return abs(agent - outcome) - 0.3 * others


def leftmost_friend(agents):
    """From twelve agents on, the others outweigh the leftmost's own interest."""
    return min(agents)


def median_of_rivals(agents):
    """Three of five can send the facility away from everyone. No fewer gain."""
    return median_low(agents)


def median_of_friends(agents):
    """Sound: a liar can only move it away from itself, and from the best place for all."""
    return median_low(agents)


def leftmost_rival(agents):
    """Sound for n ≤ 4: a liar moves it away from itself, and three rivals weigh only 0.9."""
    return min(agents)
