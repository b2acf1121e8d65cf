from fractions import Fraction

import pytest

from misreport.judge.judge import Judge
from misreport.judge.scope import Scope
from misreport.mechanisms.spec import MechanismSpec
from misreport.model.fields import situated
from misreport.model.profiles import Deviation
from misreport.model.properties import Property


@pytest.fixture
def judge():
    """The witness for one lie, or None. It runs in this process."""

    def judged(rule, model, truth, reports, property="sp", data=None, **options):
        spec = MechanismSpec.of(rule, model=model, **options)
        mechanism = spec.build(lambda code: {"mechanism": rule, "model": model}[role(spec, code)])
        sizes = range(len(truth), len(truth) + 1)
        mechanism = mechanism.probed(sizes)[0]
        rows = (situated(map(exact, row), data or {}) for row in (truth, reports))
        at, said = map(mechanism.space.all_named, rows)
        scope = Scope(Property.parse(property), sizes)
        return Judge(mechanism, scope).confirm(Deviation(at, said, (1,) * len(at)))

    return judged


def role(spec, code):
    return next(role for role, each in spec.codes if each is code)


def exact(agent):
    return Fraction(agent) if isinstance(agent, int | str) else agent
