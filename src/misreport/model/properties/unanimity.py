"""Unanimity: agents who are all alike get an outcome that is best for them."""

from misreport.model.profiles import Deviation
from misreport.model.properties.pareto import Pareto


class Unanimous(Pareto):
    value = adjective = "unanimous"
    weaker = ()
    tried = f"All agents were alike. {Pareto.tried}"
    form = "agents who are all alike, and report the truth"
    by_all = is_of_clones = True

    def is_case(self, deviation: Deviation) -> bool:
        return super().is_case(deviation) and len(set(deviation.truth)) == 1
