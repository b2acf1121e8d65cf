"""Making one instance of a model from what a user gives: its given data, and the reports."""

from collections.abc import Sequence
from fractions import Fraction

from misreport.declared.declaration import Declaration
from misreport.declared.model import declaration_of
from misreport.errors import BadInput
from misreport.model.fields import Fields, agents_in, given_in, situated
from misreport.model.locations import Location, shown
from misreport.model.lotteries import EvaluatedLottery, Placement
from misreport.model.model import Model
from misreport.model.profiles import Profile
from misreport.numeric.reals import Real


def require_values(model: Model) -> None:
    """One evaluation needs one value for each name in the given data."""
    declared = declaration_of(model)
    for name, space in declared.given.items() if declared else ():
        if len(space.all_locations() or ()) != 1:
            example = shown(space.along(Fraction(0))).replace(" ", "")
            raise BadInput(
                f"One evaluation needs a value for {name!r}, which may be anything in {space}. "
                f"Give --given {name}=VALUE, such as {name}={example}."
            )


def possible(evaluated: EvaluatedLottery) -> list[Placement]:
    """The exact outcomes that have a chance. Under the true reports, each of them is feasible."""
    exact = () if evaluated.inexact else evaluated.lottery.outcomes
    return [each for p, each in exact if each and (isinstance(p, Real) or p)]


def as_reports(model: Model, truth: Profile, said: Sequence[Location]) -> Profile:
    """Raises BadInput if the model has no such profile, or an agent cannot tell its lie."""
    if len(said) != len(truth.locations):
        each = "row" if truth.has_crowds else "agent"
        raise BadInput(
            f"There are {len(truth.locations)} {each}s but {len(said)} reports. "
            f"Give one report for each {each}."
        )
    reports = Profile(situated(agents_in(said), given_in(truth.locations)), truth.counts)
    if (declared := declaration_of(model)) is None:
        return reports
    for i, (at, told) in enumerate(zip(truth, reports)):
        if at != told and not model.can_pose_as(at, told):
            raise BadInput(f"In --reports, agent {i} {_why_not(declared, *agents_in([at, told]))}.")
    for profile, title in ((truth, "true"), (reports, "reported")):
        if declared.valid and not model.exists(profile):
            raise BadInput(
                f"The {title} profile is not one of the model's: {declared.valid.title} refuses it."
            )
    return reports


def _why_not(declared: Declaration, at: Location, said: Location) -> str:
    for name, true, told in zip(at._fields, at, said) if isinstance(at, Fields) else ():
        if name in declared.fields[1] and true != told:
            return f"reports {name} = {shown(told)}, but that field is public and is {shown(true)}"
    assert declared.may_report
    return (
        f"cannot report {shown(said)} when it is {shown(at)}: {declared.may_report.title} says so"
    )
