"""Write `stored/`. Run it in this folder, with commit 0260354 of misreport on the path."""

import pickle
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import misreport
from misreport.mechanisms.subject import Subject
from misreport.model.profiles import Profile

if __name__ == "__main__":
    stored, quick = Path("stored"), {"budget": 2000, "jobs": 1}
    misreport.run("campaign.toml", out=stored / "run", jobs=1)
    verdict = misreport.audit("left-right-middle", cost="sqrt", **quick)
    things = {
        "witness": verdict.witness,
        "verdict": verdict,
        "ratio": misreport.ratio("median", objective="max", n=3, **quick),
        "evaluation": misreport.evaluate("mean", "0,1,5", reports="0,1,8"),
    }
    things = {name: (thing, thing.to_json()) for name, thing in things.items()}
    mechanism = Subject("equal-cost", 1, "exponential:1", "exponential:1").build()
    things["lottery"] = mechanism.lottery(Profile.of([Fraction(0), Fraction(2)])), mechanism.cost
    (stored / "results.pickle").write_bytes(pickle.dumps(things, protocol=4))

    # A function with no file is stored as a pickle in its witness.
    cell = "from functools import cache\nimport misreport\nhalf = cache(lambda x: x / 2)\n"
    cell += "rule = lambda r: misreport.Lottery([(1, [half(min(r) + max(r))])])\n"
    cell += "misreport.audit(rule, n=2, budget=2000, jobs=1, out='stored/notebook')"
    subprocess.run([sys.executable, "-c", cell], check=True)
    (stored / "program.json").write_bytes(subprocess.check_output([sys.executable, "program.py"]))
    Path("towns.csv").unlink()
