"""The objectives that a mechanism's efficiency is measured by."""

from misreport.model.objectives.base import Objective
from misreport.model.objectives.max_cost import MaxCost
from misreport.model.objectives.social_cost import SocialCost

__all__ = ["Objective"]

Objective.register(SocialCost, MaxCost)
