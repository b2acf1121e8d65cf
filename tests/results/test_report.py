import json
import os
import re
import shutil
from html import unescape
from pathlib import Path

import pytest

import misreport
from misreport.results.report import page

CAMPAIGN = """
seed = 1
budget = 5000

[[audit]]
mechanism = "mean"
expect = "refuted"

[[audit]]
mechanism = "median"
property = "gsp"
expect = "refuted"

[[audit]]
mechanism = "median"
k = 2

[[prove]]
mechanism = "median"
property = "gsp"
n = 2

[[prove]]
mechanism = "mean"
property = "sp"
at = "1,1"

[[ratio]]
mechanism = ["mean", "median"]
n = 3
budget = 500

[[check]]
claim = "equal-costs"
mechanism = "equal-cost"
budget = 10
"""


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    root = tmp_path_factory.mktemp("campaign")
    (root / "small.toml").write_text(CAMPAIGN)
    misreport.run(root / "small.toml", out=root / "run", jobs=1)
    return root / "run"


@pytest.fixture
def folder(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "run")


def html_of(folder):
    return misreport.report(folder, charts=0).read_text(encoding="utf-8")


def words(html, element_id=None):
    if element_id:
        html = re.search(rf'<(\w+) id="{element_id}".*?</\1>', html, re.S)[0]
    return " ".join(unescape(re.sub("<[^>]*>", " ", html)).split())


def findings(folder):
    path = folder / "runs/0001/findings.jsonl"
    return [json.loads(line) for line in path.read_text().splitlines()]


def store(folder, records):
    lines = (json.dumps(record) + "\n" for record in records)
    (folder / "runs/0001/findings.jsonl").write_text("".join(lines))
    edit(folder / "runs/0001/run.json", lambda run: run.update(findings=len(records)))


def edit(path, change):
    record = json.loads(path.read_text())
    change(record)
    path.write_text(json.dumps(record))


def witness_file(folder):
    return folder / findings(folder)[0]["witness_file"]


def test_every_row_has_its_verdict_and_command(folder):
    html = html_of(folder)
    verdicts = "refuted survived skipped proved proved measured survived survived"
    assert re.findall(r'<summary>.*?class="v (\w+)"', html) == verdicts.split()
    for number, record in enumerate(findings(folder), 1):
        assert record["command"] in words(html, f"r{number}")
    assert "median has k = 1, not k = 2" in words(html, "r3")


def test_surprises_come_before_everything(folder):
    top = words(html_of(folder).partition("<main>")[0])
    assert "1 result goes against" in top
    assert "survived, but expected refuted" in top


def test_a_refuted_claim_is_a_surprise_without_any_expectation(folder):
    store(folder, [findings(folder)[0] | {"expect": None, "claimed": True}])
    assert "refuted, but claimed to hold" in words(html_of(folder))


def test_a_witness_has_its_picture_lotteries_and_replay(folder):
    html = html_of(folder)
    card = words(html, "w1")
    assert html.count("<svg") == 1
    for part in ("mean is not strategyproof", "facilities after the lie", "pays", "exact evidence"):
        assert part in card
    assert f"misreport replay {witness_file(folder)}" in card


def test_proofs_stand_beside_searches_with_their_scope(folder):
    html = html_of(folder)
    beside = words(html, "proofs")
    assert re.search(r"median , gsp proved n = 2 row 4 survived n = 2-8 .* row 2", beside)
    # A proof on one profile does not contradict a witness on another.
    assert "proved n = 2, one given profile row 5 refuted n = 2 row 1" in beside
    assert "disagree" not in html


def test_a_witness_at_a_proved_size_is_called_out(folder):
    records = findings(folder)
    store(folder, [records[0], records[4] | {"on_one_profile": False}])
    assert "A proof and a witness disagree" in html_of(folder)


def test_an_unfinished_run_shows_what_it_has_in_order(folder):
    records = findings(folder)
    store(folder, [records[2], records[1]])
    with (folder / "runs/0001/findings.jsonl").open("a") as file:
        file.write('{"index": 7, "torn')
    edit(folder / "runs/0001/run.json", lambda record: record.update(finished=False))
    html = html_of(folder)
    assert "This run is unfinished" in html
    assert re.findall(r'<summary>.*?class="v (\w+)"', html) == ["survived", "skipped", "refuted"]
    assert "had not finished this row" in words(html, "r3")


