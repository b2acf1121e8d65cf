import json
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest

from misreport.cli import main

VERSION_SENSITIVE = (
    "attacks/test_power.py",
    "execution/test_blame.py",
    "experiments/test_constants.py",
    "judge/test_numerical.py",
    "mechanisms/test_failures.py",
    "mechanisms/adapter",
    "usercode/test_snapshots.py",
    "proof/symbolic",
    "test_versions.py",
)
"""Tests of what reads bytecode, frames or syntax trees, traces calls, or pickles code."""


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    places = [Path(__file__).parent / name for name in VERSION_SENSITIVE]
    if missing := [str(place) for place in places if not place.exists()]:
        raise pytest.UsageError(f"VERSION_SENSITIVE lists {missing}, which cannot be found.")
    for item in items:
        if any(map(item.path.is_relative_to, places)):
            item.add_marker("versions")
        if sys.platform == "win32" and item.get_closest_marker("posix"):
            item.add_marker(pytest.mark.skip(reason="needs POSIX"))


@dataclass
class Ran:
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def solver_here(monkeypatch):
    """Keep a built-in's proof with one job in this process, where a test's patches reach it."""
    monkeypatch.setattr(
        "misreport.execution.tasks.Task.needs_worker", property(lambda task: bool(task.codes))
    )


@pytest.fixture
def cli(tmp_path, monkeypatch, capfd):
    """Run `misreport ARGS` in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*args):
        monkeypatch.setattr(sys, "argv", ["misreport", *map(str, args)])
        capfd.readouterr()
        with pytest.raises(SystemExit) as stopped:
            main()
        return Ran(stopped.value.code or 0, *capfd.readouterr())

    return run
