"""Rerun the benchmark, and rewrite the tables and the plot of docs/benchmark.md.

python experiments/benchmark.py [flaws] [ablation] [speed]
"""

import re
import sys

import flaws
import pandas as pd
import speed

SECONDS, JOBS = 10.0, 2
PAGE = flaws.ROOT / "docs" / "benchmark.md"
RESULTS = flaws.ROOT / "results"


def put(name: str, table: str) -> None:
    """Replace the table that follows the marker of this name."""
    pattern = rf"(<!-- {name} -->\n)(\|.*\n)*"
    PAGE.write_text(re.sub(pattern, lambda match: f"{match[1]}{table}\n", PAGE.read_text()))
    print(table, end="\n\n")


def against_baselines() -> None:
    ours = flaws.run([flaws.OURS], range(5), SECONDS, JOBS)
    table = pd.concat([ours, flaws.run(list(flaws.BASELINES), [0], SECONDS, JOBS)])
    table.to_csv(RESULTS / "flaws.csv", index=False, float_format="%.4f")
    put("found", flaws.found_table(table, [flaws.OURS, *flaws.BASELINES], SECONDS))
    put("sooner", flaws.speed_table(table))
    flaws.plot(table, SECONDS).savefig(PAGE.parent / "images" / "flaws.png", dpi=110)


def ablation() -> None:
    methods = [flaws.OURS, *(f"without {name}" for name in flaws.PORTFOLIO if name != "crowds")]
    table = flaws.run(methods, [0], SECONDS / 2, JOBS)
    table.to_csv(RESULTS / "ablation.csv", index=False, float_format="%.4f")
    put("ablation", flaws.found_table(table, methods, SECONDS / 2))
    put("specialties", flaws.specialty_table(range(7), SECONDS / 4, JOBS))


PARTS = {
    "flaws": against_baselines,
    "ablation": ablation,
    "speed": lambda: put("speed", speed.table()),
}

if __name__ == "__main__":
    if set(sys.argv[1:]) - set(PARTS):
        sys.exit(__doc__)
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
