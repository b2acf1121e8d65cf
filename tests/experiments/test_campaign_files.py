"""Campaign files as people write them: the grids that they make, and the mistakes in them."""

from pathlib import Path

import pytest

import misreport
from misreport.experiments.campaign.plan import Campaign

AUDIT = '[[audit]]\nmechanism = "median"\n'
COMPARE = '[[compare]]\nmechanisms = ["median", "mean"]\n'


def jobs_of(tmp_path, text, overrides=None):
    path = tmp_path / "campaign.toml"
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    campaign = Campaign(path, overrides)
    jobs = [job for _, job in campaign.each_job()]
    assert campaign.size == len(jobs)
    return jobs


def test_a_list_makes_a_grid_whose_last_key_varies_fastest(tmp_path):
    jobs = jobs_of(tmp_path, AUDIT + 'cost = ["linear", "sqrt"]\nn = [4, "5-8"]')
    assert [(job.options.cost, job.options.n) for job in jobs] == [
        ("linear", 4),
        ("linear", "5-8"),
        ("sqrt", 4),
        ("sqrt", "5-8"),
    ]


def test_the_command_line_beats_a_table_and_a_table_beats_the_defaults(tmp_path):
    text = f"seed = 1\nbudget = 10\nsamples = 7\n{AUDIT}seed = 2\nbudget = 20\n{COMPARE}n = 3"
    jobs = jobs_of(tmp_path, text, {"budget": 30, "seed": None})
    settings = [(job.options.seed, job.options.budget, job.options.samples) for job in jobs]
    assert settings == [(2, 30, None), (1, 30, 7), (1, 30, 7)]


def test_tables_keep_the_order_of_the_file(tmp_path):
    jobs = jobs_of(tmp_path, f'{AUDIT}[[ratio]]\nmechanism = "mean"\n{AUDIT}')
    assert [job.verb for job in jobs] == ["audit", "ratio", "audit"]


def test_a_list_of_numbers_is_one_profile(tmp_path):
    jobs = jobs_of(tmp_path, f"{AUDIT}at = [0, 0.1]\n{AUDIT}at = [[1, 2], [3]]")
    assert [job.problem.truth for job in jobs] == ["0,1/10", "1,2", "3"]


def test_a_comparison_spreads_ranges_and_lets_k_follow_n(tmp_path):
    jobs = jobs_of(tmp_path, COMPARE + 'n = ["3-4", 8]\nk = [2, "n - 1"]')
    assert [job.options.mechanism for job in jobs[:2]] == ["median", "mean"]
    cells = [(job.options.n, job.options.k) for job in jobs[::2]]
    assert cells == [(3, 2), (4, 2), (4, 3), (8, 2), (8, 7)]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_saved_on_windows(tmp_path, encoding):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "towns.csv").write_text("1\n2\n5\n")
    text = AUDIT + "name = 'café'\nprofile = 'data\\towns.csv'\n"
    (job,) = jobs_of(tmp_path, text.replace("\n", "\r\n").encode(encoding))
    assert (job.options.name, job.problem.truth) == ("café", "1,2,5")


def test_paths_are_relative_to_the_file(cli):
    Path("lab").mkdir()
    Path("lab/rule.py").write_text("def first(reports):\n    return reports[0]\n")
    Path("lab/at.txt").write_text("0\n1\n5\n")
    table = '[[audit]]\nmechanism = "rule.py:first"\nprofile = "at.txt"\n'
    Path("lab/c.toml").write_text(f'out = "kept"\n{table}')
    ran = cli("run", "lab/c.toml", "--dry-run", "--jobs", 1)
    assert ran.code == 0
    assert f"1 to run and 0 to skip, into {Path('lab/kept')}" in ran.out
    assert not Path("lab/kept").exists()


