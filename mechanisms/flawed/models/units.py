"""Ordinary distances, in units that make every cost huge or tiny."""


class Huge:
    private = {"location": "interval:0,1"}

    def cost(agent, outcome):
        return 6.02e23 * abs(agent - outcome) - 1e24


class Tiny:
    private = {"location": "interval:0,1"}

    def cost(agent, outcome):
        return 1.6e-19 * abs(agent - outcome)


def _ends_and_middle(agents, middle):
    yield (1 - middle) / 2, min(agents)
    yield (1 - middle) / 2, max(agents)
    yield middle, (min(agents) + max(agents)) / 2


def huge_heavy_middle(agents):
    yield from _ends_and_middle(agents, 0.51)


def tiny_heavy_middle(agents):
    yield from _ends_and_middle(agents, 0.6)


def huge_left_right_middle(agents):
    """Sound: what a liar gains at the middle, it loses at its own end."""
    yield from _ends_and_middle(agents, 0.5)


def tiny_left_right_middle(agents):
    """Sound: what a liar gains at the middle, it loses at its own end."""
    yield from _ends_and_middle(agents, 0.5)
