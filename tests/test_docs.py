"""The commands and programs on the pages about users' own files do what the pages say."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = ["own-mechanisms.md", "profile-files.md", "spaces.md", "models.md", "tutorial.md"]
PAGES += ["properties.md", "objectives.md"]
SEARCHING = ("audit", "prove", "ratio", "compare", "run")
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.M | re.S)


@pytest.mark.parametrize("page", PAGES)
def test_a_page_works_from_top_to_bottom(page, cli, tmp_path):
    for folder in ("mechanisms", "attacks"):
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=shutil.ignore_patterns("flawed"))
    commands, printed = 0, ""
    for language, text in BLOCK.findall((ROOT / "docs" / page).read_text(encoding="utf-8")):
        if named := re.match(r"# (\w+\.\w+)\n", text):
            (tmp_path / named[1]).write_text(text[named.end() :], encoding="utf-8")
        elif language == "python":
            exec(text, {"__name__": "__main__"})
        elif language == "sh":
            for line in text.splitlines():
                _, verb, *words = shlex.split(line, comments=True)
                ran = cli(verb, *words, *["--jobs", 1] * (verb in SEARCHING))
                status = re.search(r"# exits (\d)", line)
                assert ran.code == (int(status[1]) if status else 0), (line, ran.out, ran.err)
                commands, printed = commands + 1, ran.out
        elif language == "text" and text.startswith("REFUTED"):
            assert text in printed
    assert commands >= 2


def test_the_readme_opens_with_what_its_command_prints(cli, tmp_path):
    (_, source), (_, session), *_ = BLOCK.findall((ROOT / "README.md").read_text(encoding="utf-8"))
    (tmp_path / "paper.py").write_text(source, encoding="utf-8")
    command, shown = session.split("\n", 1)
    assert cli(*shlex.split(command)[2:], "--jobs", 1).out == shown


def test_every_example_is_on_the_page():
    page = "".join((ROOT / "docs" / name).read_text(encoding="utf-8") for name in PAGES)
    examples = [f"mechanisms/{file.name}:" for file in (ROOT / "mechanisms").glob("*.py")]
    assert examples
    assert [name for name in examples if name not in page] == []
