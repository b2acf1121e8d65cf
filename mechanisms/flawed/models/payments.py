"""The outcome also charges each agent a tax, which may be negative."""

SITES = (0, 0.3, 1)


class Taxed:
    private = {"location": "interval:0,1"}

    def utility(agent, outcome, i):
        return -abs(agent - outcome["site"]) - outcome["taxes"][i]


def _total(agents, site):
    return sum(abs(x - site) for x in agents)


def clarke_with_refund(agents):
    """The taxes are handed back in equal shares."""
    outcome = clarke(agents)
    refund = sum(outcome["taxes"]) / len(agents)
    return {"site": outcome["site"], "taxes": [tax - refund for tax in outcome["taxes"]]}


def clarke(agents):
    """Sound: each agent pays for the harm that it does to the others."""
    site, taxes = min(SITES, key=lambda site: _total(agents, site)), []
    for i in range(len(agents)):
        others = [x for j, x in enumerate(agents) if j != i]
        taxes.append(_total(others, site) - min(_total(others, other) for other in SITES))
    return {"site": site, "taxes": taxes}