def test_a_campaign_of_comparisons(cli):
    text = f'samples = 2\nbudget = 2000\njobs = 1\n{COMPARE}n = 3\nk = [1, 2]\nexpect = "survived"'
    Path("c.toml").write_text(text)
    ran = cli("run", "c.toml")
    assert ran.code == 1
    assert "REFUTED, expected survived" in ran.out and "does not apply" in ran.out
    verdicts = ["survived", "refuted", "skipped", "skipped"]
    assert [c["verdict"] for c in cli("run", "c.toml", "--json").json["comparisons"]] == verdicts
    tables = misreport.load("results/c")
    assert (list(tables.comparisons.verdict), len(tables.skipped)) == (verdicts, 2)
    assert Path("results/c/comparisons.csv").read_text().count("\n") == 5


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "nothing to run"),
        ("[[audit]]", "Name a mechanism"),
        ('[[audits]]\nmechanism = "median"', "Unknown table 'audits'. Did you mean 'audit'?"),
        ("audit = 3", "Expected a table"),
        (f"sead = 1\n{AUDIT}", "Did you mean 'seed'?"),
        (f"{AUDIT}{AUDIT}budjet = 1", "In [[audit]] number 2: Unknown key 'budjet'. Did you mean"),
        (f"{AUDIT}samples = 5", "is for [[compare]]"),
        (f"{AUDIT}jobs = 2", "belongs at the top"),
        (f'{AUDIT}mechanisms = ["mean"]', "given twice"),
        (f"format = 2\n{AUDIT}", "format 2"),
        (f'jobs = "two"\n{AUDIT}', "jobs must be"),
        (f"out = 5\n{AUDIT}", "out must be"),
        (f"{AUDIT}k = true", "k must be an integer"),
        (f'{AUDIT}budget = "many"', "budget must be an integer"),
        (f"{AUDIT}seconds = 1e30", "seconds must be at most"),
        (f"{AUDIT}n = []", "empty list"),
        (f"{AUDIT}profile = 3", "profile must name a file"),
        (f'{AUDIT}expect = "survives"', "Did you mean 'survived'?"),
        (f'{AUDIT}expect = ["survived", "refuted"]', "takes one value"),
        (f'{AUDIT}cost = ["linear", "sqr"]', "Did you mean 'sqrt'?"),
        (f"{AUDIT}k = 2", "None of its cells applies"),
        ('[[ratio]]\nmechanism = "median"\nbound = -1', "bound must be a number above 0"),
        ("[[audit]]\nmechanism = median", "in quotes"),
        (f"{AUDIT}n = 3-8", "in quotes"),
        ("[[audit]]\nmechanism = “median”", "curly quotes"),
        ('```toml\n[[audit]]\nmechanism = "median"\n```', "Markdown"),
        (AUDIT + r'profile = "C:\Users\me.csv"', "Windows path"),
        (AUDIT + r'profile = "data\towns.csv"', "Windows path"),
        (f'{COMPARE}profile = [1, 2]\ndistribution = "uniform"', "leave out the profile"),
        (f'{COMPARE}n = "2-100001"\nk = "1-1000"', "200,000,000 cells"),
        pytest.param(f"{AUDIT}seed = {'9' * 5000}", "not valid TOML", id="long number"),
        pytest.param("a = " + "[" * 5000, "nested too deeply", id="deep"),
    ],
)
def test_a_mistake_gives_one_line_that_names_it(cli, text, message):
    Path("c.toml").write_text(text, encoding="utf-8")
    ran = cli("run", "c.toml", "--jobs", 1)
    assert (ran.code, ran.out, ran.err.count("\n")) == (2, "", 1)
    assert "'c.toml'" in ran.err and message in ran.err
    assert not Path("results").exists()


def test_the_catalogue_comparison_names_every_mechanism_of_the_line():
    from misreport.mechanisms.registry import CATALOGUE, built_in

    campaign = Campaign(Path(__file__).parents[2] / "experiments" / "compare.toml")
    names = {job.options.mechanism.partition(":")[0] for _, job in campaign.each_job()}
    kinds = [kind for kind in map(built_in, CATALOGUE) if "line" in (kind.spaces or ["line"])]
    # The others need a model, a prediction or sites, and so cannot share these profiles.
    plain = [x for x in kinds if x.made_for == "nearest" and not (x.given_data or x.keeps_to_sites)]
    assert names == {kind.name for kind in plain}
