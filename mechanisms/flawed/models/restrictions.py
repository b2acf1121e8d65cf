"""Only some lies can be told, or only some profiles exist."""

import math
from statistics import median_low


class Checked:
    """A report is checked to within a thousandth."""

    private = {"location": "interval:0,1"}

    def cost(agent, outcome):
        return abs(agent - outcome)

    def may_report(truth, report):
        return abs(report - truth) <= 0.001


class Arrivals:
    """An agent can turn up late, but not early."""

    private = {"time": "interval:0,24"}

    def cost(agent, outcome):
        return abs(outcome - agent)

    def may_report(truth, report):
        return report >= truth


class Street:
    """Each agent has a plot of its own."""

    private = {"plot": range(200)}

    def cost(agent, outcome):
        return abs(agent - outcome)

    def valid(agents):
        return len(set(agents)) == len(agents)


def rounded_down(agents):
    return math.floor(10 * median_low(agents)) / 10


def next_free_plot(agents):
    """The first plot after the median's that nobody has."""
    plot = median_low(agents)
    while plot in agents:
        plot += 1
    return plot


def rounded_to_nearest(agents):
    """Sound: the median agent's favourite among the tenths."""
    return round(10 * median_low(agents)) * 0.1


def after_the_last(agents):
    """Sound: everyone wants it earlier, and a lie can only make it later."""
    return max(agents) + 0.1


def median_of_the_set(agents):
    """Sound: no two reports are equal, so this is the median."""
    return median_low(set(agents))
