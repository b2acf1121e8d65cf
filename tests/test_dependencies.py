"""What the package imports is declared, bounded and pinned on every platform."""

import ast
import subprocess
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
EXTRAS = PROJECT["optional-dependencies"]
DECLARED = [Requirement(x) for x in PROJECT["dependencies"] + EXTRAS["prove"] + EXTRAS["cluster"]]


def test_every_import_is_declared():
    imported = set()
    for file in (ROOT / "src").rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                imported.update(alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                imported.add(node.module.partition(".")[0])
    imported -= {"misreport", "annotationlib", *sys.stdlib_module_names}
    declared = {name for each in DECLARED for name in (each.name, *each.extras)}
    homes = packages_distributions()
    assert "numpy" in imported
    assert [x for x in imported if declared.isdisjoint(map(canonicalize_name, homes[x]))] == []


@pytest.mark.parametrize(
    ("system", "machine"),
    [("linux", "x86_64"), ("darwin", "arm64"), ("darwin", "x86_64"), ("win32", "AMD64")],
)
def test_each_dependency_has_one_pin_within_its_bounds(system, machine):
    def applies(each):
        platform = {"sys_platform": system, "platform_machine": machine}
        return not each.marker or each.marker.evaluate(platform)

    lines = (ROOT / "constraints.txt").read_text("utf-8").splitlines()
    pins = list(filter(applies, (Requirement(x) for x in lines if not x.startswith("#"))))
    for each in filter(applies, DECLARED):
        (pin,) = (s for x in pins if canonicalize_name(x.name) == each.name for s in x.specifier)
        assert pin.version in each.specifier, each


def test_the_lowest_versions_cover_every_dependency():
    printed = subprocess.check_output([sys.executable, ROOT / ".ci" / "lowest.py"], text=True)
    lowest = [Requirement(line) for line in printed.splitlines()]
    held = {each.name for each in lowest if any(s.operator == "==" for s in each.specifier)}
    assert held == {each.name for each in DECLARED}
