"""Whatever a user's code does to its worker, the run goes on and nothing is left behind."""

import os
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import closing, suppress
from pathlib import Path

import psutil
import pytest

import misreport
from misreport.execution import supervisor
from misreport.execution.supervisor import Worker
from misreport.execution.tasks import Task
from misreport.judge.problem import Problem
from misreport.mechanisms.spec import MechanismSpec

RULES = """
import ctypes, os, subprocess, sys, tempfile, time

def hangs(reports):
    while True:
        pass

def segfaults(reports):
    return ctypes.string_at(0)

def interrupts(reports):
    raise KeyboardInterrupt

def chatters(reports):
    os.write(1, b"noise")
    return min(reports)

def litters(reports):
    tempfile.mkdtemp()
    child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(300)"])
    with open("started.partial", "w") as file:
        file.write(str(child.pid))
    os.rename("started.partial", "started")
    time.sleep(300)
"""


def eventually(condition):
    deadline = time.monotonic() + 120
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.02)
    return condition()


def is_alive(process):
    with suppress(psutil.Error):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


@pytest.fixture
def rules(tmp_path):
    (tmp_path / "rules.py").write_text(RULES)
    return tmp_path / "rules.py"


@pytest.mark.posix
def test_audits_that_break_their_worker_are_inconclusive_and_the_rest_finish(cli, rules):
    Path("campaign.toml").write_text(
        "budget = 500\nn = 3\n"
        '[[audit]]\nmechanism = "rules.py:hangs"\ncall-seconds = 0.3\n'
        '[[audit]]\nmechanism = ["rules.py:segfaults", "rules.py:interrupts"]\n'
        '[[audit]]\nmechanism = "rules.py:chatters"\n'
        '[[audit]]\nmechanism = "pick-the-loser"\nk = 1\n'
    )
    ran = cli("run", "campaign.toml", "--json", "--jobs", 1)
    hung, crashed, interrupted, sound = ran.json["audits"]
    assert ran.code == 3
    assert {audit["verdict"] for audit in (hung, crashed, interrupted)} == {"inconclusive"}
    assert hung["failure"]["kind"] == "hang"
    assert "in hangs" in hung["failure"]["where"]
    assert "SIGSEGV" in crashed["failure"]["message"]
    assert "KeyboardInterrupt" in interrupted["failure"]["message"]
    assert sound["verdict"] == "survived"
    assert "needs n = k + 1" in ran.json["skipped"][0]["notes"][0]
    assert ran.err.count("inconclusive: ") == 3


@pytest.mark.posix
@pytest.mark.parametrize("name", ["SIGKILL", "SIGINT"])
def test_nothing_outlives_the_coordinator(name, rules, tmp_path):
    blow = signal.Signals[name]
    (scratch := tmp_path / "scratch").mkdir()
    options = ["--jobs", "1", "--call-seconds", "300", "--out", "my run"]
    with subprocess.Popen(
        [sys.executable, "-m", "misreport", "audit", "rules.py:litters", *options],
        cwd=tmp_path,
        env=os.environ | {"TMPDIR": str(scratch)},
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            assert eventually((tmp_path / "started").exists)
            family = psutil.Process(process.pid).children(recursive=True)
            assert int((tmp_path / "started").read_text()) in [each.pid for each in family]
            # A terminal sends Ctrl-C to the whole group.
            (os.killpg if blow == signal.SIGINT else os.kill)(process.pid, blow)
            errors = process.communicate(timeout=120)[1]
        finally:
            process.kill()
    assert eventually(lambda: not any(map(is_alive, family)) and not list(scratch.iterdir()))
    assert "Traceback" not in errors
    if blow == signal.SIGINT:
        assert process.returncode == 130
        assert errors.endswith("run the same command with --out 'my run'\n")


@pytest.mark.posix
def test_a_worker_is_replaced_only_when_it_has_to_be(rules, monkeypatch):
    def pid(context):
        return {"pid": os.getpid()}

    def hoard(context):
        time.sleep(1.1)  # joblib looks at a worker's memory once a second.
        sys.hoard = b"x" * 350_000_000
        return {}

    def stall(context, seconds=300):
        time.sleep(seconds)
        return {}

    problem = Problem(MechanismSpec.of(f"{rules}:chatters"))
    with closing(Worker()) as worker:
        first = worker.run(Task(pid, problem))["pid"]
        worker.run(Task(hoard, problem))
        assert worker.run(Task(pid, problem)) == {"pid": first}

        os.kill(first, signal.SIGKILL)
        after = worker.run(Task(pid, problem))
        assert after["pid"] != first
        assert after["waited"] > 0, "starting again is not the task's time"

        # Silence outside any call of the mechanism is a hang only in the user's own code.
        monkeypatch.setattr(supervisor, "_SILENT_SECONDS", 0.2)
        with monkeypatch.context() as in_a_library:
            in_a_library.setattr(supervisor, "users_line", lambda stack: "")
            assert worker.run(Task(stall, problem, {"seconds": 1}, call_seconds=0.01)) == {}
        result = worker.run(Task(stall, problem, name="stall", call_seconds=0.01))
        assert (result["failure"]["kind"], result["fatal"]) == ("hang", True)


def test_a_worker_that_cannot_start_is_one_clear_error(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "missing"))
    with closing(Worker()) as worker, pytest.raises(misreport.BadInput, match="TMPDIR"):
        worker.process.start()
