"""One agent has several locations."""

from statistics import median_low

import numpy as np


class ThreeShops:
    private = {"shops": ("interval:0,1", "interval:0,1", "interval:0,1")}

    def cost(agent, outcome):
        return sum(abs(shop - outcome) for shop in agent)


class Commuter:
    """A season ticket shows how far work is from home, so a liar must move both alike."""

    private = {"home": "line", "work": "line"}

    def cost(agent, outcome):
        return max(abs(agent.home - outcome), abs(agent.work - outcome))

    def may_report(truth, report):
        return report.work - report.home == truth.work - truth.home


def median_of_all_shops(agents):
    return median_low(shop for agent in agents for shop in agent)


def median_home(agents):
    return median_low(agent.home for agent in agents)


def median_of_medians(agents):
    """Sound: an agent's cost is single-peaked about its own median."""
    return median_low(np.median(agent) for agent in agents)


def median_midpoint(agents):
    """Sound: a commuter's cost is single-peaked about the middle of its journey."""
    return median_low(0.5 * agent.home + 0.5 * agent.work for agent in agents)
