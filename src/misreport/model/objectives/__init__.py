"""The objectives that a mechanism's efficiency is measured by."""

from misreport.model.objectives.base import Objective
from misreport.model.objectives.incentive import Incentive
from misreport.model.objectives.max_cost import ExAnteMax, MaxCost, MinUtility
from misreport.model.objectives.powers import Nash, Norm, Squares
from misreport.model.objectives.social_cost import SocialCost

__all__ = ["Objective"]

Objective.register(SocialCost, MaxCost)
Objective.others |= {kind.value: kind for kind in (ExAnteMax, Squares, MinUtility, Nash, Incentive)}
Objective.others["lp:P"] = Norm
