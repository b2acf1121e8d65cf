"""The mechanism is also given a prediction of the best place, which may be wrong."""

import math
from statistics import median_low

import numpy as np


class OnTheLine:
    private = {"location": "line"}
    given = {"prediction": "line"}
    outcomes = "facilities"

    def cost(agent, outcome):
        return abs(agent - outcome[0])


class InThePlane:
    private = {"location": "plane"}
    given = {"prediction": "plane"}

    def cost(agent, outcome):
        return math.dist(agent, outcome)


def _clamped(agents, prediction):
    return min(max(prediction, min(agents)), max(agents))


def zero_is_missing(agents, prediction):
    """A prediction of exactly 0 is mistaken for none, and the midpoint is used."""
    return _clamped(agents, prediction or (min(agents) + max(agents)) / 2)


def seconded(agents, prediction):
    """The median, but the prediction if someone reports exactly that."""
    return prediction if prediction in agents else median_low(agents)


def harmonic(agents, prediction):
    odds = [1 / (abs(x - prediction) + 1) for x in agents]
    return [(odd / sum(odds), [x]) for odd, x in zip(odds, agents)]


def onto_the_segment(agents, prediction):
    """The point between two reports that is nearest to the prediction."""
    (ax, ay), (bx, by) = agents
    dx, dy = bx - ax, by - ay
    along = ((prediction[0] - ax) * dx + (prediction[1] - ay) * dy) / (dx * dx + dy * dy or 1)
    along = min(max(along, 0), 1)
    return ax + along * dx, ay + along * dy


def trusted_in_part(agents, prediction):
    """Sound: a fixed lottery over two medians with phantoms."""
    return [(0.3, [_clamped(agents, prediction)]), (0.7, [median_low([*agents, prediction])])]


def bounding_box(agents, prediction):
    """Sound: in each coordinate, a median with phantoms at the prediction."""
    points = np.array(agents, dtype=float)
    return np.clip(np.array(prediction, dtype=float), points.min(axis=0), points.max(axis=0))
