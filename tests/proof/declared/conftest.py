import json

import pytest

from misreport.execution.tasks import execute, forget
from misreport.experiments.options import Options
from misreport.experiments.prove.job import Proof
from misreport.options.table import keys_of


@pytest.fixture
def prove():
    """Runs a proof's tasks in this process, with their results passed through JSON.

    A refutation stops at the judge's witness, since shrinking it is tested elsewhere.
    """

    def run(mechanism, **options):
        job = Proof(Options.check({"mechanism": mechanism} | options, keys_of("prove")))
        running, result = job.steps(), None
        try:
            while True:
                stream = running.send(result)
                if job.witness:
                    return "refuted", job.witness
                task = next(stream, None)
                result = task and json.loads(json.dumps(execute(task)))
                assert not {"fault", "refused"} & set(result or ()), result
        except StopIteration as stop:
            return stop.value.verdict, stop.value.proof["reason"] or stop.value.notes[0]
        finally:
            forget()

    return run
