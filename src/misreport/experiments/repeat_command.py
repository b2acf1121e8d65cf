"""The command line that repeats a job."""

import os
from pathlib import Path
from typing import Any

from misreport.experiments.options import NOBODY, Options
from misreport.judge.problem import Problem, parse_profile
from misreport.model.locations import shown
from misreport.numeric.numerals import in_full
from misreport.options.table import OPTIONS, SETTING, keys_of
from misreport.results.reporting.shell import quoted
from misreport.usercode import parameters


def repeat_command(verb: str, options: Options, problem: Problem, folder: Path) -> str:
    """It is run from the present folder, while the options' paths are relative to `folder`."""

    def rebased(spec: Any) -> str:
        text = spec if isinstance(spec, str) else getattr(spec, "__name__", str(spec))
        kind, _, file = text.partition(":")
        if (
            problem.subject.edges
            and text == problem.subject.space
            and isinstance(options.space, str)
        ):
            return f"{kind}:{(folder / file).as_posix()}"
        return (folder / text).as_posix() if ".py:" in text else text

    subject, keys = problem.subject, keys_of(verb)
    is_file = isinstance(options.profile, str | os.PathLike)
    typed = NOBODY if is_file else parse_profile(problem.truth)
    points = [shown(at) for at in typed]
    typed_counts = typed.has_crowds and ",".join(map(str, typed.counts))
    values = {key: getattr(options, key) for key in (*SETTING, "n", *keys)}
    values |= {key: rebased(getattr(subject, key)) for key in SETTING if OPTIONS[key].is_path}
    values |= {
        "design_cost": subject.design_cost != subject.cost and values["design_cost"],
        "param": [f"{key}={parameters.shown(text)}" for key, text in subject.params],
        "norm": subject.norm != "2" and subject.norm,
        "n": None if problem.truth else problem.to_json()["n"],
        "at": ";".join(points) + ";" if "," in "".join(points) else ",".join(points),
        "counts": options.counts if is_file else typed_counts,
        "profile": is_file and (folder / str(options.profile)).as_posix(),
        "attack": list(map(rebased, options.attackers())),
        "min_gain": problem.min_gain and in_full(problem.min_gain),
        "property": "property" in keys and problem.property,
    } | dict.fromkeys(("studies", "claim"))
    words = ["misreport", verb, values.pop("mechanism")]
    for key, value in values.items():
        if value and (key == "objective" or value != OPTIONS[key].default):
            for each in value if isinstance(value, list) else [value]:
                words += [f"--{key.replace('_', '-')}"]
                words += [] if each is True else [str(each).removesuffix(".0")]
    return " ".join(map(quoted, words))
