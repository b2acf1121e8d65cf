"""The facility may stand only at one of the sites."""

from statistics import median_low


class Squared:
    private = {"location": "line"}
    outcomes = "facilities"

    def cost(agent, outcome):
        return 0.1 * (agent - outcome[0]) ** 2


class TwoOffers:
    """The two sites are part of the instance."""

    private = {"location": "plane"}
    given = {"first": "plane", "second": "plane"}

    def cost(agent, outcome):
        return ((agent[0] - outcome[0]) ** 2 + (agent[1] - outcome[1]) ** 2) ** 0.5


def _nearest(x, sites):
    return min(sites, key=lambda site: abs(site - x))


def plurality(agents, sites):
    votes = [_nearest(x, sites) for x in agents]
    return max(sites, key=votes.count)


def tie_to_the_keenest(agents, first, second):
    """A majority vote. A tie goes to the site with the smaller total distance."""
    leads = [TwoOffers.cost(x, second) - TwoOffers.cost(x, first) for x in agents]
    votes = sum((lead > 0) - (lead < 0) for lead in leads)
    return first if (votes or sum(leads)) >= 0 else second


def nearest_to_the_median(agents, sites):
    """Sound: the median agent's favourite among single-peaked preferences."""
    return _nearest(median_low(agents), sites)


def majority(agents, first, second):
    """Sound: a vote between two outcomes that no report changes."""
    votes = sum(TwoOffers.cost(x, first) <= TwoOffers.cost(x, second) for x in agents)
    return first if 2 * votes >= len(agents) else second
