"""An agent pays for its journey, and a fee that depends on where the facility stands."""

from statistics import median_low


class CheapCentre:
    private = {"location": "interval:0,1"}

    def cost(agent, outcome):
        return abs(agent - outcome) + (0.1 if 0.4 <= outcome <= 0.6 else 0.35)


class FreeLane:
    """The fee is waived on half a metre of a kilometre."""

    private = {"location": "interval:0,1000"}

    def cost(agent, outcome):
        return abs(agent - outcome) + (0 if 618 <= outcome <= 618.5 else 0.25)


def cheapest_for_all(agents):
    places = sorted([*agents, 0.4, 0.6])
    return min(places, key=lambda y: sum(CheapCentre.cost(x, y) for x in agents))


def median_despite_the_lane(agents):
    """Only a median within a quarter of a metre of the lane wants to move."""
    return median_low(agents)


def medians_favourite(agents):
    """Sound: preferences are single-crossing, and the median agent gets its best place."""
    middle = median_low(agents)
    return min([middle, 0.4, 0.6], key=lambda y: CheapCentre.cost(middle, y))


def leftmosts_favourite(agents):
    """Sound: as for the median, with another order statistic."""
    first = min(agents)
    return min([first, 618, 618.5], key=lambda y: FreeLane.cost(first, y))
