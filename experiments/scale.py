"""How a campaign's time and the coordinator's load grow with the number of audits.

    python experiments/scale.py [--sizes 1000 10000] [--jobs 2] [--refuted 0.1] [--scheduler URL]

Each size runs in a fresh process. The coordinator's CPU time leaves out its workers and imports,
and takes in all else: checking the file, the journal, the witness files and the summaries.
Exits 1 if the time grows more than 1.2 times as fast as the size.
"""

import argparse
import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

TASK_SECONDS = 0.25
"""What a task of a long search nominally takes."""
_ALLOWED_GROWTH = 1.2
_SMALL_AUDIT = 'n = 3\nproperty = "sp"\nbudget = 100\nattack = "lattice,structured"\n'


def campaign(size: int, refuted: float) -> str:
    """Audits that differ in their seed. The mean is refuted, and the median is not."""
    seeds, cut = list(range(size)), round(size * refuted)
    tables = (
        f'[[audit]]\nmechanism = "{name}"\nseed = {part}\n'
        for name, part in (("mean", seeds[:cut]), ("median", seeds[cut:]))
        if part
    )
    return _SMALL_AUDIT + "".join(tables)


def measure(size: int, refuted: float, jobs: int, scheduler: str | None) -> dict[str, float]:
    from misreport import run

    if scheduler:
        import distributed  # noqa: F401

    with tempfile.TemporaryDirectory(prefix="scale-") as name:
        folder = Path(name)
        file = folder / "campaign.toml"
        # The coordinator's own imports and compiled code load here, off the clock.
        file.write_text(campaign(2, 0.5))
        run(file, out=folder / "warm", jobs=jobs, scheduler=scheduler)
        file.write_text(campaign(size, refuted))
        began, used = time.monotonic(), time.process_time()
        run(file, out=folder / "out", jobs=jobs, scheduler=scheduler)
        seconds, cpu = time.monotonic() - began, time.process_time() - used
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        with (folder / "out" / "journal.jsonl").open("rb") as journal:
            tasks = sum(1 for _ in journal)
        return {
            "audits": size,
            "refuted": sum(1 for _ in (folder / "out").glob("violations/*.json")),
            "tasks": tasks,
            "seconds": seconds,
            "cpu": cpu,
            "megabytes": peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024),
        }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--sizes", type=int, nargs="+", default=[1000, 10_000])
    parser.add_argument("--refuted", type=float, default=0.1, help="the share that is refuted")
    parser.add_argument("--jobs", type=int, default=2, help="at least 2: 1 runs in the coordinator")
    parser.add_argument("--scheduler", help="a Dask scheduler's address, instead of --jobs")
    parser.add_argument("--one", type=int, help=argparse.SUPPRESS)
    given = parser.parse_args()
    if given.one:
        print(json.dumps(measure(given.one, given.refuted, given.jobs, given.scheduler)))
        return 0
    print("| Audits | Refuted | Tasks | Time | Coordinator's CPU | Per task | Peak memory |")
    print("| ---: " * 7 + "|", flush=True)
    rows = []
    for size in given.sizes:
        command = [sys.executable, __file__, *sys.argv[1:], "--one", str(size)]
        rows.append(row := json.loads(subprocess.check_output(command)))
        print(
            "| {audits:,} | {refuted:,} | {tasks:,} | {seconds:.1f} s | {cpu:.1f} s | "
            "{each:.2f} ms | {megabytes:.0f} MB |".format(
                **row, each=1000 * row["cpu"] / row["tasks"]
            ),
            flush=True,
        )
    first, last = rows[0], rows[-1]
    larger, longer = (last[key] / first[key] for key in ("audits", "seconds"))
    print(
        f"\n{larger:g} times the audits took {longer:.1f} times as long, and "
        f"{last['megabytes'] - first['megabytes']:.0f} MB more. With tasks of {TASK_SECONDS} s, "
        f"one coordinator feeds about {TASK_SECONDS * last['tasks'] / last['cpu']:.0f} workers."
    )
    return int(longer > _ALLOWED_GROWTH * larger)


if __name__ == "__main__":
    sys.exit(main())