def test_witnesses_of_replaced_runs_are_counted_not_shown(folder):
    store(folder, findings(folder)[1:])
    html = html_of(folder)
    assert "<article" not in html
    assert "Not shown: 1 witness file " in html


@pytest.mark.parametrize(
    "damage",
    [
        Path.unlink,
        lambda path: path.write_text("{"),
        lambda path: edit(path, lambda record: record.pop("sketch")),
        lambda path: edit(path, lambda r: r.update(sketch={"lotteries": [1], "curve": {}})),
        lambda path: edit(path, lambda record: record["witness"].update(reports=["7", "9"])),
    ],
    ids=["gone", "torn", "no sketch", "bad sketch", "another witness"],
)
def test_a_witness_is_drawn_without_its_picture_data(folder, damage):
    damage(witness_file(folder))
    report = misreport.report(folder, charts=0)
    assert "The lotteries were not stored" in words(report.read_text(encoding="utf-8"), "w1")
    assert "witness" in report.figures_of(1)
    assert "cost" not in report.figures_of(1)


def test_a_long_page_gives_up_pictures_not_rows_and_says_so(folder, monkeypatch):
    store(folder, findings(folder)[:1] * 40)
    monkeypatch.setattr(page, "MOST_BYTES", 90_000)
    html = html_of(folder)
    drawn = html.count("<svg")
    assert len(html.encode()) < 91_000
    assert 0 < drawn < html.count("<article") == 40
    assert f"{40 - drawn} of the pictures" in html


def test_a_thousand_witnesses_are_all_drawn_within_ten_megabytes(folder):
    store(folder, findings(folder)[:1] * 1000)
    report = misreport.report(folder, charts=1)
    assert report.read_text(encoding="utf-8").count("<svg") == 1000
    assert report.stat().st_size < 10**7


def test_the_report_stands_for_its_path_and_is_repeatable(folder):
    report = misreport.report(folder, charts=1)
    first = Path(report).read_bytes()
    assert report == folder / "report.html"
    assert str(report) == os.fspath(report)
    assert misreport.report(folder, charts=1).read_bytes() == first


def test_the_command(cli, folder):
    assert cli("report", "run", "--charts", 0).out.strip() == str(Path("run/report.html"))
    store(folder, findings(folder)[:1])
    ran = cli("report", "run", "--charts", 0, "--figures", "pdf", "--json")
    assert (ran.code, ran.json["verdicts"], ran.json["finished"]) == (0, {"refuted": 1}, True)
    assert "1-mean-witness.pdf" in {Path(name).name for name in ran.json["figures"]}
    assert all(Path(name).read_bytes().startswith(b"%PDF") for name in ran.json["figures"])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["nowhere"], "There is no folder"),
        (["."], "It holds the run folders run"),
        (["run", "--figures", "pfd"], "Did you mean 'pdf'"),
        (["run", "--charts", "-1"], "whole number from 0"),
    ],
)
def test_bad_input(cli, folder, arguments, message):
    ran = cli("report", *arguments)
    assert ran.code == 2
    assert message in ran.err
    assert not (folder / "report.html").exists()


def test_a_damaged_record_is_bad_input(cli, folder):
    record = findings(folder)[0]
    record["witness"]["costs"] = []
    store(folder, [record])
    ran = cli("report", "run")
    assert ran.code == 2
    assert "damaged" in ran.err


# It is the mean, but for the reports that only the curve of a liar's cost asks about.
RULE = """
import pathlib, sys, time

pathlib.Path(__file__).with_name("loaded").touch()

def rule(reports):
    frame = sys._getframe()
    while frame := frame.f_back:
        if frame.f_code.co_name == "_curve":
            time.sleep(600)
    return sum(reports) / len(reports)
"""


def test_a_hang_while_sketching_is_harmless_and_the_report_runs_no_code(tmp_path):
    rule, run = tmp_path / "rule.py", tmp_path / "run"
    rule.write_text(RULE)
    verdict = misreport.audit(f"{rule}:rule", n=2, budget=2000, jobs=1, out=run)
    assert (verdict.verdict, verdict.failure) == ("refuted", None)
    assert '"kind":"hang"' in (run / "journal.jsonl").read_text()

    (tmp_path / "loaded").unlink()
    before = html_of(run)
    assert "facilities after the lie" in before
    assert not (tmp_path / "loaded").exists()
    rule.unlink()
    assert html_of(run) == before
