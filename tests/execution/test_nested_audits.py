"""Files that run audits of their own as they load."""

import subprocess
import sys

import pytest

SCRIPT = """
import misreport

def mean(reports):
    return sum(reports) / len(reports)

with open("loads", "a") as log:
    log.write(".")
misreport.audit({}, n=2, budget=500, jobs=1)
"""


def audited(folder, **inner):
    for name, mechanism in inner.items():
        (folder / f"{name}.py").write_text(SCRIPT.format(mechanism))
    command = [sys.executable, "-m", "misreport", "audit", "a.py:mean", "--n", "2", "--jobs", "1"]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True)


@pytest.mark.parametrize("files", [{"a": "'a.py:mean'"}, {"a": "'b.py:mean'", "b": "'a.py:mean'"}])
def test_a_file_that_has_itself_loaded_again_is_told_what_to_do(files, tmp_path):
    ran = audited(tmp_path, **files)
    assert ran.returncode == 2
    assert ran.stderr.count("Cannot load") == 1
    assert '`if __name__ == "__main__":`' in ran.stderr
    assert (tmp_path / "loads").read_text() == "." * len(files)


def test_a_file_may_audit_a_function_as_it_loads(tmp_path):
    ran = audited(tmp_path, a="mean")
    assert ran.stdout.startswith("REFUTED")
    assert "Warning" not in ran.stderr
