"""Measure the table of docs/proofs.md: `python experiments/largest_proofs.py`.

Prints Markdown, and exits 1 if a verdict is not the one in the table.
"""

import argparse
import sys

import misreport

# (mechanism, property, n, k, verdict), all under linear cost on the line.
CASES = [
    ("equal-cost", "gsp", 8, 1, "proved"),
    ("equal-cost", "gsp", 4, 2, "proved"),
    ("equal-cost", "gsp", 4, 3, "proved"),
    ("equal-cost", "sp", 5, 2, "proved"),
    ("equal-cost", "sp", 5, 3, "proved"),
    ("equal-cost", "gsp", 5, 3, "proved"),
    ("equal-cost", "gsp", 5, 4, "proved"),
    ("equal-cost", "strong-gsp", 3, 1, "refuted"),
    ("pick-the-loser", "strong-gsp", 3, 2, "proved"),
    ("pick-the-loser", "gsp", 4, 3, "proved"),
    ("pick-the-loser", "sp", 5, 4, "proved"),
    ("median", "strong-gsp", 10, 1, "proved"),
    ("extremes", "gsp", 10, 2, "proved"),
    ("left-right-middle", "gsp", 8, 1, "proved"),
    ("two-sided", "sp", 4, 2, "proved"),
    ("random-dictator", "sp", 6, 1, "proved"),
    ("proportional", "sp", 3, 2, "proved"),
    ("inversely-proportional", "sp", 3, 2, "proved"),
]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--seconds", type=float, default=300, help="the limit for each case")
    parser.add_argument("--only", default="", help="only mechanisms whose name contains this")
    options = parser.parse_args()
    print("| Mechanism | Property | n | k | Verdict | Branches | Cases closed | Seconds |")
    print("| --- | --- | --: | --: | --- | --: | --: | --: |")
    surprises = 0
    for name, property, n, k, expected in CASES:
        if options.only not in name:
            continue
        verdict = misreport.prove(
            name, property=property, n=n, k=k, jobs=options.jobs, seconds=options.seconds
        )
        parts = verdict.proof["parts"]
        branches, closed = (sum(part[key] for part in parts) for key in ("branches", "closed"))
        print(
            f"| `{name}` | `{property}` | {n} | {k} | {verdict.verdict} | {branches:,} "
            f"| {closed:,} | {verdict.seconds:.1f} |",
            flush=True,
        )
        surprises += verdict.verdict != expected
    return int(surprises > 0)


if __name__ == "__main__":
    sys.exit(main())
