"""Kill a campaign with SIGKILL at random moments, resume it, and compare it with an unbroken run.

    python experiments/kill_trial.py [--kills 20] [--seed 0] [--jobs 2] [--budget 300000]

Start-up takes longer than the work between two kills, so a clock alone would only ever hit that.
Three kills in four therefore wait until the journal has grown to a random size, and then for a
random few milliseconds more. The rest come at a random time during start-up.
"""

import argparse
import json
import math
import os
import random
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil

RULES = """
def leftmost(reports):
    return min(reports)


def leaning(reports):
    return 0.25 * min(reports) + 0.75 * max(reports)
"""
CAMPAIGN = """
[[audit]]
mechanism = ["mean", "median", "left-right-middle"]
cost = ["linear", "sqrt"]
n = {sizes}
budget = {budget}

[[audit]]
mechanism = "pick-the-loser"
k = 2
n = [3, 4]
budget = {budget}
"""
USERS_TABLE = """
[[audit]]
mechanism = ["rules.py:leaning", "rules.py:leftmost"]
n = {sizes}
budget = {slow_budget}
"""
_SECONDS_TO_CLEAR_UP = 30


@dataclass(frozen=True)
class Trial:
    kills: int
    audits: int
    tasks: int
    faults: list[str]


def trial(
    folder: Path, kills: int, seed: int, jobs: int, budget: int, brief: bool = False
) -> Trial:
    """A brief one has a single n and no user's file."""
    (folder / "tmp").mkdir()
    (folder / "rules.py").write_text(RULES)
    tables, sizes = (CAMPAIGN, [3]) if brief else (USERS_TABLE + CAMPAIGN, [3, 4, 5])
    text = "seed = 1\n" + tables.format(sizes=sizes, budget=budget, slow_budget=budget // 5)
    (folder / "campaign.toml").write_text(text)
    whole, broken = folder / "whole", folder / "broken"
    faults = _finish(_start(whole, 1), "the unbroken run")
    size, rng = _journal_size(whole), random.Random(seed)
    marks = sorted(rng.uniform(0, 0.85 * size) for _ in range(kills))
    start_up, landed = 0.0, 0
    for number, mark in enumerate(marks):
        before, began = _journal_lines(broken), time.monotonic()
        size, process = _journal_size(broken), _start(broken, jobs)
        if number % 4 == 1:
            _wait(process, broken, size, began + rng.uniform(0, start_up))
        else:
            _wait(process, broken, max(mark, size), math.inf)
            start_up = min(start_up or math.inf, time.monotonic() - began)
            time.sleep(rng.uniform(0, 0.01))
        faults += _kill(process)
        landed += process.returncode == -9
        if _journal_lines(broken)[: len(before)] != before:
            faults.append(f"kill {number + 1}: the journal lost a line")
    faults += _finish(_start(broken, jobs), "the last resumed run")
    faults += _differences(whole, broken)
    faults += [
        f"left behind: {path}" for path in (*folder.glob("tmp/*"), *broken.rglob(".*.partial"))
    ]
    if landed < kills:
        faults.append(f"the campaign ended before {kills - landed} of the kills: raise --budget")
    return Trial(landed, len(_findings(whole)), len(_journal_lines(whole)), faults)


def _start(out: Path, jobs: int) -> "subprocess.Popen[bytes]":
    command = ["run", "campaign.toml", "--out", out.name, "--jobs", str(jobs)]
    with (out.parent / "errors.txt").open("wb") as errors:
        return subprocess.Popen(
            [sys.executable, "-m", "misreport", *command],
            cwd=out.parent,
            env=os.environ | {"TMPDIR": str(out.parent / "tmp")},
            stdout=subprocess.DEVNULL,
            stderr=errors,
        )


def _wait(process: "subprocess.Popen[bytes]", out: Path, size: float, deadline: float) -> None:
    while _journal_size(out) <= size and time.monotonic() < deadline and process.poll() is None:
        time.sleep(0.002)


def _finish(process: "subprocess.Popen[bytes]", name: str) -> list[str]:
    return [f"{name} exited with {process.returncode}"] if process.wait() else []


def _kill(process: "subprocess.Popen[bytes]") -> list[str]:
    """Only the coordinator is killed. All that it started must go by itself."""
    family: list[psutil.Process] = []
    if process.poll() is None:
        with suppress(psutil.Error):
            family = psutil.Process(process.pid).children(recursive=True)
    process.kill()
    process.wait()
    deadline = time.monotonic() + _SECONDS_TO_CLEAR_UP
    while (family := list(filter(_is_alive, family))) and time.monotonic() < deadline:
        time.sleep(0.02)
    for orphan in family:
        orphan.kill()
    return [f"process {orphan.pid} outlived the coordinator" for orphan in family]


def _is_alive(process: psutil.Process) -> bool:
    with suppress(psutil.Error):
        return bool(process.is_running() and process.status() != psutil.STATUS_ZOMBIE)
    return False


def _journal_size(out: Path) -> int:
    path = out / "journal.jsonl"
    return path.stat().st_size if path.exists() else 0


def _journal_lines(out: Path) -> list[bytes]:
    lines = (out / "journal.jsonl").read_bytes().splitlines() if _journal_size(out) else []
    return [line for line in lines if b',"crc":"' in line[-20:] and line.endswith(b'"}')]


def _timeless(text: str | bytes) -> dict[str, Any]:
    """A sketch holds as much as could be drawn in a second, so it goes with the timings."""
    timed = ("seconds", "found_seconds", "sketch")
    return {key: x for key, x in json.loads(text).items() if key not in timed}


def _findings(out: Path) -> list[dict[str, Any]]:
    files = sorted(out.glob("runs/*/findings.jsonl"))
    return [_timeless(line) for file in files for line in file.read_bytes().splitlines()]


def _witnesses(out: Path) -> dict[str, dict[str, Any]]:
    return {file.name: _timeless(file.read_text()) for file in out.glob("violations/*.json")}


def _tasks(out: Path) -> Counter[tuple[str, str]]:
    return Counter((line["job"], line["task"]) for line in map(json.loads, _journal_lines(out)))


def _differences(whole: Path, broken: Path) -> list[str]:
    """Everything but the timings must agree, and no task may be in the journal twice."""
    parts = {"findings": _findings, "witness files": _witnesses, "journalled tasks": _tasks}
    return [f"the {name} differ" for name, read in parts.items() if read(whole) != read(broken)]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    for option, default in {"kills": 20, "seed": 0, "jobs": 2, "budget": 300_000}.items():
        parser.add_argument(f"--{option}", type=int, default=default)
    began = time.monotonic()
    with tempfile.TemporaryDirectory(prefix="kill-trial-") as folder:
        done = trial(Path(folder), **vars(parser.parse_args()))
        if done.faults:
            print((Path(folder) / "errors.txt").read_text(), *done.faults, sep="\n")
    print(
        f"{done.kills} kills, {done.audits} audits, {done.tasks} tasks, "
        f"{time.monotonic() - began:.0f} s: "
        + ("FAILED" if done.faults else "the same findings, witness files and tasks; nothing left")
    )
    return int(bool(done.faults))


if __name__ == "__main__":
    sys.exit(main())
