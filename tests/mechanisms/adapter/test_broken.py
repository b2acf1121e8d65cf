"""Each kind of broken mechanism gives its message, its smallest input and its own line."""

import subprocess
import sys
from contextlib import suppress
from fractions import Fraction
from pathlib import Path

import numpy as np
import psutil
import pytest

from misreport.judge.shrinking.failures import smallest_failure
from misreport.model.profiles import Profile

BROKEN = Path(__file__).with_name("broken.py")


@pytest.mark.parametrize(
    ("name", "message", "line"),
    [
        ("raises", "it raised ZeroDivisionError", "0 / (x[1] - x[0])"),
        ("exits", "it called sys.exit(4)", "sys.exit(4)"),
        ("not_a_number", "it returned NaN as a facility", 'return float("nan")'),
        ("too_many", "too many facilities: 2, where k = 1", "reports[0] + 1]"),
        ("outside", "at -1, outside the space half-line", "min(reports) - 1"),
        ("short_of_one", "probabilities sum to 0.75", "(0.25, [max(reports)])"),
        ("negative", "negative probability -0.5", "(-0.5, [max(reports)])"),
        ("forgets_to_return", "it returned None", "reports.sort()"),
    ],
)
def test_a_fault_is_shrunk_and_traced(name, message, line, adapt):
    mechanism = adapt(f"{BROKEN}:{name}", space="half-line", k=1)
    drawn = mechanism.draws(np.array([[0.375, 17.3, 0.375]]), None)
    assert np.isnan(drawn.probabilities).all()
    failure = smallest_failure(mechanism, mechanism.failure, range(3, 4), 60)
    assert failure.reports == (0, 0, 0)
    assert message in failure.message
    assert failure.where.startswith("broken.py, line") and line in failure.where


def test_a_failure_that_comes_and_goes_is_not_retried_away(adapt):
    mechanism = adapt(f"{BROKEN}:now_and_then")
    mechanism.repeated(Profile.of(map(Fraction, range(3))), 400, seed=0)
    assert "IndexError" in mechanism.failure.message
    assert mechanism.failed_calls > 60


def test_rounding_past_an_end_is_no_fault(adapt):
    mechanism = adapt(lambda r: np.float32(max(r)), space="interval:0,0.1")
    assert mechanism.draws(np.array([[0, 0, 0.1]]), None).facilities.tolist() == [[0.1]]
    assert mechanism.failure is None


def test_a_violation_counts_although_other_inputs_fail(hunt):
    (witness,) = hunt(f"{BROKEN}:manipulable_too", 2000)
    assert witness.evidence == "exact"


@pytest.mark.parametrize(
    ("name", "message"),
    [("hangs", "it hung"), ("dies", "its worker process died (exit code 7)")],
)
def test_a_fatal_fault_exits_3_and_leaves_no_process(name, message, tmp_path):
    command = [sys.executable, "-m", "misreport", "evaluate", f"{BROKEN}:{name}", "--at", "1,1"]
    ran = subprocess.run(
        [*command, "--call-seconds", "1"], cwd=tmp_path, capture_output=True, text=True
    )
    assert ran.returncode == 3
    assert f"on the reports [1, 1] {message}" in ran.stderr
    assert f"in {name}: " in ran.stderr
    here = []
    for process in psutil.process_iter():
        with suppress(psutil.Error, FileNotFoundError):  # It has ended, or is another user's.
            here += [process] * (process.cwd() == str(tmp_path))
    _, alive = psutil.wait_procs(here, timeout=20)
    assert [p for p in alive if p.status() != psutil.STATUS_ZOMBIE] == []
