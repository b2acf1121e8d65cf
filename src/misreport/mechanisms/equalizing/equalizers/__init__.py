"""Step 2 of Equal Cost: for each cost, the law under which every point of [0, ℓ] pays the same."""

from typing import Any

from misreport.errors import BadInput, DoesNotApply
from misreport.io import parse_number
from misreport.mechanisms.equalizing.equalizers.base import Equalizer
from misreport.mechanisms.equalizing.equalizers.discretised import Discretised
from misreport.mechanisms.equalizing.equalizers.piecewise import LinearSystem
from misreport.mechanisms.equalizing.equalizers.power import BetaLaw
from misreport.mechanisms.equalizing.equalizers.simple import Ends, EndsAndUniform, Middle
from misreport.model.costs import Cost, Exponential, Piecewise, Power, Radius


def equalizer(cost: Cost, width: Any = None) -> Equalizer:
    """`width` is the grid for a cost that has to be discretised."""
    if not cost.concave and not isinstance(cost, Radius):
        raise DoesNotApply(
            f"equal-cost needs a concave cost, and {cost} is not. Under a strictly convex cost, an "
            "agent at an end of an interval pays more than one at its middle under every lottery, "
            "so none equalises their costs (Fotakis and Tzamos, section 5.2). To give only the "
            "agents this cost, add --design-cost linear."
        )
    exact = _closed_form(cost)
    if exact is None:
        return Discretised(cost, None if width is None else parse_number(str(width)))
    if width is not None:
        raise BadInput(f"The parameter 'width' is for discretised costs, and {cost} needs no grid.")
    return exact


def _closed_form(cost: Cost) -> Equalizer | None:
    match cost:
        case Piecewise():
            return Ends(cost) if cost.linear else LinearSystem(cost)
        case Power():
            return BetaLaw(cost)
        case Exponential():
            return EndsAndUniform(cost)
        case Radius():
            return Middle(cost)
    return None
