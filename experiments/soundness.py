"""Audit sound rules in awkward styles over ten seeds. Each must survive, or be proved.

python experiments/soundness.py [--seeds 10] [--budget 3000] [--set NAME] [--only PATTERN]
"""

import argparse
import contextlib
import os
import re
import sys
import time
import tomllib
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import misreport

ROOT = Path(__file__).resolve().parents[1]
FOLDERS = {
    "line": ROOT / "tests" / "mechanisms" / "adapter" / "sound",
    "beyond": ROOT / "mechanisms" / "flawed" / "beyond_line",
    "models": ROOT / "mechanisms" / "flawed" / "models",
}
PASSES = ("survived", "proved")
SAMPLER_FACTOR = 4
"""A sampler's budget counts draws, of which every profile takes 48."""


def claims(folder: Path) -> list[tuple[str, dict, Path]]:
    listed = tomllib.loads((folder / "claims.toml").read_text(encoding="utf-8"))["claim"]
    return [(name, claim, folder) for claim in listed for name in claim.pop("mechanisms")]


def trial(entry: tuple[str, dict, Path], seeds: range, budget: int) -> list[tuple[str, int, str]]:
    """The verdict, the deviations tried and the text of one audit for each seed."""
    name, claim, folder = entry
    found = []
    for seed in seeds:
        options = {key: v[seed % len(v)] if isinstance(v, list) else v for key, v in claim.items()}
        share = options.pop("share", 1) * (SAMPLER_FACTOR if "sampled" in name else 1)
        # A claim names its rule, its model and its graph from its own folder.
        with contextlib.chdir(folder):
            verdict = misreport.audit(
                name, seed=seed, budget=int(budget * share), jobs=1, **options
            )
        found.append((verdict.verdict, verdict.deviations, f"seed {seed}: {verdict}"))
    return found


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--budget", type=int, default=3000)
    parser.add_argument("--set", choices=FOLDERS, help="Only this one. All by default.")
    parser.add_argument("--only", default="", help="A pattern for the rules' names.")
    parser.add_argument("--jobs", type=int, default=min(8, os.cpu_count() or 1))
    given, started = parser.parse_args(), time.monotonic()
    folders = [FOLDERS[given.set]] if given.set else FOLDERS.values()
    entries = [e for folder in folders for e in claims(folder) if re.search(given.only, e[0])]
    if not entries:
        parser.error(f"No rule's name matches {given.only!r}.")
    seeds = range(given.first_seed, given.first_seed + given.seeds)
    verdicts, deviations = Counter(), 0
    with ProcessPoolExecutor(given.jobs, get_context("spawn")) as pool:
        results = pool.map(partial(trial, seeds=seeds, budget=given.budget), entries)
        for (name, *_), found in zip(entries, results):
            survived = sum(verdict in PASSES for verdict, _, _ in found)
            print(f"{name:<42}{survived} of {len(found)} survived", flush=True)
            for verdict, tried, text in found:
                verdicts[verdict] += 1
                deviations += tried
                if verdict not in PASSES:
                    print(text, flush=True)
    print(
        f"{len(entries)} rules, {verdicts.total()} audits, {deviations:,} deviations: "
        f"{verdicts['refuted']} accusations, {verdicts['inconclusive']} inconclusive, "
        f"{time.monotonic() - started:.0f} s"
    )
    return int(any(verdict not in PASSES for verdict in verdicts))


if __name__ == "__main__":
    sys.exit(main())
