"""Locations are known. Which facilities an agent approves is not."""

from statistics import median_low


class BothBuilt:
    private = {"approves": [("school",), ("clinic",), ("school", "clinic")]}
    public = {"location": "interval:0,1"}

    def cost(agent, outcome):
        return sum(abs(agent.location - outcome[name]) for name in agent.approves)


class EitherWillDo(BothBuilt):
    def cost(agent, outcome):
        return min(abs(agent.location - outcome[name]) for name in agent.approves)


class OneBuilt:
    private = {"approves": [(0,), (1,), (0, 1)]}
    public = {"location": "interval:0,1"}

    def utility(agent, outcome):
        return 1 - abs(agent.location - outcome["at"]) if outcome["built"] in agent.approves else 0


def _places(agents, facility):
    return [agent.location for agent in agents if facility in agent.approves] or [0.5]


def _most_approved(agents):
    return max((0, 1), key=lambda j: sum(j in agent.approves for agent in agents))


def winner_at_its_median(agents):
    built = _most_approved(agents)
    return {"built": built, "at": median_low(_places(agents, built))}


def medians_of_the_devoted(agents):
    """Whoever would take either facility is left out."""
    devoted = [agent for agent in agents if len(agent.approves) == 1]
    return {name: median_low(_places(devoted, name)) for name in ("school", "clinic")}


def medians_of_approvers(agents):
    """Sound: to approve a facility can only draw it nearer, and the two do not interact."""
    return {name: median_low(_places(agents, name)) for name in ("school", "clinic")}


def winner_in_the_middle(agents):
    """Sound: a vote between two fixed outcomes."""
    return {"built": _most_approved(agents), "at": 0.5}
