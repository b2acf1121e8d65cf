"""Which constants in a user's code are of the size of a tiny gain. None of that code is run."""

import math
from collections.abc import Iterable, Iterator
from contextlib import suppress

from misreport.experiments.options import Options, parameters_of
from misreport.experiments.refutation.constants.files import in_files
from misreport.experiments.refutation.constants.objects import in_object, in_value
from misreport.judge.gains import TINY, scale_of
from misreport.judge.problem import Problem
from misreport.judge.witness import Witness
from misreport.model.costs import LINEAR, parse_cost
from misreport.results.tiny_gain import Constant

_FACTOR = 50
"""A lie may earn a small part of a tolerance, or earn it once for each agent."""
_LARGEST = 1e-2
"""A larger constant is taken for part of the design, unless it is tiny beside a bounded space."""
_MOST = 3


def fitting(
    options: Options, problem: Problem, witnesses: Iterable[Witness]
) -> tuple[Constant, ...]:
    """Those nearest to the gain of any of the witnesses, as a distance or as a share."""
    subject = problem.subject
    assert problem.property
    # Only a worker may run a user's cost or space. Here a gain then counts as a plain distance.
    cost = LINEAR if "cost" in subject.fingerprints else parse_cost(subject.cost)
    space, given = subject.known_space, problem.on_one_profile
    sizes = [
        (gain, scale_of(cost, space, witness.deviation, given=given) if space else 1.0)
        for witness in witnesses
        if (gain := float(witness.deciding_gain(problem.property))) > 0
    ]

    def misfit(constant: Constant) -> float:
        size = constant.value
        ratios = [
            worth / gain
            for gain, scale in sizes
            for distance in (size, size * scale)
            for worth in (distance, cost.in_floats(min(distance, cost.reach)))
        ]
        return min((abs(math.log(ratio)) for ratio in ratios if ratio > 0), default=math.inf)

    length = float(space.length) if space and space.length < math.inf else 0.0
    largest = max(_LARGEST, TINY * length)
    misfits = {each: misfit(each) for each in _all(options, problem) if each.value <= largest}
    near = (constant for constant in misfits if misfits[constant] <= math.log(_FACTOR))
    return tuple(sorted(near, key=misfits.__getitem__)[:_MOST])


def _all(options: Options, problem: Problem) -> Iterator[Constant]:
    params = parameters_of(options.param)
    for name, value in params.items():
        yield from in_value(f"the parameter {name}", value)
    for role, code in problem.subject.codes:
        given, passed = getattr(options, role), set(params if role == "mechanism" else ())
        # The verdict stands without this hint, however deeply the code is nested.
        with suppress(RecursionError):
            if callable(given):
                yield from in_object(given, passed)
            elif given is not None:
                yield from in_files(code, passed)
