import json
import sys
from dataclasses import dataclass

import pytest

from misreport.cli import main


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
        "misreport.experiments.tasks.Task.needs_worker", property(lambda task: bool(task.codes))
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
