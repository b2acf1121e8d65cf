"""Two facilities serve half of the agents each, and an agent must go where it is sent."""

from dataclasses import dataclass
from statistics import median_low


@dataclass
class Plan:
    facilities: tuple
    sent_to: list


class Halves:
    private = {"location": "line"}

    def cost(agent, outcome, i):
        return abs(agent - outcome.facilities[outcome.sent_to[i]])


def _plan(agents, left, right):
    order, half = sorted(range(len(agents)), key=lambda i: agents[i]), len(agents) // 2
    places = sorted(agents)
    sent_to = [int(order.index(i) >= half) for i in range(len(agents))]
    return Plan((left(places[:half]), right(places[half:])), sent_to)


def outer_points(agents):
    return _plan(agents, min, max)


def median_of_each_half(agents):
    return _plan(agents, median_low, median_low)


def inner_points(agents):
    """Sound: a liar's facility moves away from it, or it is sent to one that is no nearer."""
    return _plan(agents, max, min)


def halves_by_number(agents):
    """Sound: the halves are fixed, and each has its own median."""
    half = len(agents) // 2
    facilities = median_low(agents[:half]), median_low(agents[half:])
    return Plan(facilities, [int(i >= half) for i in range(len(agents))])
