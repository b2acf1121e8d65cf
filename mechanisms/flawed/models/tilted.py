"""Travel is easier along one diagonal of the plane. Outcomes are NumPy arrays."""

import numpy as np

METRIC = np.array([[1.0, 0.1], [0.1, 1.0]])


class Tilted:
    private = {"location": "plane"}

    def cost(agent, outcome):
        journey = np.array(agent, dtype=float) - outcome
        return np.sqrt(journey @ METRIC @ journey)


def median_in_map_axes(agents):
    return np.median(np.array(agents, dtype=float), axis=0)


def median_in_own_axes(agents):
    """Sound for odd n: in these axes the cost is the Euclidean distance."""
    axes = np.linalg.cholesky(METRIC)
    return np.median(np.array(agents, dtype=float) @ axes, axis=0) @ np.linalg.inv(axes)
