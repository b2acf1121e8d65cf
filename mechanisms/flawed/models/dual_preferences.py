"""Some agents want the facility near, and others want it far away."""

from statistics import median_low


class Dual:
    private = {"location": "interval:0,1", "attitude": ["like", "dislike"]}

    def utility(agent, outcome):
        distance = abs(agent.location - outcome)
        return 1 - distance if agent.attitude == "like" else distance


class KnownHomes(Dual):
    private = {"attitude": ["like", "dislike"]}
    public = {"location": "interval:0,1"}


def _vote(agents):
    for_zero = sum(Dual.utility(agent, 0) >= Dual.utility(agent, 1) for agent in agents)
    return 0 if 2 * for_zero >= len(agents) else 1


def median_favourite(agents):
    """An objector's favourite is the far end, but its utility is not single-peaked."""
    return median_low(a.location if a.attitude == "like" else int(a.location < 0.5) for a in agents)


def neighbours_veto(agents):
    """A vote between the ends, which two objectors within 1/100 of the winner overturn."""
    end = _vote(agents)
    vetoes = sum(a.attitude == "dislike" and 100 * abs(a.location - end) < 1 for a in agents)
    return 1 - end if vetoes >= 2 else end


def vote_between_ends(agents):
    """Sound: a vote between two fixed outcomes."""
    return _vote(agents)


def greatest_welfare(agents):
    """Sound: the one possible lie turns the liar's term of the welfare upside down."""
    places = [0, *sorted(agent.location for agent in agents), 1]
    return max(places, key=lambda y: sum(Dual.utility(agent, y) for agent in agents))
