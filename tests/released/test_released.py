"""What was written for commit 0260354, and what it stored, still works. `make.py` stored it."""

import json
import pickle
import shutil
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import misreport

HERE = Path(__file__).parent


@pytest.fixture
def copy(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(HERE, tmp_path / "released"))


def test_a_program_prints_what_it_printed(copy):
    printed = json.loads(subprocess.check_output([sys.executable, "program.py"]))
    earlier = json.loads(Path("stored/program.json").read_text("utf-8"))
    assert set(printed.pop("keys")) >= set(earlier.pop("keys"))
    assert printed == earlier


def test_a_campaign_and_its_attacker_run_on_in_their_old_folder(copy):
    earlier = misreport.load("stored/run").audits["verdict"].tolist()
    result = misreport.run("campaign.toml", out="stored/run", jobs=1)
    assert result.as_expected
    assert [finding.verdict for finding in result][: len(earlier)] == earlier


def test_a_plug_in_attacker_finds_its_lie(copy):
    verdict = misreport.audit("mean", attack="attacker.py:outwards", budget=500, jobs=1)
    assert verdict.found_by == "attacker.py:outwards"


def test_a_run_folder_replays_and_makes_a_report(copy):
    replayed = misreport.replay("stored/run")
    assert replayed.holds
    assert len(replayed.witnesses) == len(list(Path("stored/run/violations").iterdir())) >= 4
    misreport.report("stored/run")
    page = Path("stored/run/report.html").read_text("utf-8")
    assert all(name in page for name in ("leaning", "NoAlternation", "left-right-middle"))


@pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="it holds bytecode of Python 3.11")
def test_a_witness_with_a_pickled_function_replays(copy):
    (file,) = Path("stored/notebook/violations").iterdir()
    assert json.loads(file.read_text("utf-8"))["code"]["mechanism"]["pickle"]
    assert misreport.replay(file).holds


def test_pickled_results_are_whole():
    things = pickle.loads((HERE / "stored/results.pickle").read_bytes())
    lottery, cost = things.pop("lottery")
    assert lottery.expected_cost(Fraction(1), cost) == Fraction(1, 2)
    assert isinstance(things["witness"][0], misreport.Witness)
    for thing, record in things.values():
        assert thing.to_json() == record
    assert "left-right-middle is not strategyproof" in str(things["verdict"][0])


def test_a_subclass_keeps_the_everyday_names_for_itself():
    from misreport.mechanisms.mean import Mean

    class Fitted(Mean):
        def __init__(self, setting, argument=""):
            super().__init__(setting, argument)
            self.model = self.code = self.call = "its own"

    assert misreport.audit(Fitted, n=2, budget=500, jobs=1).verdict == "refuted"
    assert misreport.prove(Fitted, n=2, jobs=1).verdict == "refuted"


def test_a_subclass_of_equal_cost_with_a_law_of_its_own_is_refuted():
    from misreport.mechanisms.equal_cost import EqualCost
    from misreport.mechanisms.equalizers.base import regular
    from misreport.mechanisms.equalizers.simple import Ends
    from misreport.model.laws import Law

    class Left(Ends):
        def law(self, length):
            return Law(((Fraction(3, 4), Fraction(0)), (Fraction(1, 4), length)))

        def batch_law(self, lengths):
            return regular(np.array([0.75, 0.25]), np.outer(lengths, [0, 1]))

    class Leaning(EqualCost):
        def __init__(self, setting, argument=""):
            super().__init__(setting, argument)
            self.equalizer = Left(self.cost)

    assert misreport.audit(Leaning, k=2, budget=20_000, jobs=1).verdict == "refuted"


def test_a_mechanism_may_be_named_by_its_old_module():
    verdict = misreport.audit("misreport.mechanisms.mean:Mean", n=2, budget=500, jobs=1)
    assert verdict.verdict == "refuted"


def test_an_emptied_folder_does_not_hide_a_moved_package(tmp_path):
    (tmp_path / "files" / "__pycache__").mkdir(parents=True)
    program = f"import misreport.model as model; model.__path__.append({str(tmp_path)!r}); "
    program += "from misreport.model.files import parse_number; print(parse_number('0.5'))"
    assert subprocess.check_output([sys.executable, "-c", program]).strip() == b"1/2"


def test_a_module_that_never_existed_is_still_missing():
    with pytest.raises(ModuleNotFoundError):
        import misreport.model.files.nothing  # noqa: F401
    with pytest.raises(ImportError):
        from misreport.model.spaces import nothing  # noqa: F401
