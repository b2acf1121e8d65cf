"""Print the dependencies of pyproject.toml, each held at its lower bound."""

import tomllib
from itertools import chain
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))[
    "project"
]
for requirement in chain(project["dependencies"], *project["optional-dependencies"].values()):
    versions, semicolon, marker = requirement.partition(";")
    if ">=" in versions:
        print(versions.replace(">=", "==") + semicolon + marker)
