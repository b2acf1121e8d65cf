"""The locations of a finite model, for each value of its given data.

No lie changes that data, so each value is a game of its own, and is enumerated by itself.
"""

from collections.abc import Sequence

from misreport.declared.model import declaration_of
from misreport.model.fields import Situated
from misreport.model.locations import Location
from misreport.model.model import Model
from misreport.spaces.product.space import Product


class Instances:
    def __init__(self, game: Model):
        declared, space = declaration_of(game), game.space
        self._agents = (declared.agent if declared else space).all_locations() or ()
        self._given: Sequence[Location] = ()
        if declared and declared.given and isinstance(space, Product):
            self._given = space.parts[1].space.all_locations() or ()
        self.limits_lies = bool(declared and (declared.may_report or declared.fields[1]))
        """Whether some agent cannot pose as some other."""

    def __len__(self) -> int:
        return len(self._given) or 1

    def locations(self, instance: int) -> Sequence[Location]:
        """The agents are in the same order in every instance."""
        if not self._given:
            return self._agents
        return [Situated((agent, self._given[instance])) for agent in self._agents]
