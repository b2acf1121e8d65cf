"""The witnesses that a folder already has, for a changed mechanism to be tried on first."""

from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from misreport.judge.problem import Problem
from misreport.mechanisms.spec import MechanismSpec
from misreport.results.storage.files import DAMAGE, read_json
from misreport.results.storage.witness_files import Violation, logged_in

_MOST_KEPT = 64
"""For each setting, n and version of the source. Each job of a campaign goes through them."""


class EarlierWitnesses:
    """Those of runs before `first`. A lie that many files hold is kept once."""

    def __init__(self, folder: Path, first: int):
        self._paths: dict[tuple[str, ...], dict[int, list[Path]]] = defaultdict(dict)
        self._load = lru_cache(maxsize=4 * _MOST_KEPT)(_load)
        seen: dict[int, set[int]] = defaultdict(set)
        for violation in logged_in(folder) if first > 1 else ():
            with suppress(*DAMAGE):
                record = violation.record
                if record.get("run", 0) >= first or type(record["evaluations"]) is not int:
                    continue
                fingerprints, lie = record.get("fingerprints", {}), violation.deviation()
                alike = _alike(violation.named_problem.subject, fingerprints)
                lies = seen[hash((alike, lie.n, repr(fingerprints)))]
                if len(lies) < _MOST_KEPT and hash(lie) not in lies:
                    lies.add(hash(lie))
                    self._paths[alike].setdefault(lie.n, []).append(violation.path)

    def against(self, problem: Problem) -> list[Violation]:
        """Those against a mechanism of this name and setting."""
        alike = _alike(problem.subject, problem.subject.fingerprints)
        sizes, by_size = problem.sizes, self._paths.get(alike, {})
        paths = [path for n in by_size if not sizes or n in sizes for path in by_size[n]]
        found = []
        for path in sorted(paths):
            with suppress(*DAMAGE):
                found.append(self._load(path))
        return found


def _load(path: Path) -> Violation:
    bulky = ("code", "sketch", "attackers")
    return Violation(path, {key: x for key, x in read_json(path).items() if key not in bulky})


def _alike(subject: MechanismSpec, fingerprints: Mapping[str, str]) -> tuple[str, ...]:
    # The same file may be named from another folder, and other parameters may share the flaw.
    name = subject.mechanism.replace("\\", "/").rpartition("/")[2]
    # A user's space or model whose code has changed is another one, even under the same name.
    space, model = (fingerprints.get(role) or getattr(subject, role) for role in ("space", "model"))
    space += f" {subject.norm} {hash(subject.edges)} {subject.given} {subject.sites}"
    return name if ".py:" in name else subject.mechanism, subject.cost, space, model
