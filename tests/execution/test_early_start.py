"""An audit starts its first worker before it imports the engine, and only when it is called."""

import subprocess
import sys

import pytest

ENGINE_AT_START = """
import sys
import misreport
from misreport.execution import slots

def expect(mechanism, options):
    print("misreport.execution.tasks" in sys.modules, "misreport.model.space" in sys.modules)

slots.expect = expect
"""
AUDITS = {
    "python": "misreport.audit('mean', n=2, budget=500, jobs=1)",
    "command": "sys.argv[1:] = 'audit mean --n 2 --budget 500 --jobs 1'.split()\n"
    "from misreport.cli import main\nmain()",
}


def output(script, folder):
    ran = subprocess.run([sys.executable, "-c", script], cwd=folder, capture_output=True, text=True)
    assert "Traceback" not in ran.stderr
    return ran.stdout


@pytest.mark.parametrize("audit", AUDITS.values(), ids=AUDITS)
def test_the_engine_is_imported_after_the_worker_is_asked_for(audit, tmp_path):
    assert output(ENGINE_AT_START + audit, tmp_path).startswith("False False\n")


def test_importing_the_verb_starts_no_process(tmp_path):
    script = "from misreport import audit\nimport psutil\nprint(psutil.Process().children())"
    assert output(script, tmp_path) == "[]\n"
