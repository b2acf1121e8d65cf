"""Running the same command again continues, and running another never mixes with it."""

import errno
import json
import os
import runpy
import threading
from collections import Counter
from pathlib import Path

import pytest

import misreport
from misreport.execution.runner import Watcher
from misreport.experiments.campaign.plan import Campaign
from misreport.experiments.launch import Launch
from misreport.results.storage import files
from misreport.results.storage.run_folder import RunFolder

CAMPAIGN = """
budget = 3000
[[audit]]
mechanism = ["median", "mean"]
n = [3, 4]
"""


@pytest.fixture(autouse=True)
def campaign(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("campaign.toml").write_text(CAMPAIGN)


def run(out="out", **options):
    return misreport.run("campaign.toml", out=out, jobs=1, **options)


def timeless(findings):
    return [finding.to_json() | {"seconds": 0} for finding in findings]


def tasks(out="out"):
    lines = files.read_lines(Path(out, "journal.jsonl"))
    return Counter((line["job"], line["task"]) for _, line in lines)


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def interrupt(after):
    class Impatient(Watcher):
        seen = 0

        def finished(self, finding):
            self.seen += 1
            if self.seen == after:
                raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        Launch(1, None, "out", Impatient()).campaign(Campaign(Path("campaign.toml")))


def test_kill_9_at_random_moments_changes_nothing(tmp_path):
    script = runpy.run_path(str(Path(__file__).parents[2] / "experiments" / "kill_trial.py"))
    done = script["trial"](tmp_path, kills=3, seed=4, jobs=1, budget=100_000, brief=True)
    assert (done.kills, done.faults) == (3, [])


def test_what_was_found_stays_readable_through_interruptions():
    whole = timeless(run("whole"))
    interrupt(after=3)
    interrupt(after=1)
    assert timeless(misreport.load("out").findings) == whole[:3]
    assert len(Path("out/summary.csv").read_text().splitlines()) == 1 + 3
    assert timeless(run()) == whole
    assert tasks() == tasks("whole")


def test_repeating_a_finished_run_changes_no_file_even_if_interrupted():
    first = timeless(run())
    before = contents("out")
    interrupt(after=1)
    assert timeless(misreport.load("out").findings) == first
    run()
    assert contents("out") == before


@pytest.mark.parametrize(
    ("damage", "again", "noted"),
    [
        (lambda data: data[:-20], 1, False),
        (lambda data: data[:-1], 0, False),
        (lambda data: b"\xef\xbb\xbf" + data.replace(b"\n", b"\r\n\r\n"), 0, False),
        (lambda data: data + b"\0" * 500, 0, True),
        (lambda data: data.replace(b'"evaluations":', b'"evaluations":9', 1), 1, True),
    ],
    ids=["torn", "no line end", "saved on Windows", "zeros after a power cut", "a changed digit"],
)
def test_a_damaged_journal_costs_only_the_damaged_tasks(cli, damage, again, noted):
    whole, journal = timeless(run()), Path("out/journal.jsonl")
    journal.write_bytes(damaged := damage(journal.read_bytes()))
    ran = cli("run", "campaign.toml", "--out", "out", "--jobs", 1)
    assert (ran.code, "damaged line" in ran.err) == (0, noted)
    assert timeless(misreport.load("out").findings) == whole
    repaired = journal.read_bytes()
    assert repaired.startswith(damaged)
    assert repaired[len(damaged) :].count(b'"crc"') == again
    run()
    assert journal.read_bytes() == repaired


def test_a_full_disk_at_any_point_stops_cleanly_and_loses_nothing(cli, monkeypatch):
    whole, real_open, room = timeless(run("whole")), Path.open, [0]

    class Filling:
        def __init__(self, file):
            self.file = file

        def __getattr__(self, name):
            return getattr(self.file, name)

        def __iter__(self):
            return iter(self.file)

        def __enter__(self):
            return self

        def __exit__(self, *error):
            self.file.close()

        def write(self, data):
            fits, room[0] = data[: max(0, room[0])], room[0] - len(data)
            self.file.write(fits)
            if room[0] < 0:
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
            return len(data)

    def opened(path, *args, **options):
        file = real_open(path, *args, **options)
        return Filling(file) if path.parts[0] == "out" else file

    monkeypatch.setattr(Path, "open", opened)
    stops = 0
    while (ran := cli("run", "campaign.toml", "--out", "out", "--jobs", 1)).code:
        assert ran.code == 2
        assert "No space left on device. What was finished is saved" in ran.err
        stops += 1
        room[0] = int(10 * 1.6**stops)
    assert stops > 10
    assert timeless(misreport.load("out").findings) == whole
    assert tasks() == tasks("whole")
    assert not list(Path("out").rglob("*.partial"))


def test_a_larger_budget_extends_a_run_to_the_result_of_a_fresh_one():
    small = timeless(run(budget=200_000))
    done = tasks()
    assert timeless(run(budget=400_000)) == timeless(run("fresh", budget=400_000))
    assert len(done & tasks("fresh")) > len(done) / 2
    assert max(tasks().values()) == 1
    assert timeless(misreport.load("out", run=1).findings) == small


def test_a_changed_campaign_is_a_new_run_beside_the_old_one():
    run()
    old = contents("out/runs/0001") | contents("out/violations")
    Path("campaign.toml").write_text("seed = 5\n" + CAMPAIGN)
    assert timeless(run()) == timeless(run("fresh"))
    assert old.items() <= contents("out").items()
    assert set(misreport.load("out").audits.seed) == {5}


SOURCES = {
    "rules.py": "import pathlib, sys\nhere = pathlib.Path(__file__).parent\n"
    "sys.path.append(str(here / 'lib'))\nimport far, sibling\n"
    "DATA = (here / 'data.txt').read_text()\n"
    "def rule(reports):\n    return min(reports)\n",
    "sibling.py": "",
    "lib/far.py": "",
    "data.txt": "1",
    "towns.txt": "0\n1\n3\n",
    "attacker.py": "from misreport.attacks.lattice import attack\n",
}


def test_no_task_is_reused_once_any_file_behind_it_has_changed():
    Path("lib").mkdir()
    for name, text in SOURCES.items():
        Path(name).write_text(text)
    Path("campaign.toml").write_text(
        '[[audit]]\nmechanism = "rules.py:rule"\nprofile = "towns.txt"\n'
        'attack = "attacker.py:attack"\nbudget = 200\n'
    )
    run()
    run()
    for versions, name in enumerate(SOURCES, 1):
        assert len({job for job, _ in tasks()}) == len(os.listdir("out/runs")) == versions
        Path(name).write_text(SOURCES[name] + "7\n")
        assert [finding.verdict for finding in run()] == ["survived"]
    assert len({job for job, _ in tasks()}) == len(SOURCES) + 1


def test_functions_of_one_name_that_cannot_be_pickled_share_nothing():
    def audit():
        lock = threading.Lock()

        def rule(reports):
            with lock:
                return min(reports)

        return misreport.audit(rule, n=3, budget=200, jobs=1, out="out")

    assert audit().verdict == audit().verdict == "survived"
    assert len({job for job, _ in tasks()}) == 2


def test_an_edited_mechanism_meets_its_old_witness_first():
    verdicts = []
    for body in ("sum(r) / len(r)", "sum(r) / len(r)  # not fixed", "min(r)"):
        Path("rules.py").write_text(f"def rule(r):\n    return {body}\n")
        verdicts.append(misreport.audit("rules.py:rule", n=3, budget=500, jobs=1, out="out"))
    assert [verdict.verdict for verdict in verdicts] == ["refuted", "refuted", "survived"]
    assert verdicts[1].found_by == "an earlier witness"
    logged = [json.loads(path.read_text()) for path in Path("out/violations").iterdir()]
    assert sorted(record["run"] for record in logged) == [1, 2]
    assert all(each.source_changed and not each.holds for each in misreport.replay("out").witnesses)


def test_a_second_writer_is_refused_and_touches_nothing(cli):
    with RunFolder(Path("out"), "first", "plan", {}):
        before = contents("out")
        ran = cli("run", "campaign.toml", "--out", "out", "--jobs", 1)
        assert (ran.code, contents("out")) == (2, before)
        assert "Another misreport is writing" in ran.err
    assert run().as_expected


@pytest.mark.parametrize("options", [(), ("--dry-run",)])
def test_a_fault_in_the_last_table_stops_the_run_before_any_work(cli, options):
    Path("attacker.py").write_text("def attack(search): ...\n")
    last = '[[audit]]\nmechanism = "median"\nn = 3\nattack = "attacker.py:attak"\n'
    Path("campaign.toml").write_text(CAMPAIGN + last)
    ran = cli("run", "campaign.toml", "--out", "out", "--jobs", 1, *options)
    assert (ran.code, Path("out").exists()) == (2, False)
    assert "number 2" in ran.err
    assert "Did you mean 'attack'" in ran.err
