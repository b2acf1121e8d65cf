"""The witnesses that a folder already has, for a changed mechanism to be tried on first."""

from collections import defaultdict
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from misreport.judge.problem import Problem
from misreport.results.files import DAMAGE, read_json
from misreport.results.violations import FOLDER, Violation

_MOST_KEPT = 64
"""For each setting, n and version of the source. Each job of a campaign goes through them."""


class EarlierWitnesses:
    """Those of runs before `first`. A lie that many files hold is kept once."""

    def __init__(self, folder: Path, first: int):
        self._paths: dict[tuple[str, ...], dict[int, list[Path]]] = defaultdict(dict)
        self._load = lru_cache(maxsize=4 * _MOST_KEPT)(_load)
        seen: dict[int, set[int]] = defaultdict(set)
        for path in sorted((folder / FOLDER).glob("[!.]*.json")) if first > 1 else ():
            with suppress(*DAMAGE):
                record = (violation := _load(path)).record
                if record.get("run", 0) >= first or type(record["evaluations"]) is not int:
                    continue
                alike, lie = _alike(Problem.from_json(record)), violation.deviation()
                lies = seen[hash((alike, lie.n, repr(record.get("fingerprints"))))]
                if len(lies) < _MOST_KEPT and hash(lie) not in lies:
                    lies.add(hash(lie))
                    self._paths[alike].setdefault(lie.n, []).append(path)

    def against(self, problem: Problem) -> list[Violation]:
        """Those against a mechanism of this name and setting."""
        sizes, by_size = problem.sizes, self._paths.get(_alike(problem), {})
        paths = [path for n in by_size if not sizes or n in sizes for path in by_size[n]]
        found = []
        for path in sorted(paths):
            with suppress(*DAMAGE):
                found.append(self._load(path))
        return found


def _load(path: Path) -> Violation:
    bulky = ("code", "sketch", "attackers")
    return Violation(path, {key: x for key, x in read_json(path).items() if key not in bulky})


def _alike(problem: Problem) -> tuple[str, ...]:
    subject = problem.subject
    # The same file may be named from another folder, and other parameters may share the flaw.
    name = subject.mechanism.replace("\\", "/").rpartition("/")[2]
    return name if ".py:" in name else subject.mechanism, subject.cost, subject.space
